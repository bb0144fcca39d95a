"""Components: their lives, change-outs and stock, and the hierarchy."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import virtage
from tests import machines, plants
from tests.machines import HOURS_A_DAY, PARTS, Part, Site
from virtage import InputError
from virtage.histories.reading import read_fleet
from virtage.histories.tree import Tree
from virtage.plant.components.jobs import jobs_of
from virtage.plant.components.law import fit_law
from virtage.plant.components.lives import CHANGED, FAILED, WATCHED, Clocks, Lives, lives_of
from virtage.plant.priors import PRIORS
from virtage.plant.record import Record
from virtage.reporting.result import page_of, tables_of

UNTESTED = 1_500
SITE = Site(assets=30, language=None)


def by_name(data, **options):
    return {each.name: each for each in virtage.plan(data, UNTESTED, **options).components}


@pytest.fixture(scope="module")
def plan():
    prices = {"components": {"pump": {"pm": PARTS["pump"].change}}}
    return virtage.plan(machines.record(SITE, 1), UNTESTED, costs=prices)


@pytest.fixture(scope="module")
def lines(plan):
    return {each.name: each for each in plan.components}


def test_lives_are_those_of_the_simulator(lines):
    for name, part in PARTS.items():
        line = lines[name]
        assert (line.wear.verdict == "wears") == (part.shape > 1)
        assert line.per_asset == part.sides
        assert line.b10.lower / 1.1 < part.b10 < line.b10.upper * 1.1
    mean = PARTS["pump"].scale * math.gamma(1 + 1 / PARTS["pump"].shape)
    assert lines["pump"].mean_life.mean == pytest.approx(mean, rel=0.12)


def test_the_decisions_are_near_the_best_ages(lines):
    said = {name: lines[name].decision for name in ("pump", "hose", "filter", "bearing")}
    assert said == {
        "pump": "change_out",
        "hose": "run_to_failure",
        "filter": "lengthen",
        "bearing": "cannot_tell",
    }
    for name in ("pump", "belt"):
        part, line = PARTS[name], lines[name]
        best = min(map(part.cost_rate, np.linspace(50, 1_000, 96)))
        assert part.cost_rate(line.change_out) < 1.05 * best
        saved = (
            365.25 * SITE.assets * (part.cost_rate(part.every) - part.cost_rate(line.change_out))
        )
        assert line.saving.lower < saved < line.saving.upper
    assert lines["filter"].change_out <= 2.02 * PARTS["filter"].every
    assert "safety" in lines["filter"].reason
    assert "would pay if it cost under" in lines["bearing"].reason


def test_a_late_change_out_is_brought_forward():
    line = by_name(machines.record(SITE.but(parts=(("belt", PARTS["belt"].but(every=400)),)), 1))[
        "belt"
    ]
    assert (line.decision, line.present_change_out) == ("shorten", 400)


def test_the_parts_add_up(plan):
    events = [e for x in machines.record(SITE, 1)["systems"] for e in x["events"]]
    assert sum(x.recorded_cost for x in plan.components) == pytest.approx(
        sum(e["cost"] for e in events)
    )
    assert sum(x.cost.mean for x in plan.components) == pytest.approx(plan.total.cost.mean)
    # Two components seldom fail on one day.
    assert sum(x.failures.mean for x in plan.components) == pytest.approx(
        plan.total.failures.mean, rel=0.02
    )


def test_the_posterior_agrees_with_scipy_s_censored_fit():
    rng = np.random.default_rng(1)
    ages, limits = 500 * rng.weibull(2.5, 600), rng.uniform(200, 900, 600)
    lengths, failed = np.minimum(ages, limits), ages < limits
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(lengths, ~failed), floc=0
    )
    lives = Lives(
        lengths, np.where(failed, FAILED, WATCHED), lengths > 0, 1.0, 1.0, 1, None, False, None
    )
    law = fit_law(lives, 0.0, PRIORS)
    assert (law.shapes.mean(), law.scales.mean()) == pytest.approx((shape, scale), rel=0.02)
    assert law.shapes.std() == pytest.approx(0.78 * shape / math.sqrt(failed.sum()), rel=0.2)


def test_an_order_renews_its_own_slot_and_one_without_a_side_ends_the_watch():
    orders = [
        (100, "CM", "brake", "left"),
        (150, "CM", "brake", "right"),
        (200, "CM", "lamp", None),
        (300, "PM", "brake", "left"),
        (420, "CM", "brake", "left+right"),
        (500, "CM", "brake", None),
        (600, "CM", "brake", "right"),
        (650, "CM", "brake", "left"),
    ]
    fields = "time", "type", "component", "position"
    events = [dict(zip(fields, each, strict=True)) for each in orders]
    record = Record.of(read_fleet({"systems": [{"events": events, "end": 700}]}))
    model = SimpleNamespace(use=None, first=record.starts, last=record.ends, priors=PRIORS)
    lives = lives_of(jobs_of(record), 0, Clocks(record, model))
    assert list(zip(lives.lengths, lives.endings, lives.known, strict=True)) == [
        *[
            (100, FAILED, False),
            (200, CHANGED, True),
            (120, FAILED, True),
            (80, WATCHED, True),
            (50, WATCHED, True),
        ],
        *[(150, FAILED, False), (270, FAILED, True), (80, WATCHED, True), (100, WATCHED, True)],
    ]
    assert lives.seen == pytest.approx(6 / 7)


def test_a_life_is_on_the_meter_where_there_is_one():
    line = by_name(machines.record(SITE.but(unlike_use=0.6), 2))["belt"]
    assert (line.clock, "hours" in line.reason) == ("meter", True)
    assert line.b10.mean == pytest.approx(HOURS_A_DAY * PARTS["belt"].b10, rel=0.15)


@pytest.mark.parametrize("said", [{}, {"part_kept": True}])
def test_an_inspection_is_no_change_out_and_takes_no_stock(said):
    data = machines.record(SITE.but(parts=(("pump", PARTS["pump"]),)), 3)
    before = by_name(data)["pump"]
    for system in data["systems"]:
        check = {"type": "PM", "component": "pump", **said}
        system["events"] += [{"time": plants.date(x), **check} for x in range(9, SITE.days, 30)]
    line = by_name(data)["pump"]
    assert (line.wear, line.b10) == (before.wear, before.b10)
    assert line.stock == line.stock_for_failures


def test_small_jobs_do_not_renew_an_assembly():
    data = machines.record(SITE.but(parts=(("pump", PARTS["pump"]),)), 3)
    before, rng = by_name(data)["pump"], np.random.default_rng(0)
    for system in data["systems"]:
        days = rng.choice(SITE.days, 15, replace=False) + 1
        system["events"] += [
            {"time": plants.date(x), "component": "pump", "cost": 90} for x in days.tolist()
        ]
    line = by_name(data)["pump"]
    assert line.b10.mean == pytest.approx(before.b10.mean, rel=0.05)
    assert (line.stock, line.major_from > 90) == (before.stock, True)


def test_change_outs_on_condition_are_never_put_off():
    data = machines.record(SITE.but(parts=(("hose", Part(200, 1, 900, 300)),)), 4)
    rng = np.random.default_rng(0)
    for event in (e for system in data["systems"] for e in system["events"]):
        event |= {"type": "PM", "cost": 300} if rng.random() < 0.5 else {}
    line = by_name(data)["hose"]
    assert (line.decision, "no steady age" in line.reason) == ("cannot_tell", True)


@pytest.mark.parametrize(("lead_time", "level"), [(30, 0.95), (90, 0.8), (7, 0.99)])
def test_the_stock_of_a_constant_rate_is_poisson_s_quantile(lead_time, level):
    data = machines.record(SITE.but(parts=(("hose", PARTS["hose"]),)), 5)
    (line,) = virtage.plan(data, lead_time, lead_time=lead_time, service_level=level).components
    assert line.failures.mean == pytest.approx(SITE.assets * lead_time / 220, rel=0.25)
    assert line.stock == stats.poisson.ppf(level, line.failures.mean)


def test_the_likely_component_follows_its_age():
    parts = ("belt", Part(400, 5, 1, 1)), ("hose", Part(400, 1, 1, 1))
    data = machines.record(SITE.but(parts=parts), 6)
    likely = {each.id: each.likely for each in virtage.plan(data, UNTESTED).systems}
    lasts = {
        x["id"]: max(e["time"] for e in x["events"] if e["component"] == "belt")
        for x in data["systems"]
    }
    young = {likely[x] for x, last in lasts.items() if last > plants.date(SITE.days - 200)}
    old = {likely[x] for x, last in lasts.items() if last < plants.date(SITE.days - 330)}
    assert (young, old) == ({"hose"}, {"belt"})


def test_one_mistyped_cost_moves_no_stock_and_no_forecast(lines):
    data = machines.record(SITE, 1)
    next(e for e in data["systems"][0]["events"] if e["component"] == "hose")["cost"] = 4e7
    found = by_name(data)
    assert (found["hose"].stock, found["hose"].recorded_cost > 4e7) == (lines["hose"].stock, True)
    assert found["pump"].cost.mean == pytest.approx(lines["pump"].cost.mean, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_change_outs_that_name_no_part_do_not_pass_for_long_lives(seed):
    part = Part(300, 3.5, 2_000, 200, every=100)
    data, rng = machines.record(SITE.but(parts=(("belt", part),)), seed), np.random.default_rng(0)
    for event in (e for x in data["systems"] for e in x["events"] if rng.random() < 0.05):
        event["component"] = None
    assert part.cost_rate(by_name(data)["belt"].change_out or 100) < 1.1 * part.cost_rate(100)


def test_a_job_on_both_sides_takes_two_parts():
    def stock(positions):
        events = [
            {"time": day, "component": "pad", "position": x}
            for day in range(3, 900, 7)
            for x in positions
        ]
        return (
            virtage.plan({"unit": "days", "systems": [{"events": events, "end": 900}]}, 600)
            .components[0]
            .stock
        )

    assert stock(["left+right"]) >= stock(["left", "right"]) > 1.5 * stock(["left"])


def test_a_hole_before_an_asset_came_costs_it_no_life():
    data = machines.record(SITE.but(parts=(("pump", PARTS["pump"]),)), 1)
    data["systems"].append(
        {"id": "old", "start": plants.date(-400), "end": plants.date(-1), "retired": True}
    )
    hole = [{"start": plants.date(-300), "end": plants.date(-290)}]
    assert by_name(data | {"unobserved": hole})["pump"].b10.mean == pytest.approx(
        by_name(data)["pump"].b10.mean, rel=0.02
    )


def test_the_report_has_a_plot_for_each_life_and_names_stay_text():
    data = machines.record(SITE.but(parts=(("<b>=x", PARTS["belt"]),)), 1)
    plan = virtage.plan(data, UNTESTED)
    page, plot = page_of(plan), plan.components[0].plot
    assert (page.count("<polyline"), "<b>=x" in page, "&lt;b&gt;=x" in page) == (1, False, True)
    inside = [
        x.lower - 0.03 < y < x.upper + 0.03 for x, y in zip(plot.fitted, plot.observed, strict=True)
    ]
    assert all(inside)
    assert tables_of(plan)["components"].rows[0][0] == "<b>=x"


def test_a_price_for_an_unknown_component_is_refused():
    with pytest.raises(InputError, match='"belt"') as error:
        virtage.plan(machines.record(SITE, 1), 90, costs={"components": {"Belt": {"pm": 1}}})
    assert error.value.pointer == "/costs/components/Belt"


def as_parts(name, last_day, **more):
    """Each part of each machine is an asset. The first machine's orders stop on this day."""
    systems = {}
    for machine, day, part, side, planned in machines.orders(Site(assets=6, days=3_000), 1)[0]:
        own = systems.setdefault(name(machine, part, side), {"events": [], "start": plants.date(0)})
        own |= {key: x(machine, part) for key, x in more.items()}
        if machine or day <= last_day:
            own["events"].append(
                {"time": plants.date(day), "type": "PM" if planned else "CM", "cost": 10}
            )
    return [{"id": key, **own} for key, own in systems.items()]


def path(machine, part, side):
    return f"Pit/M{machine}/{part}" + ("" if side is None else f" {side + 1}")


def test_parts_leave_with_a_silent_machine_and_stay_with_a_running_one():
    plan = virtage.plan({"systems": as_parts(path, 2_000)}, UNTESTED)
    assert {(x.parent == "Pit/M0", x.status) for x in plan.systems} == {
        (True, "probably_gone"),
        (False, "in_service"),
    }
    assert {each.name for each in plan.components} == set(PARTS)
    pit, *below = plan.hierarchy
    assert (pit.id, pit.depth, below[-1].id, below[-1].in_service) == ("Pit", 0, "Pit/M0", 0)
    assert pit.cost.mean == pytest.approx(plan.total.cost.mean) == sum(x.cost.mean for x in below)
    hoses = sum(x.expected_failures for x in plan.systems if "hose" in x.id)
    assert next(x for x in plan.components if x.name == "hose").failures.mean == pytest.approx(
        hoses
    )


def test_parts_retire_with_their_parent_whatever_their_names():
    systems = as_parts(
        lambda *x: str(hash((x[0], list(PARTS).index(x[1]), x[2] or 0))),
        2_950,
        parent=lambda x, _: f"M{x}",
        group=lambda _, x: x,
    )
    systems.append(
        {"id": "M0", "start": plants.date(0), "end": plants.date(2_950), "retired": True}
    )
    plan = virtage.plan({"systems": systems}, UNTESTED)
    assert {x.status for x in plan.systems if x.parent == "M0"} == {"retired"}
    assert "retired" not in {x.status for x in plan.systems if x.parent == "M1"}
    assert {each.name for each in plan.components} == {None, *PARTS}


def test_plates_are_no_paths_and_a_loop_of_parents_ends():
    plates = [{"id": x, "end": 1} for x in ("12/345", "12/346", "13/345", "AB/X", "CD/Y")]
    assert not Tree.of(read_fleet({"systems": plates})).parents
    systems = [{"id": x, "parent": y, "events": [{"time": 5}], "end": 9} for x, y in ("AB", "BA")]
    assert [x.systems for x in virtage.plan({"systems": systems}, 3).hierarchy] == [2, 2]


def test_a_depot_s_trucks_are_no_parts_of_it_whatever_their_names():
    def plan(name):
        events = [
            [{"time": plants.date(x)} for x in range(n + 1, 900 if n < 2 else 1_800, 30)]
            for n in range(9)
        ]
        systems = [
            {"id": name.format(n), "parent": "N", "start": plants.date(0), "events": x}
            for n, x in enumerate(events)
        ]
        return virtage.plan({"systems": systems}, UNTESTED)

    plain, long = plan("T{}"), plan("N/Truck {}")
    assert (long.total, long.components) == (plain.total, [])
    assert [x.status for x in long.systems].count("probably_gone") == 2


def test_a_parent_retired_on_no_date_leaves_running_parts_alone():
    systems = as_parts(path, 3_000, parent=lambda x, _: f"Pit/M{x}")
    systems.append(
        {
            "id": "Pit/M0",
            "start": plants.date(0),
            "events": [{"time": plants.date(100)}],
            "retired": True,
        }
    )
    for system in systems[:-1]:
        system |= {"retired": False, "end": plants.date(3_000)}
    assert [
        x.id for x in virtage.plan({"systems": systems}, UNTESTED).systems if x.status == "retired"
    ] == ["Pit/M0"]
