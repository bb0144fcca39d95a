"""Advice, judged by what following it costs in a simulator that shares no code with it."""

import numpy as np
import pytest

import virtage
from tests import plants
from tests.plants import Plant
from virtage import Costs, GroupCosts

FAILURE, PM = 8_000, 1_500
COSTS = Costs(cm=FAILURE, pm=PM)
TIMED = Plant(assets=20, days=1825, scale=100, shape=2, repair=0.1, pm=0.8, every=45, unlike=0.3)
SELDOM = TIMED.but(shape=3, every=140)


def advised(plant, seed=1, **options):
    data, machines = plants.history(plant, seed)
    return virtage.plan(data, 180, seed=seed, **{"costs": COSTS, **options}), machines


def changes(plan):
    return [each for each in plan.advice if each.decision in ("shorten", "lengthen", "replace")]


def true_costs(plant, plan, machines):
    """Now, and on following the advice."""
    factors = np.ones(plant.assets)
    for item in changes(plan):
        places = [int(name[1:]) for name in item.systems]
        factors[places] = item.every / machines.interval[places]
    return plants.true_costs(plant, machines, [np.ones(plant.assets), factors], FAILURE, PM, 1)


@pytest.mark.parametrize(
    ("plant", "decision"),
    [
        (SELDOM, "shorten"),
        (TIMED.but(every=10), "lengthen"),
        (TIMED.but(shape=1, every=14), "lengthen"),
    ],
    ids=["too seldom", "too often", "useless"],
)
@pytest.mark.slow
def test_a_poor_interval_is_mended_and_the_saving_is_true(plant, decision):
    plan, machines = advised(plant)
    now, after = true_costs(plant, plan, machines)
    first = changes(plan)[0]
    assert first.decision == decision
    assert 0.5 <= first.every / first.present_every <= 2
    assert after.sum() < 0.85 * now.sum()
    assert sum(each.saving.mean for each in changes(plan)) == pytest.approx(
        (now - after).sum(), rel=0.4
    )
    assert ("safety" in " ".join(each.reason for each in plan.advice)) == (decision == "lengthen")


@pytest.mark.parametrize(
    "plant",
    [TIMED, TIMED.but(assets=1), TIMED.but(finds=0.4), TIMED.but(targeted=0.8, unlike=0.7)],
    ids=["well timed", "one asset", "PM finds faults", "PM follows risk"],
)
@pytest.mark.slow
def test_no_asset_is_harmed(plant):
    now, after = true_costs(plant, *advised(plant))
    assert (after < 1.1 * now).all()


def test_without_costs_the_break_even_ratio_is_given():
    plan, _ = advised(SELDOM, costs=None)
    (item,) = plan.advice
    assert item.decision == "cannot_tell"
    assert 0 < item.break_even_ratio < 1
    assert "Give the cost" in item.reason


def test_costs_come_from_the_records_the_group_and_the_downtime():
    data, _ = plants.history(TIMED.but(assets=4, days=900), 1)
    for number, system in enumerate(data["systems"]):
        system["group"] = "ab"[number % 2]
        for event in system["events"]:
            event |= {"cost": 900, "downtime": 2} if event["type"] == "CM" else {"cost": 100}
    costs = Costs(downtime=50, groups={"b": GroupCosts(cm=5_000)})
    used = {each.group: each for each in virtage.plan(data, 90, costs=costs, seed=1).costs}
    assert (used["a"].cm, used["a"].pm, used["b"].cm) == pytest.approx(
        (1_000, 100, 5_100), rel=0.01
    )
    assert used["a"].pm_source == "records"


def test_only_the_asset_that_costs_more_than_a_new_one_is_replaced():
    data, _ = plants.history(Plant(assets=10, scale=150), 1)
    lemon = plants.history(Plant(assets=1, scale=12), 2)[0]["systems"][0]
    data["systems"] += [{**lemon, "id": "lemon"}, {**lemon, "id": "scrap", "retired": True}]
    plan = virtage.plan(data, 90, costs=Costs(cm=FAILURE, replacement=150_000), seed=1)
    assert [(each.decision, each.systems) for each in changes(plan)] == [("replace", ["lemon"])]
    assert plan.systems[0].replace_in_years == 0


@pytest.mark.slow
def test_a_budget_is_kept_and_still_buys_a_saving():
    free = changes(advised(SELDOM)[0])
    budget = sum(each.outlay for each in free) / 3
    limited = changes(advised(SELDOM, budget=budget)[0])
    assert 0.7 * budget < sum(each.outlay for each in limited) <= budget * (1 + 1e-12)
    assert sum(each.saving.mean for each in limited) > sum(each.saving.mean for each in free) / 3
    assert changes(advised(SELDOM, budget=0)[0]) == []


def mixed_department(every=(None, None)):
    kinds = Plant(assets=10, scale=15, every=every[0]), Plant(assets=10, scale=400, every=every[1])
    trucks, mowers = (plants.history(each, 1)[0]["systems"] for each in kinds)
    return {"systems": trucks + [{**each, "id": f"mower {each['id']}"} for each in mowers]}


def test_a_truck_is_not_replaced_in_the_hope_that_it_will_fail_like_a_mower():
    plan = virtage.plan(
        mixed_department(), 800, costs=Costs(cm=FAILURE, replacement=50_000), seed=1
    )
    assert [each.decision for each in plan.advice if each.action == "replacement"] == [
        "cannot_tell"
    ]


def test_another_machine_s_interval_is_no_licence_for_a_long_step():
    plan = virtage.plan(mixed_department((20, 180)), 800, costs=Costs(cm=500, pm=PM), seed=1)
    assert max(each.every / each.present_every for each in changes(plan)) == pytest.approx(
        2, abs=0.05
    )


def test_a_budget_that_covers_no_change_is_named_as_the_cause():
    plan = virtage.plan(plants.history(SELDOM, 1)[0], 900, costs=COSTS, budget=1)
    assert any("the budget covers none" in each for each in plan.summary)
