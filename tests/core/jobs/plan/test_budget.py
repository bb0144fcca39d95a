"""The budget by calendar period and attribute, beside last year."""

import pandas as pd
import pytest

import virtage
from tests import plants
from tests.reference import EXAMPLES
from tests.towns import Fleet, Town
from virtage import InputError

FILES = [EXAMPLES / "fleet_orders.csv", EXAMPLES / "fleet_register.csv"]


@pytest.fixture(scope="module")
def plan():
    return virtage.plan(
        virtage.read(FILES, until="2025-02-14"), 900, period="quarter", by="Department"
    )


def dates(period, horizon, until):
    data = plants.history(
        plants.Plant(assets=3, days=(pd.Timestamp(until) - pd.Timestamp(plants.FIRST_DAY)).days), 1
    )[0]
    return [(each.start, each.end) for each in virtage.plan(data, horizon, period=period).periods]


def test_periods_follow_the_calendar():
    assert dates("month", 70, "2020-01-31") == [
        ("2020-02-01", "2020-02-29"),
        ("2020-03-01", "2020-03-31"),
        ("2020-04-01", "2020-04-10"),
    ]
    assert dates("quarter", 92, "2019-12-30") == [
        ("2019-12-31", "2019-12-31"),
        ("2020-01-01", "2020-03-31"),
    ]
    assert dates("year", 443, "2019-10-15") == [
        ("2019-10-16", "2019-12-31"),
        ("2020-01-01", "2020-12-31"),
    ]


@pytest.mark.parametrize("name", ["failures", "preventive", "cost", "downtime"])
def test_the_parts_add_up_to_their_totals(plan, name):
    def total(lines):
        return pytest.approx(sum(getattr(each, name).mean for each in lines))

    assert (
        getattr(plan.total, name).mean == total(plan.breakdown) == total(plan.budget.parts).expected
    )
    for period in plan.periods:
        assert getattr(period, name).mean == total(
            x for x in plan.breakdown if x.start == period.start
        )


def test_repairs_and_pm_add_up_and_so_do_the_causes(plan):
    for line in (*plan.breakdown, *plan.budget.parts, plan.budget.total):
        assert line.repair_cost.mean + line.pm_cost.mean == pytest.approx(line.cost.mean)
        why = line.explanation
        assert why.fleet_size + why.age + why.prices + why.other == pytest.approx(
            line.cost.mean - line.last_year.cost
        )


def test_last_year_is_the_file_s_own_sum_for_the_same_dates(plan):
    orders = pd.read_csv(FILES[0], parse_dates=["Date"]).merge(pd.read_csv(FILES[1]))
    year = orders[orders.Date.between("2024-02-15", "2025-02-14")]
    day = year.Date.dt.strftime("%m-%d")
    for line in plan.breakdown:
        # 29 February goes with the end of that month.
        own = year[(year.Department == line.by) & day.between(line.start[5:], line.end[5:])]
        repairs = own[own["Work Type"] == "Corrective"]
        past = line.last_year
        assert (past.failures, past.preventive) == (len(repairs), len(own) - len(repairs))
        assert (past.cost, past.repair_cost) == (own.Cost.sum(), repairs.Cost.sum())
        assert past.downtime == pytest.approx(own["Downtime Hours"].sum())


def explained(data, **options):
    line = virtage.plan(data, 365, **options).budget.total
    return {
        name: x / line.last_year.cost for name, x in vars(line.explanation).items() if name != "of"
    }


def test_each_cause_is_named_for_what_it_does():
    town = Town(assets=150, ageing=0, oldest=1e4, metered=False, dated=False, days=1_100)
    data = Fleet(town, 1).record()
    dearer = explained(data, costs={"cm": 3_000, "pm": 450})
    assert dearer["prices"] == pytest.approx(0.5, abs=0.1)
    assert abs(dearer["fleet_size"]) + abs(dearer["age"]) < 0.05
    for system in data["systems"][:50]:
        system["retired"] = True
    assert explained(data)["fleet_size"] < -1 / 3 + 0.02


def test_a_fleet_that_only_ages_costs_more_for_its_age():
    data = plants.history(plants.Plant(assets=80, scale=350, shape=2, staggered=True), 1)[0]
    line = virtage.plan(data, 365).budget.total
    assert line.explanation.of == "failures"
    assert line.explanation.age == pytest.approx(80 * 2 * (365 / 350) ** 2, rel=0.35)


def test_the_usual_arrivals_are_those_of_the_last_years():
    def system(first):
        days = range(first + 30, 1_826, 60)
        events = [{"time": plants.date(x), "cost": 100} for x in days]
        return {
            "in_service": plants.date(first),
            "new": True,
            "end": plants.date(1_825),
            "events": events,
        }

    # Five come each July. Each has three repairs by the end of that year.
    data = {"systems": [system(0)] * 10 + [system(182 + 365 * year) for year in range(5)] * 5}
    budget = virtage.plan(data, 365).budget
    assert (budget.arrivals.assets, budget.arrivals.last_year, budget.arrivals.failures.mean) == (
        5,
        5,
        15,
    )
    assert budget.total.arrivals_cost == budget.arrivals.cost.mean == pytest.approx(1_500, rel=0.02)


def test_no_last_year_is_given_for_dates_that_the_record_lacks():
    data = plants.history(plants.Plant(days=200, scale=30), 1)[0]
    lines = virtage.plan(data, 365, period="quarter").breakdown
    assert [each.last_year is not None for each in lines] == [False, False, True, True, True]


@pytest.mark.parametrize(
    ("options", "place", "mend"),
    [
        ({"by": "Colour"}, "/by", '"Department"'),
        ({"period": "week"}, "/period", "month"),
        ({"period": 0}, "/period", "above 0"),
        ({"costs": {"replacement": 5, "salvage": 6}}, "/costs/salvage", "lower it"),
        ({"costs": {"replacment": 5}}, "/costs/replacment", "unknown"),
    ],
)
def test_a_bad_option_is_refused(options, place, mend):
    with pytest.raises(InputError) as error:
        virtage.plan(virtage.read(FILES), 90, **options)
    assert (error.value.pointer, mend in error.value.detail) == (place, True)


def test_ages_have_no_calendar_months():
    with pytest.raises(InputError, match="no dates"):
        virtage.plan([5, 9, 14], 3, period="month")


def test_a_long_horizon_says_that_last_year_is_repeated(plan):
    assert any("repeated to fill" in each for each in plan.budget.summary)


def test_without_dates_a_retired_asset_has_no_last_year():
    def system(retired):
        return {"events": [{"time": x} for x in range(5, 900, 10)], "end": 900, "retired": retired}

    data = {"unit": "days", "systems": [system(False), system(True)]}
    assert virtage.plan(data, 365).budget.total.last_year.failures == len(range(535, 900, 10))
