"""The fitted model as a whole: its storage and its steadiness."""

import dataclasses

import numpy as np
import pytest

import virtage
from tests import plants
from tests.plants import Plant
from virtage.histories.reading import read_fleet
from virtage.plant.draws import Totals
from virtage.plant.fit import fit
from virtage.plant.project import project
from virtage.plant.record import Record
from virtage_worker.store.codec import decode, encode

WEARING = Plant(
    assets=30, days=1_800, scale=80, shape=2.2, repair=0.1, pm=0.8, every=60, unlike=0.3
)
YEARS = np.linspace(0, 730, 9)


def drawn(model):
    ahead = project(model, YEARS, 3)
    totals = Totals(ahead, np.arange(len(ahead.staying)), 3, whole=True)
    return ahead.failures.means, *totals.failures, *totals.preventive


def test_a_stored_model_projects_the_same():
    data = plants.history(WEARING, 1)[0]
    model = fit(Record.of(read_fleet(data))).model
    np.testing.assert_equal(drawn(decode(encode(model))), drawn(model))


def test_the_periods_do_not_change_the_total():
    plant = Plant(calendar=plants.season(0.8), scale=40)
    model = fit(Record.of(read_fleet(plants.history(plant, 2)[0]))).model
    coarse, fine = (
        project(model, np.linspace(0, 365, count), 0).failures.means.sum() for count in (2, 53)
    )
    assert coarse == pytest.approx(fine, rel=0.005)


def test_one_more_day_moves_few_untouched_assets():
    data = plants.history(Plant(assets=120, scale=150, unlike=0.8, leaving=0.1), 3)[0]
    record, means = Record.of(read_fleet(data)), []
    for day in (-9, -8):
        then = record.before(day, True)
        ahead = project(fit(then).model, np.array([0, 180.0]), 0)
        means.append((ahead.staying * ahead.failures.means[:, 0])[np.argsort(then.systems)])
    untouched = np.setdiff1d(
        np.flatnonzero(means[0] > 0.1), then.systems[then.owners[then.times == 0]]
    )
    assert np.mean(np.abs(means[1] / means[0] - 1)[untouched] > 0.05) <= 0.02


def test_every_one_of_many_groups_gets_a_law():
    data = plants.history(dataclasses.replace(WEARING, assets=64, days=500), 4)[0]
    for each in data["systems"]:
        each["group"] = each["id"]
    assert len(fit(Record.of(read_fleet(data))).wear) == 64


def sparse_fleet(shift):
    rng = np.random.default_rng(1)
    days = [rng.integers(1, 1_825, rng.poisson(0.8 * z)) for z in rng.gamma(2, 0.5, 5_000)]
    window = {"start": plants.date(shift), "end": plants.date(1_825 + shift)}
    return [window | {"events": [{"time": plants.date(x + shift)} for x in own]} for own in days]


@pytest.mark.parametrize("shift", range(3))
def test_the_first_systems_are_a_fair_sample_where_many_are_idle(shift):
    record = Record.of(read_fleet({"systems": sparse_fleet(shift)}))
    idle = record.totals(record.failed) == 0
    assert idle.reshape(5, -1).mean(1) == pytest.approx(np.full(5, idle.mean()), abs=0.05)


def test_a_late_arrival_keeps_its_meter_readings():
    systems = []
    for number in range(20):
        first, pace = (500, 300) if number < 2 else (0, 100)
        events = [
            {"time": plants.date(day), "meter": 100.0 * day + (pace - 100) * max(day - 800, 0)}
            for day in range(first + number + 1, 1_200, 20)
        ]
        window = {"start": plants.date(0), "end": plants.date(1_200)}
        systems.append({"id": f"V{number}", "events": events, **window})
    record = Record.of(read_fleet({"systems": systems}))
    model, late = fit(record).model, record.ids.index("V0")
    assert model.first[late] == pytest.approx(-699)
    assert model.use.paces[late] == pytest.approx(300, rel=0.15)


def test_a_past_origin_knows_only_the_retirements_dated_before_it():
    def system(name, last, **more):
        events = [{"time": plants.date(day)} for day in range(last, 0, -50)]
        return {"id": name, "start": plants.date(0), "events": events, **more}

    systems = [system(f"open {n}", 990 - n, end=plants.date(1_000)) for n in range(4)]
    systems += [
        system("vouched", 980, end=plants.date(1_000), retired=False),
        system("dated", 600, end=plants.date(650), retired=True),
        system("later", 600, end=plants.date(800), retired=True),
        system("undated", 690, retired=True),
    ]
    then = Record.of(read_fleet({"systems": systems})).before(-300, False)
    said = {name: x for name, x in zip(then.ids, then.retired, strict=True) if not np.isnan(x)}
    assert said == {"vouched": 0, "dated": 1}
    assert then.ends[then.ids.index("undated")] == 0


def test_no_asset_is_forecast_more_failures_than_there_are_days():
    days = [1, 8, 12, 14, 15, 16, 17, 18, 19, 20]
    events = [{"time": plants.date(day)} for day in days]
    window = {"start": plants.date(0), "end": plants.date(20)}
    plan = virtage.plan({"systems": [{"events": events, **window} for _ in range(12)]}, 90)
    assert max(each.upper for each in plan.systems) == 90
    assert plan.total.failures.mean <= 12 * 90 + 1e-9
