"""What to replace, and what is due."""

import math
from datetime import date

import numpy as np
import pytest

import virtage
from tests import plants
from tests.towns import Fleet, Town

UNTESTED = 900
PRICES = {"replacement": 30_000, "salvage": 5_000}


@pytest.fixture(scope="module")
def ageing():
    return Fleet(Town(assets=120, ageing=0.25, faults=0.4), 1)


@pytest.mark.parametrize("metered", [True, False])
def test_added_assets_start_as_the_simulator_s_new_ones_do(metered):
    town = Town(assets=300, scale=1e6, every=np.inf, ageing=0.12, faults=1.5, metered=metered)
    plan = virtage.plan(Fleet(town, 2).record(), 365)
    added = plan.what_if([{"name": "A", "changes": [{"kind": "add", "count": 100}]}]).scenarios[0]
    assert added.difference.failures.mean == pytest.approx(150 * math.expm1(0.12) / 0.12, rel=0.2)


def test_a_year_of_manufacture_is_an_age_and_is_not_inherited():
    fleet = Fleet(Town(assets=200, scale=1e6, every=np.inf, faults=1, metered=False, oldest=20), 3)
    for system in (data := fleet.record())["systems"]:
        system["covariates"] = {"built": int(system.pop("in_service")[:4])}
        del system["new"]
    first = virtage.plan(data, UNTESTED).replacements[0]
    assert first.age_years == pytest.approx(
        fleet.vehicles.age[fleet.ids.index(first.system)] / 365, abs=0.6
    )
    assert first.excess_failures.mean > 0.8 * first.failures_ahead.mean


def test_the_list_needs_no_price_and_finds_what_is_worth_replacing(ageing):
    data = ageing.record()
    bare = {
        **data,
        "systems": [
            x | {"events": [{k: v for k, v in e.items() if k != "cost"} for e in x["events"]]}
            for x in data["systems"]
        ],
    }
    plan = virtage.plan(bare, UNTESTED)
    assert [each.rank for each in plan.replacements] == list(range(1, 121))
    assert all(
        x.rank_lower <= x.rank <= x.rank_upper and x.excess_cost is None for x in plan.replacements
    )
    assert (plan.capital, "need the price" in plan.replacing[-1]) == ([], True)
    kept, renewed = (
        ageing.future(x, 365, 40, 5)[0, :120]
        for x in ([], [{"kind": "replace", "systems": ageing.ids}])
    )
    listed = [ageing.ids.index(each.system) for each in plan.replacements[:12]]
    assert (kept - renewed)[listed].sum() > 0.75 * np.sort(kept - renewed)[-12:].sum()


def test_the_capital_plan_keeps_its_budget_and_agrees_with_the_list_and_the_advice(ageing):
    plan = virtage.plan(ageing.record(), UNTESTED, costs=PRICES, budget=110_000)
    names = [name for year in plan.capital for name in year.systems]
    assert len(names) == len(set(names)) > 10
    for year in plan.capital:
        assert year.outlay == 25_000 * len(year.systems) <= 110_000
        assert year.saving > 0
    decided = {name for x in plan.advice if x.decision == "replace" for name in x.systems}
    assert decided and decided <= set(plan.capital[0].systems)
    assert plan.capital[0].waiting > 0
    first = plan.replacements[0]
    assert first.payback_years == pytest.approx(25_000 / first.excess_cost.mean, rel=0.3)


def test_the_economic_life_of_a_power_law_has_its_closed_form():
    # The yearly cost (P + c (T / s)^2) / T is least at T = s sqrt(P / c), here 6 years.
    plant = plants.Plant(assets=80, days=5_000, scale=365.25, shape=2, staggered=True)
    data = plants.history(plant, 1)[0]
    life = (
        virtage.plan(data, 3_000, costs={"cm": 1_000, "replacement": 36_000})
        .groups[0]
        .economic_life_years
    )
    assert life.mean == pytest.approx(6, abs=0.7)


def test_assets_that_do_not_age_have_no_economic_life_and_no_capital_plan():
    data = plants.history(plants.Plant(assets=60, staggered=True), 1)[0]
    plan = virtage.plan(data, UNTESTED, costs={"cm": 1_000, **PRICES})
    assert plan.groups[0].economic_life_years is None
    assert not any(year.systems for year in plan.capital)
    assert len(plan.replacements) == 60


def test_slow_ageing_does_not_hide_the_wear_that_pm_removes():
    town = Town(assets=40, scale=250, shape=2.5, every=125, by_meter=True, faults=1.1, ageing=0.17)
    for seed in range(3):
        plan = virtage.plan(Fleet(town, seed).record(), UNTESTED, costs={"cm": 2_000, "pm": 500})
        assert "lengthen" not in {each.decision for each in plan.advice}


@pytest.mark.parametrize("by_meter", [True, False])
def test_pm_falls_due_when_the_simulator_would_do_it(by_meter):
    fleet = Fleet(Town(assets=30, by_meter=by_meter, wandering=0, oldest=1e3), 1)
    plan = virtage.plan(fleet.record(), UNTESTED)
    waits = {
        x.system: (date.fromisoformat(x.due) - date.fromisoformat(plan.as_of)).days
        for x in plan.due
    }
    assert [waits[name] for name in fleet.ids] == pytest.approx(fleet.days_to_service(), abs=2)
    assert list(waits.values()) == sorted(waits.values())
    assert {x.basis for x in plan.due} == {"meter" if by_meter else "calendar"}


def monthly(name, last, first=0, **more):
    events = [{"time": plants.date(day), "type": "PM"} for day in range(last, first, -30)]
    events += [{"time": plants.date(day), "mode": name} for day in range(first + 7, 700, 40)]
    window = {
        "in_service": plants.date(first),
        "new": True,
        "end": plants.date(700),
        "retired": False,
    }
    return {"id": name, "events": events, **window, **more}


def test_the_due_list_has_the_overdue_the_lapsed_and_the_new():
    systems = [monthly(f"on time {n}", 695 - n) for n in range(4)]
    systems += [
        monthly("late", 660),
        monthly("lapsed", 400),
        monthly("new", 0, 690),
        monthly("sold", 690, retired=True),
    ]
    due = {x.system: x for x in virtage.plan({"systems": systems}, 400).due}
    assert "sold" not in due
    said = {
        name: (due[name].last, due[name].due, due[name].overdue)
        for name in ("on time 0", "late", "lapsed", "new")
    }
    assert said == {
        "on time 0": (plants.date(695), plants.date(725), False),
        "late": (plants.date(660), plants.date(690), True),
        "lapsed": (plants.date(400), plants.date(430), True),
        "new": (None, plants.date(720), False),
    }
    assert [name for name, each in due.items() if each.lapsed] == ["lapsed"] == list(due)[-1:]
    assert due["late"].likely == "late"
    assert due["late"].failure_probability == pytest.approx(-math.expm1(-30 / 40), abs=0.12)


def test_a_one_off_campaign_never_falls_due():
    systems = [monthly(str(n), 695 - n) for n in range(4)]
    for system in systems:
        system["events"] += [
            {"time": plants.date(x), "type": "PM", "action": "recall"} for x in (300, 301, 305)
        ]
    recalls = [x for x in virtage.plan({"systems": systems}, 400).due if x.action == "recall"]
    assert [(x.last, x.due, x.overdue) for x in recalls] == [(plants.date(305), None, False)] * 4


@pytest.mark.parametrize(("name", "value"), [("Engine cc", 1995), ("Driver age", 45)])
def test_a_number_that_looks_like_an_age_is_none(name, value):
    data = Fleet(Town(assets=20, metered=False, dated=False), 3).record()
    for system in data["systems"]:
        system["covariates"] = {name: value}
    assert max(x.age_years or 0 for x in virtage.plan(data, UNTESTED).replacements) < 10


def test_an_asset_that_never_had_its_group_s_pm_is_on_the_due_list():
    systems = [monthly(str(n), 695 - n) for n in range(4)] + [monthly("never", 0)]
    (line,) = (x for x in virtage.plan({"systems": systems}, 400).due if x.system == "never")
    assert (line.last, line.due) == (None, None)
