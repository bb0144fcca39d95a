"""The review of the previous plan, and its alerts."""

import json
from datetime import date

import pytest

import virtage
from tests import nights, plants
from tests.depots import COSTS, Depot, Yard
from tests.plants import Plant
from virtage import InputError
from virtage.histories.reading import read_fleet
from virtage.jobs.plan.review.trail import brief_of, trail_of
from virtage.reporting.result import page_of, tables_of

THEN, UNTESTED = 1_100, 700


@pytest.fixture(scope="module")
def data():
    found = plants.history(Plant(assets=60, days=1_900, unlike=0.3), 1)[0]
    for at, system in enumerate(found["systems"]):
        system["group"] = "AB"[at % 2]
        for event in system["events"]:
            event |= {"cost": 100 + at, "downtime": 2}
    return found


def planned(data, day, previous=None, horizon=UNTESTED, **options):
    return virtage.plan(nights.until(data, day), horizon, previous=previous, **options)


@pytest.fixture(scope="module")
def before(data):
    return planned(data, THEN)


def test_the_outcome_is_what_the_records_hold_for_the_assets_then_known(data, before):
    late = {
        "id": "late",
        "start": plants.date(THEN + 5),
        "events": [{"time": plants.date(THEN + 9), "type": "CM"}],
    }
    review = planned({"systems": [*data["systems"], late]}, THEN + 40, before).review
    for line, systems in (
        (review.total, data["systems"]),
        *((x, data["systems"]["AB".index(x.name) :: 2]) for x in review.groups),
    ):
        events = [
            e for x in systems for e in x["events"] if before.as_of < e["time"] <= review.until
        ]
        assert vars(line.outcome) == {
            "failures": len(events),
            "preventive": None,
            "cost": sum(e["cost"] for e in events),
            "downtime": 2 * len(events),
        }
    assert (review.since, review.arrivals) == (before.as_of, 1)


def test_the_forecast_is_the_previous_plan_s_for_the_time_that_has_passed(data, before):
    days = (date.fromisoformat(before.periods[0].end) - date.fromisoformat(before.as_of)).days
    said = planned(data, THEN + days, before).review.total.forecast
    for name in ("failures", "cost"):
        own, first = getattr(said, name), getattr(before.periods[0], name)
        assert own.mean == pytest.approx(first.mean)
        assert (own.lower, own.upper) == pytest.approx((first.lower, first.upper), rel=0.1)
    whole = planned(data, THEN + UNTESTED + 50, before).review
    assert (whole.total.forecast.failures, whole.until) == (
        before.total.failures,
        before.periods[-1].end,
    )


def test_a_plan_its_json_and_its_job_give_the_same_review(data, before):
    plain = json.loads(json.dumps(before.to_dict()))
    plans = [planned(data, THEN + 1, each) for each in (before, plain, {"result": plain})]
    assert plans[0].review == plans[1].review == plans[2].review
    assert "Since the plan of" in page_of(plans[0])
    assert len(tables_of(plans[0])["review"].rows) == 2


def test_given_prices_are_put_on_the_outcome_too(data):
    review = planned(data, THEN + 30, planned(data, THEN, costs={"cm": 5_000})).review
    assert review.total.outcome.cost == 5_000 * review.total.outcome.failures


def test_nothing_is_expected_of_a_weekend_without_work(data):
    systems = [
        x | {"events": [e for e in x["events"] if date.fromisoformat(e["time"]).weekday() < 5]}
        for x in data["systems"]
    ]
    friday = next(
        x for x in range(THEN, THEN + 7) if date.fromisoformat(plants.date(x)).weekday() == 4
    )
    last = planned({"systems": systems}, friday)
    weekend, week = (planned({"systems": systems}, friday + x, last).review for x in (2, 7))
    assert weekend.total.forecast.failures.mean < 0.1 * week.total.forecast.failures.mean


def test_a_plan_that_cannot_be_reviewed_is_refused(data, before):
    others = {"systems": [x | {"id": f"other {x['id']}"} for x in data["systems"]]}
    for given, day, previous, mend in (
        (data, THEN - 1, before, "earlier"),
        (others, THEN, before, "other assets"),
        (data, THEN, {"total": 3}, "no plan"),
        (data, THEN, "latest", "no plan"),
    ):
        with pytest.raises(InputError, match=mend) as error:
            planned(given, day, previous)
        assert error.value.pointer == "/previous"


def raised(data, days, previous):
    found = []
    for day in days:
        previous = planned(data, day, previous)
        found += [(each.kind, each.system or each.group) for each in previous.review.alerts]
    return found, previous.review


def test_an_asset_that_jumps_is_named_once_and_its_group_is_not(data, before):
    jumped = nights.with_jumps(data, [3], 0.15, THEN, THEN + 120, 1)
    found, last = raised(jumped, range(THEN + 30, THEN + 121, 30), before)
    # Chance alerts of other assets are counted in the benchmarks.
    assert found.count(("asset_rate", "A0003")) == 1
    assert {kind for kind, _ in found} == {"asset_rate"}
    assert "A0003" in [each.system for each in last.standing]
    later = planned(jumped, THEN + 700, planned(jumped, THEN + 120, before)).review
    assert "A0003" not in [each.system for each in later.standing + later.alerts]


def test_a_group_that_jumps_is_named_once(data, before):
    jumped = nights.with_jumps(data, range(1, 60, 2), 2.5 / 120, THEN, THEN + 60, 1)
    found, _ = raised(jumped, (THEN + 30, THEN + 45, THEN + 60), before)
    assert [each for each in found if each[0] == "group_rate"] == [("group_rate", "B")]


def test_a_quiet_feed_and_a_critical_asset_s_overdue_pm_are_raised_once():
    data = plants.history(Plant(assets=30, days=THEN + 60, every=30), 1)[0]
    for at, system in enumerate(data["systems"]):
        stops = plants.date(THEN - 25 if at < 2 else THEN + 20)
        system["events"] = [e for e in system["events"] if e["time"] <= stops]
        system |= {"criticality": 2 if at % 2 else 1, "retired": False}
    first = planned(data, THEN - 30)
    found, _ = raised(data, (THEN + 15, THEN + 18), first)
    assert [each for each in found if each[0] != "asset_rate"] == [("overdue_pm", "A0001")]
    found, _ = raised(data, (THEN + 21, THEN + 32, THEN + 34), first)
    assert found.count(("quiet_feed", None)) == 1


def of_yard(yard, previous=None):
    return virtage.plan(yard.record(False), UNTESTED, costs=COSTS, previous=previous)


@pytest.mark.parametrize("is_followed", [True, False])
def test_advice_is_seen_to_be_followed_and_its_saving_is_told(is_followed):
    yard = Yard(Depot(time=240, unlike_use=0.1, scale=9_000), 1)
    plan = of_yard(yard)
    assert [each.decision for each in plan.advice] == ["shorten"]
    if is_followed:
        yard.vehicles.stretch = yard.factors(plan.advice)[0]
    yard.run_for(330)
    item = of_yard(yard, plan).review.advice[0]
    assert (item.status, item.advised_on) == (
        "followed" if is_followed else "unchanged",
        plan.as_of,
    )
    if is_followed:
        systems = yard.record(False)["systems"]
        later = [e for x in systems for e in x["events"] if e["time"] > item.followed_on]
        assert item.failures == sum(e["type"] == "CM" for e in later)
        assert item.saving.lower < item.saving.mean > 0


def test_advice_comes_and_goes_with_the_prices():
    data = Yard(Depot(time=240, unlike_use=0.1, scale=9_000), 1).record(False)
    plan, found = virtage.plan(data, UNTESTED), []
    for costs in (COSTS, COSTS, None):
        plan = virtage.plan(data, UNTESTED, costs=costs, previous=plan)
        found += [each.status for each in plan.review.advice if each.decision == "shorten"]
    assert found == ["new", "unchanged", "withdrawn"]


def test_the_track_record_scores_the_plans_that_have_ended_and_do_not_overlap(data):
    plans = [planned(data, THEN + day, horizon=100) for day in (200, 100, 50, 0)]
    briefs = [brief_of(each, "job", None) for each in plans]
    trail = trail_of(briefs, read_fleet(nights.until(data, THEN + 250)))
    times = [e["time"] for x in data["systems"] for e in x["events"]]
    came = [sum(x.as_of < time <= x.until for time in times) for x in briefs]
    assert [x.outcome and x.outcome.failures for x in trail.plans] == [None, *came[1:]]
    said = plans[1].total.failures.mean + plans[3].total.failures.mean
    assert trail.track_record.plans == 2
    assert trail.track_record.bias == pytest.approx(said / (came[1] + came[3]))


def test_an_alert_goes_with_its_orders(data, before):
    alerted = planned(nights.with_jumps(data, [3], 0.5, THEN, THEN + 20, 1), THEN + 20, before)
    assert "A0003" in [each.system for each in alerted.review.alerts]
    assert "A0003" not in [
        each.system for each in planned(data, THEN + 21, alerted).review.standing
    ]


def test_the_review_says_what_it_cannot_compare(data, before):
    review = planned({"systems": data["systems"][5:]}, THEN + UNTESTED + 9, before).review
    assert "5 of its assets are missing" in " ".join(review.summary)
    assert "looked no further" in " ".join(review.summary)


def test_a_short_time_s_range_of_cost_holds_zero(data, before):
    said = planned(data, THEN + 1, before).review.total.forecast
    assert (said.failures.lower, said.cost.lower, said.downtime.lower) == (0, 0, 0)


def test_a_further_step_is_not_taken_as_followed_because_the_first_was():
    yard = Yard(Depot(time=240, unlike_use=0.1, scale=9_000), 1)
    yard.vehicles.stretch = yard.vehicles.stretch / 2
    yard.run_for(250)
    plan = of_yard(yard)
    assert [(x.decision, round(x.present_every)) for x in plan.advice] == [("shorten", 120)]
    yard.run_for(250)
    assert "followed" not in [each.status for each in of_yard(yard, plan).review.advice]
