"""Advice where PM goes by use, its trials, and the list that a planner gets."""

import re

import numpy as np
import pytest

import virtage
from tests import plants
from tests.core.jobs.plan.test_advice import COSTS, SELDOM, TIMED, changes
from tests.depots import Depot, Yard
from tests.plants import date
from virtage import Costs
from virtage.jobs.plan.view import other_tables, table
from virtage.reporting.result import page_of

UNTESTED = 900
"""A horizon too long for a backtest, which the advice does not use."""


def planned(yard, metered=True, **options):
    return virtage.plan(yard.record(metered), UNTESTED, costs=Costs(**yard.costs()), **options)


def cost_ratios(yard, plan):
    """Each vehicle's true cost on following the advice over that now, and the fleet's saving."""
    factors = yard.factors(plan.advice)
    now, after = yard.true_costs([1 + 0 * factors, factors], count=6)
    return after / now, (now - after).sum()


@pytest.mark.parametrize("metered", [True, False])
@pytest.mark.parametrize("early", [np.inf, 0.5])
def test_a_fleet_at_its_best_distance_is_left_alone(metered, early):
    plan = planned(Yard(Depot(assets=60, distance=6_000, early=early), 1), metered)
    assert changes(plan) == []
    assert plan.groups[0].wear.verdict != "no_wear"
    assert ("meter column" in plan.advice[0].reason) != metered


@pytest.mark.parametrize(("distance", "words"), [(18_000, "9,000 km"), (2_000, "[34],000 km")])
def test_advice_on_pm_by_the_meter_is_in_its_terms_and_saves_what_it_says(distance, words):
    yard = Yard(Depot(distance=distance), 2)
    first = (plan := planned(yard)).advice[0]
    assert (first.basis, first.present_every_meter) == ("meter", distance)
    assert first.every_meter == pytest.approx(first.factor * distance)
    assert first.every == pytest.approx(first.factor * first.present_every, abs=1.5)
    assert re.search(f"every {words} instead of {distance:,} km", first.reason)
    ratios, saved = cost_ratios(yard, plan)
    assert ratios.max() < 1.1
    assert sum(each.saving.mean for each in plan.advice) == pytest.approx(saved, rel=0.35)


def test_without_the_meter_only_pm_that_could_never_pay_is_stretched():
    yard = Yard(Depot(distance=2_000), 3)
    first = (plan := planned(yard, False)).advice[0]
    assert (first.decision, first.basis, first.every_meter) == ("lengthen", "use", None)
    assert cost_ratios(yard, plan)[0].max() < 1.1
    assert changes(planned(Yard(Depot(distance=6_000, shape=1), 3), False)) == []


def test_a_lengthening_carries_its_caution_wherever_it_is_shown():
    plan = planned(Yard(Depot(time=20), 4))
    assert plan.advice[0].decision == "lengthen"
    for rows in (table(plan).rows, other_tables(plan)["advice"].rows):
        assert all("safety" in str(row) for row in rows if "lengthen" in row)
    assert "safety" in plan.summary[2]
    assert "safety" in page_of(plan).partition("How far to trust it")[0]


def test_a_trial_is_proposed_and_a_later_plan_reads_it():
    yard = Yard(Depot(distance=6_000, shape=1, scale=20_000), 0)
    (item,) = planned(yard).advice
    assert (item.decision, item.trial.factor) == ("cannot_tell", 2)
    assert len(item.trial.systems) == len(item.systems) / 2
    yard.vehicles.stretch *= yard.factors([item], trials=True)[0]
    yard.run_for(30 * item.trial.months)
    others = set(item.systems) - set(item.trial.systems)
    lengthened = {name for each in changes(planned(yard)) for name in each.systems}
    assert others <= lengthened


def on_trial(depot, seed, years):
    """A depot without meters that made the trial which its first plan proposed."""
    yard = Yard(depot, seed)
    (item,) = planned(yard, False).advice
    assert "meter column" in item.reason
    assert item.trial.factor == 2
    yard.vehicles.stretch *= yard.factors([item], trials=True)[0]
    yard.run_for(365 * years)
    return yard, item


def test_without_the_meter_a_trial_frees_the_other_arm_of_useless_pm():
    yard, first = on_trial(Depot(assets=80, distance=6_000, shape=1, scale=20_000), 0, 2)
    (change,) = changes(planned(yard, False))
    assert (change.decision, change.factor) == ("lengthen", 2)
    assert set(change.systems) <= set(first.systems) - set(first.trial.systems)
    found = change.trial_result
    assert (found.running, found.systems) == (True, 40)
    assert found.factor == pytest.approx(2, rel=0.15)
    assert found.failures.lower < 1 < found.failures.upper
    assert date(1_460 - 60) < found.since < date(1_460 + 120)


def test_a_trial_that_goes_badly_is_ended():
    yard, first = on_trial(Depot(assets=80, distance=6_000, shape=1, scale=20_000), 0, 0)
    # From now on the PM holds a wear in check, of which the earlier records show nothing.
    yard.depot = yard.depot.but(shape=2.5, scale=11_000)
    yard.run_for(365)
    (change,) = changes(planned(yard, False))
    assert (change.decision, change.factor) == ("shorten", 0.5)
    assert change.reason.startswith("End the trial")
    # A vehicle that is hardly driven has had no PM since, and shows no present interval.
    assert set(change.systems) <= set(first.trial.systems)
    assert len(change.systems) >= 38
    assert change.trial_result.failures.lower > 1.5


@pytest.mark.parametrize("seed", range(4))
def test_use_that_wanders_is_not_taken_for_a_trial(seed):
    plan = planned(Yard(Depot(assets=8, distance=6_000, wandering=0.6, idle=0.2), seed), False)
    assert not any(each.trial_result for each in plan.advice)


def test_no_change_rests_on_a_law_that_stopped_holding():
    worn = plants.history(SELDOM.but(days=1_500), 1)[0]["systems"]
    flat = plants.history(SELDOM.but(days=2_100, shape=1, scale=45), 2)[0]["systems"]
    for first, second in zip(worn, flat, strict=True):
        later = [each for each in second["events"] if each["time"] > date(1_500)]
        last = max(each["time"] for each in first["events"] if each["type"] == "PM")
        days = range(0, 2_101)
        since = next(day for day in days if date(day) == last)
        first["events"] += [each for each in later if each["type"] == "CM"]
        first["events"] += [{"time": date(day), "type": "PM"} for day in days[since + 140 :: 140]]
        first["end"] = date(2_100)
    plan = virtage.plan({"systems": worn}, UNTESTED, costs=COSTS)
    assert changes(plan) == []
    assert "did not hold in the later ones" in plan.advice[0].reason


def test_criticality_weighs_a_failure():
    data = plants.history(TIMED, 1)[0]
    assert changes(virtage.plan(data, UNTESTED, costs=COSTS)) == []
    for place, system in enumerate(data["systems"]):
        system["criticality"] = 6 if place < 10 else 0.5
    first = changes(virtage.plan(data, UNTESTED, costs=COSTS))[0]
    assert first.decision == "shorten"
    assert first.systems == [each["id"] for each in data["systems"][:10]]


def test_no_seed_horizon_or_name_changes_a_decision():
    yard = Yard(Depot(distance=18_000, checks=90), 5)
    data, costs = yard.record(True), Costs(**yard.costs())
    first = virtage.plan(data, UNTESTED, costs=costs).advice
    assert virtage.plan(data, 700, costs=costs, seed=9).advice == first
    for system in data["systems"]:
        system["id"] = system["id"][::-1]
    data["systems"].reverse()
    renamed = virtage.plan(data, UNTESTED, costs=costs).advice
    assert [({x[::-1] for x in each.systems}, each.factor) for each in renamed] == [
        (set(each.systems), each.factor) for each in first
    ]
    assert len({each.id for each in first}) == len(first)


def test_a_catch_all_account_is_not_replaced():
    data = plants.history(plants.Plant(assets=12, scale=150), 1)[0]
    account = plants.history(plants.Plant(assets=1, scale=3), 2)[0]["systems"][0]
    data["systems"].append(account | {"id": "sundries"})
    plan = virtage.plan(data, UNTESTED, costs=Costs(cm=8_000, replacement=150_000))
    (item,) = (each for each in plan.advice if each.action == "replacement")
    assert (item.decision, item.systems) == ("cannot_tell", ["sundries"])
    assert "catch-all" in item.reason


def analysed(data, costs):
    models = [virtage.Model(cm="ara_inf", pm="ara_inf", frailty=True)]
    options = {"by": "fleet", "models": models, "replicates": 19, "seed": 1}
    return virtage.analyze(data, 90.0, costs=costs, **options).groups[0]


@pytest.mark.slow
def test_analyze_gives_the_advice_of_plan_and_its_saving():
    data = plants.history(SELDOM.but(assets=5), 1)[0]
    (item,), advice = virtage.plan(data, UNTESTED, costs=COSTS).advice, analysed(data, COSTS).advice
    now, best = advice.present, advice.best
    assert (now.pm_policy.every, best.pm_policy.every) == (item.present_every, item.every)
    assert (now.cost_rate - best.cost_rate) * 5 * 365.25 == pytest.approx(item.saving.mean, 0.01)


def test_optimize_takes_the_present_interval_of_plan_and_warns_of_pm_by_use():
    yard, model = Yard(Depot(assets=6, days=900, time=90), 1), virtage.Model(pm="agan")
    yard.vehicles.stretch /= 2
    yard.run_for(365)
    costs, plain = Costs(**yard.costs()), {"uncertainty": "none", "seed": 1}
    assert virtage.optimize(yard.record(False), model, costs, **plain).present.pm_policy.every == 45
    by_use = Yard(Depot(assets=8, distance=6_000), 1).record(True)
    assert "fell due by use" in virtage.optimize(by_use, model, costs, **plain).verdict


def test_blurred_records_and_the_price_of_a_bare_repair_stretch_no_pm():
    def advice(metered):
        data = Yard(Depot(distance=2_000), 3).record(metered)
        for event in (each for system in data["systems"] for each in system["events"]):
            event["cost"] = {"CM": 2_400, "PM": 400}[event["type"]]
        return virtage.plan(data, UNTESTED).advice[0]

    assert advice(False).decision == "cannot_tell"
    assert "recorded repair alone" in advice(True).reason


def with_kinds(every_by_kind, **plant):
    """Wearing assets with their own PM, and with further kinds that do nothing."""
    data = plants.history(SELDOM.but(assets=4, **plant), 1)[0]
    for system in data["systems"]:
        for name, every in every_by_kind.items():
            days = range(every, SELDOM.days, every)
            system["events"] += [{"time": date(x), "type": "PM", "action": name} for x in days]
    return data


def test_optimize_takes_the_present_interval_of_the_kind_that_it_tunes():
    data = with_kinds({"lube": 30, "overhaul": 180})
    model = virtage.Model(cm="abao", pm="abao", actions={"overhaul": "agan"})
    found = virtage.optimize(data, model, COSTS, action="overhaul", uncertainty="none", seed=1)
    assert found.present.pm_policy.every == 180


@pytest.mark.slow
def test_analyze_counts_the_cost_of_every_kind_of_pm():
    data = with_kinds({"b": 150, "c": 160, "d": 365})
    cheap, dear = (
        analysed(data, Costs(cm=8_000, pm=1_500, actions={"d": x})).advice.present.cost_rate
        for x in (0, 365_000)
    )
    assert dear - cheap == pytest.approx(4 * 365_000 / SELDOM.days, rel=0.01)


def test_pm_every_few_hours_is_judged_too():
    data = plants.history(SELDOM, 1)[0]
    ages = {date(day): day / 20 for day in range(SELDOM.days + 1)}
    systems = [
        {
            "end": ages[each["end"]],
            "events": [x | {"time": ages[x["time"]]} for x in each["events"]],
        }
        for each in data["systems"]
    ]
    request = {"systems": systems, "unit": "hours", "resolution": 0.05}
    assert virtage.plan(request, 40, costs=COSTS).advice[0].decision == "shorten"


def test_one_asset_whose_failures_are_free_gets_less_pm():
    data = plants.history(SELDOM.but(assets=1, every=180), 1)[0]
    assert virtage.plan(data, UNTESTED, costs=Costs(cm=0, pm=1_500)).advice[0].every == 360


def test_a_table_gives_no_asset_the_median_time_of_pm_by_the_meter():
    found = other_tables(planned(Yard(Depot(distance=18_000), 2)))["advice"]
    first = dict(zip(found.headers, found.rows[0], strict=True))
    assert (first["every"], first["every_meter"]) == (None, 9_000)


def test_each_kind_of_pm_has_its_own_sentence_and_its_own_price():
    data = with_kinds({"lube": 30})
    for event in (each for system in data["systems"] for each in system["events"]):
        event["cost"] = 60 if "action" in event else 1_500
    plan = virtage.plan(data, UNTESTED, costs=COSTS)
    assert 'The PM "lube" removes little' in plan.groups[0].summary
    assert re.search(r"A PM of no named kind removes \d", plan.groups[0].summary)
    assert "one_price_for_all_pm" in {each.code for each in plan.warnings}


def test_a_pm_that_helped_and_was_stopped_is_named():
    data = plants.history(SELDOM, 1)[0]
    for system in data["systems"]:
        system["end"] = date(SELDOM.days + 400)
        system["retired"] = False
    data["unobserved"] = [{"start": date(SELDOM.days + 1), "end": date(SELDOM.days + 399)}]
    assert "taking it up again" in virtage.plan(data, UNTESTED, costs=COSTS).advice[0].reason
