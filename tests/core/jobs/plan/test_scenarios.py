"""What if: each kind of change against a simulator's truth, and the refusals."""

import dataclasses
from datetime import date

import numpy as np
import pytest

import virtage
from tests import duties, plants
from tests.core.jobs.plan.test_advice import COSTS, SELDOM
from tests.depots import Depot, Yard
from tests.reference import EXAMPLES
from tests.towns import Fleet, Town
from virtage import InputError
from virtage.jobs.plan.view import TABLES
from virtage.plant.rhythm import Schedule
from virtage.plant.scenario import Edit, pm_clocks, segments
from virtage.reporting.result import page_of, tables_of

YEAR = 365


@pytest.fixture(scope="module")
def town():
    fleet = Fleet(Town(faults=0.3, scale=130, by_meter=True), 1)
    return fleet, virtage.plan(fleet.record(), YEAR), fleet.future([], YEAR)


@pytest.fixture(scope="module")
def example():
    data = virtage.read(
        [EXAMPLES / "fleet_orders.csv", EXAMPLES / "fleet_register.csv"], until="2025-12-31"
    )
    return data, virtage.plan(
        data, YEAR, period="quarter", costs={"replacement": 30_000, "salvage": 2_000}
    )


def asked(plan, *changes):
    return plan.what_if([{"name": "A", "changes": list(changes)}]).scenarios[0]


def test_a_scenario_with_no_change_is_the_forecast_exactly(example):
    plan = example[1]
    unchanged = [{"kind": "usage", "factor": 1}, {"kind": "pm_interval", "factor": 1}]
    for found in (asked(plan), asked(plan, *unchanged)):
        assert (found.total, found.periods) == (plan.total, plan.periods)
        assert (found.summary, found.caution) == ("Nothing differs from the forecast.", None)


def test_scenarios_in_the_plan_are_those_asked_later(example):
    scenarios = [{"name": "A", "changes": [{"kind": "add", "group": "Van", "count": 3}]}]
    plan = virtage.plan(example[0], 900, scenarios=scenarios)
    later = plan.what_if(scenarios)
    assert (later.scenarios, later.total) == (plan.scenarios, plan.total)
    assert "_kept" not in plan.to_dict()
    other = plan.what_if(scenarios, seed=5).scenarios[0].difference.cost
    assert other.mean == later.scenarios[0].difference.cost.mean


@pytest.mark.parametrize(
    ("change", "tolerance"),
    [
        ({"kind": "pm_interval", "factor": 0.5}, 0.25),
        ({"kind": "pm_interval", "factor": 1.5, "start": 100}, 0.4),
        ({"kind": "usage", "factor": 1.5, "start": 50}, 0.25),
        ({"kind": "add", "count": 30, "start": 60}, 0.25),
        ({"kind": "retire", "systems": ..., "start": 100}, 0.25),
    ],
)
def test_a_change_does_what_it_does_in_the_simulator(town, change, tolerance):
    fleet, plan, forecast = town
    change = {name: fleet.ids[:30] if x is ... else x for name, x in change.items()}
    found, truth = asked(plan, change), fleet.difference([change], YEAR, forecast)
    for name, true in truth.items():
        said, total, before = (
            getattr(x, name) for x in (found.difference, found.total, plan.total)
        )
        assert said.lower < true < said.upper
        assert total.mean == pytest.approx(before.mean + said.mean)
        assert sum(getattr(x, name).mean for x in found.periods) == pytest.approx(total.mean)
    assert found.difference.failures.mean == pytest.approx(truth["failures"], rel=tolerance)
    assert found.difference.preventive.mean == pytest.approx(truth["preventive"], rel=0.12)


def test_nothing_differs_before_a_change_starts(example):
    plan = example[1]
    found = asked(plan, {"kind": "usage", "factor": 2, "start": "2026-07-01"})
    assert found.periods[:2] == plan.periods[:2]
    assert found.periods[2].failures.mean > 1.5 * plan.periods[2].failures.mean
    assert asked(plan, {"kind": "usage", "factor": 2, "start": date(2026, 7, 1)}) == found


def test_retiring_takes_away_exactly_those_assets_forecast(example):
    plan = example[1]
    (trucks,) = (each for each in plan.groups if each.name == "Truck")
    found = asked(plan, {"kind": "retire", "group": "Truck"}).difference
    for name in ("failures", "preventive", "cost", "downtime"):
        assert -getattr(found, name).mean == pytest.approx(getattr(trucks, name).mean, rel=1e-4)
    nothing = asked(plan, *({"kind": "retire", "group": each.name} for each in plan.groups)).total
    assert {x for each in dataclasses.astuple(nothing) for x in each} == {0}


def test_new_assets_start_as_a_power_law_says():
    plant = plants.Plant(assets=80, scale=350, shape=2.2, staggered=True)
    plan = virtage.plan(plants.history(plant, 1)[0], 730)
    truth, names = 80 * (730 / 350) ** 2.2, [each.id for each in plan.systems]
    added, replaced = (
        asked(plan, {"kind": "add", "count": 80}),
        asked(plan, {"kind": "replace", "systems": names}),
    )
    assert added.difference.failures.mean == pytest.approx(truth, rel=0.25)
    assert replaced.total.failures.mean == pytest.approx(truth, rel=0.25)
    # An overhaul may undo all of that ageing, or none.
    overhauled = asked(plan, {"kind": "overhaul", "systems": names, "wear_removed": 1})
    assert overhauled.difference.failures.lower < truth - plan.total.failures.mean
    assert overhauled.difference.failures.upper == pytest.approx(
        0, abs=0.05 * plan.total.failures.mean
    )


def test_added_assets_take_the_attributes_given():
    data = duties.fleet(duties.Duty(assets=300, attributes=1), 1, 1, 1)[0]
    plan = virtage.plan(duties.without(data, "readings"), 900)
    alder, damson, longest = (
        asked(plan, {"kind": "add", "count": 50, "covariates": {"make": make, "length": length}})
        for make, length in (("Alder", 7), ("Damson", 7), ("Alder", 90))
    )
    (make,) = (each for each in plan.factors if each.name == "make")
    fitted = {each.value: each.factor for each in make.effects}
    ratio = damson.difference.failures.mean / alder.difference.failures.mean
    assert ratio == pytest.approx(fitted["Damson"] / fitted["Alder"], rel=0.03)
    assert ["such attributes" in each.caution for each in (alder, longest)] == [False, True]


def test_the_outlay_is_the_price_of_new_assets_less_salvage(example):
    assert asked(example[1], {"kind": "add", "group": "Van", "count": 2}).outlay == 60_000
    assert asked(example[1], {"kind": "replace", "systems": ["T03"]}).outlay == 28_000


def test_a_group_s_change_holds_for_the_assets_added_to_it(example):
    add, busier = (
        {"kind": "add", "group": "Van", "count": 40},
        {"kind": "usage", "group": "Van", "factor": 2},
    )
    both, *apart = (
        asked(example[1], *x).difference.failures.mean for x in ([add, busier], [add], [busier])
    )
    assert both - apart[1] == pytest.approx(2 * apart[0], rel=0.15)


def test_an_interval_on_the_meter_is_the_same_as_its_factor(example):
    change = {"kind": "pm_interval", "group": "Van", "action": "Service"}
    by_meter, by_factor = (
        asked(example[1], change | x) for x in ({"every_meter": 10_000}, {"factor": 0.5})
    )
    assert by_meter.difference.preventive.mean == pytest.approx(
        by_factor.difference.preventive.mean, rel=0.1
    )


def test_following_the_advice_saves_what_the_advice_says():
    plan = virtage.plan(plants.history(SELDOM, 1)[0], 1_095, costs=COSTS)
    found = asked(plan, {"kind": "follow_advice"})
    assert -found.difference.cost.mean / 3 == pytest.approx(
        sum(x.saving.mean for x in plan.advice), rel=0.15
    )
    assert asked(plan, {"kind": "follow_advice", "ids": [plan.advice[0].id]}) == found


def test_less_pm_is_never_credited_with_fewer_failures():
    plant = plants.Plant(scale=60, shape=0.5, pm=0.9, repair=0.9, every=60)
    found = asked(
        virtage.plan(plants.history(plant, 1)[0], 900), {"kind": "pm_interval", "factor": 2}
    )
    assert found.difference.failures.mean >= 0
    assert "safety" in found.caution


def test_what_blurred_records_cannot_tell_has_a_wide_range_and_says_so():
    yard = Yard(Depot(distance=6_000, shape=1, scale=20_000), 0)
    blind, seeing = (virtage.plan(yard.record(metered), 900) for metered in (False, True))
    change = {"kind": "pm_interval", "factor": 2}
    found = asked(blind, change)
    assert "cannot tell what this PM prevents" in found.caution
    assert found.difference.failures.upper > 0.8 * blind.total.failures.mean
    assert found.difference.failures.upper > 1.3 * asked(seeing, change).difference.failures.upper
    busier = asked(blind, {"kind": "usage", "factor": 2})
    assert "No meter" in busier.caution
    assert busier.difference.failures.lower < 0.2 * blind.total.failures.mean


def test_a_range_widens_beyond_the_records(town):
    near, far = (asked(town[1], {"kind": "usage", "factor": x}) for x in (1.1, 4))
    assert (near.caution, "beyond" in far.caution) == (None, True)


def test_a_changed_interval_counts_from_the_last_pm():
    # PM every 100, of which 80 have run. Halved at 10 it is due at once, and then every 50.
    one = np.ones((1, 1))
    edits = [Edit("interval", np.array([0]), 10.0, 0.5)]
    timeline = segments(
        edits, np.array([0]), np.array([0.0, 10]), Schedule(100 * one, 20 * one, one), one < 0
    )
    assert pm_clocks(timeline, np.array([0.0, 10, 60, 110]))[0, 0] == pytest.approx(
        [0, 10, 120, 220]
    )


RETIRE = {"kind": "retire", "systems": ["T03"]}


@pytest.mark.parametrize(
    ("changes", "place", "mend"),
    [
        ([{"kind": "retire", "systems": ["T03", "nobody"]}], "0/systems/1", "no asset"),
        ([{"kind": "retire", "systems": ["T01"]}], "0/systems/0", "is retired"),
        ([{"kind": "usage", "group": "Vans", "factor": 2}], "0/group", '"Van"'),
        ([RETIRE | {"start": "2025-12-30"}], "0/start", "in the past"),
        ([RETIRE | {"start": "2027-01-01"}], "0/start", "longer horizon"),
        ([RETIRE | {"start": "July"}], "0/start", "ISO date"),
        ([RETIRE | {"group": "Van"}], "0/group", "not both"),
        ([RETIRE | {"count": 2}], "0/count", "does not take"),
        ([RETIRE | {"when": 2}], "0/when", "unknown"),
        ([{"kind": "retire"}], "0", '"systems" or "group"'),
        ([{"kind": "sell"}], "0/kind", "retire"),
        ([{"kind": "add", "count": 2}], "0", '"group"'),
        ([{"kind": "add", "count": "2", "group": "Van"}], "0/count", "whole number"),
        (
            [{"kind": "add", "count": 2, "group": "Van", "covariates": {"Make": "Oak"}}],
            "0/covariates/Make",
            "Alder",
        ),
        ([{"kind": "pm_interval", "every": 90}], "0", '"action"'),
        ([{"kind": "pm_interval", "every": 90, "factor": 2}], "0", "exactly one"),
        ([{"kind": "pm_interval", "factor": 0}], "0/factor", "at least"),
        ([{"kind": "pm_interval", "factor": 2, "action": "Wash"}], "0/action", "Service"),
        ([{"kind": "follow_advice", "ids": ["x"]}], "0/ids/0", "not in the plan"),
        ([RETIRE, RETIRE | {"kind": "replace", "start": 30}], "1", "retired by then"),
        ([RETIRE | {"start": 60}, RETIRE], "1", "changes/0"),
        (
            [{"kind": "usage", "factor": 2}, {"kind": "usage", "group": "Van", "factor": 3}],
            "1",
            "same day",
        ),
        ([{"kind": "follow_advice"}, {"kind": "pm_interval", "factor": 2}], "1", "same day"),
        ([RETIRE] * 51, "", "at most 50"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_with_its_place_and_mend(
    example, changes, place, mend
):
    with pytest.raises(InputError) as error:
        asked(example[1], *changes)
    assert error.value.pointer == f"/scenarios/0/changes/{place}".rstrip("/")
    assert mend in error.value.detail


def test_a_group_s_change_passes_over_the_assets_that_another_retires(example):
    found = asked(example[1], RETIRE, {"kind": "usage", "group": "Truck", "factor": 0})
    assert found.difference.failures.mean < asked(example[1], RETIRE).difference.failures.mean


def test_a_scenario_s_name_stays_text(example):
    name = '=1+1 <script>alert("$x$")</script>'
    found = example[1].what_if([{"name": name, "changes": [RETIRE]}])
    assert "<script>alert" not in page_of(found)
    assert tables_of(found)["main"].rows[1][0] == name


def test_an_overhaul_does_nothing_for_the_asset_that_replaces_it(town):
    names = town[0].ids[:30]
    replace = {"kind": "replace", "systems": names, "start": 2}
    both = asked(town[1], {"kind": "overhaul", "systems": names, "start": 1}, replace)
    alone = asked(town[1], replace).difference.failures.mean
    assert both.difference.failures.mean == pytest.approx(alone, rel=0.05)


def test_hardly_any_pm_never_takes_most_failures_away():
    plan = virtage.plan(plants.history(plants.Plant(scale=60, every=60), 1)[0], 900)
    found = asked(plan, {"kind": "pm_interval", "factor": 20})
    assert found.difference.failures.lower > -0.25 * plan.total.failures.mean


def test_advice_passes_over_retired_assets_and_says_when_there_is_none(example):
    followed = asked(example[1], {"kind": "follow_advice"}, {"kind": "retire", "group": "Van"})
    assert followed.difference.failures.mean < 0
    found = asked(virtage.plan([5, 9, 14], 3), {"kind": "follow_advice"})
    assert "advises no change" in found.caution


@pytest.mark.parametrize("scenarios", [{"name": "A", "changes": []}, "A", [["A"]], [None]])
def test_scenarios_of_another_shape_are_refused(example, scenarios):
    with pytest.raises(InputError, match="must be"):
        example[1].what_if(scenarios)


def test_the_command_knows_every_table_s_name(example):
    assert tuple(tables_of(example[1])) == TABLES
