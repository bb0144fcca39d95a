"""The kernels' short cuts, beside the long ways round."""

import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import optimize

import virtage
from tests.core import naive
from tests.core.catalogue import MODELS, at, fleet, history, in_days, model, opened, simulated
from virtage import steps
from virtage.histories.reading import read_fleet
from virtage.inference.estimators.design import replicate_buffer, replicate_simulator
from virtage.inference.estimators.estimator import Estimator, Point
from virtage.kernels import records as r
from virtage.kernels.packing.setup import Setup
from virtage.kernels.sampling.simulation import simulate_fleet
from virtage.kernels.sampling.statistics import sort, sort_gaps
from virtage.warmup import warm_up

ROOT = Path(__file__).parents[3]
every_model = pytest.mark.parametrize("truth", MODELS.values(), ids=MODELS)


@pytest.mark.parametrize("digits", [1, 15])
def test_both_sorts_order_any_length_with_and_without_ties(digits):
    plain, ranked = numba.njit(lambda a: sort(a)), numba.njit(lambda a, b: sort_gaps(a, b[0], b[1]))
    for length in [*range(110), 600, 1_000, 54_321]:
        one = np.random.default_rng(length).exponential(1, length).round(digits)
        other, expected = one.copy(), np.sort(one)
        plain(one)
        ranked(other, np.empty((2, length)))
        np.testing.assert_array_equal([one, other], [expected, expected])


@pytest.mark.parametrize("name", ["ara_both", "bp", "qr", "weibull3"])
def test_a_seeded_result_does_not_depend_on_how_work_is_split(name, monkeypatch):
    data = simulated(MODELS[name], 8, seed=1)
    whole = virtage.gof(data, opened(MODELS[name]), replicates=60, seed=1)
    monkeypatch.setattr(steps, "PIECE_WORK", 1)
    assert virtage.gof(data, opened(MODELS[name]), replicates=60, seed=1) == whole


def replicate_data(setup, theta, seed, number):
    """The histories that a replicate was fitted to, as a caller would write them."""
    rows, offsets, _ = replicate_buffer(setup)
    simulate_fleet(replicate_simulator(setup, theta), seed, number, rows, offsets)
    systems, owners = setup.fleet.to_data()["systems"], setup.blueprint.owners
    for system, own in zip(systems, np.split(rows, offsets[1:]), strict=False):
        system["end"] = own["time"][-1]
        system["events"] = [
            {
                "time": row["time"],
                "type": "PM" if row["action"] else "CM",
                "action": owners[row["action"]] if row["action"] > r.PM else None,
                "degree": None if np.isnan(row["degree"]) else row["degree"],
            }
            for row in own[own["action"] >= r.CM]
        ]
    return fleet(*systems)


@every_model
@pytest.mark.parametrize("start", [0.0, 0.5])
def test_a_replicate_reports_the_likelihood_and_statistics_at_its_estimate(truth, start):
    setup = Setup(read_fleet(simulated(truth, 8, seed=3, start=start)), opened(truth))
    theta = setup.theta(truth.parameters)
    for number, outcome in enumerate(Estimator(setup).replicates(theta, 1, True, 0, 20)):
        values = setup.values(outcome[r.FIRST_PARAMETER :])
        ranges = {each.name: each.bounds for each in setup.free}
        found = at(truth, **{name: float(np.clip(values[name], *ranges[name])) for name in ranges})
        direct = virtage.gof(replicate_data(setup, theta, 1, number), found, replicates=1, seed=1)
        assert outcome[r.LOG_LIKELIHOOD] == pytest.approx(direct.fit.log_likelihood, abs=1e-3)
        statistics = [direct.tests[name].statistic for name in r.STATISTICS]
        assert outcome[r.FIRST_STATISTIC : r.FIRST_PARAMETER] == pytest.approx(statistics, rel=1e-6)


_AFTER_PM = {
    "agan_after_qr": model("agan", "qr", pm_q=0.6),
    "ara_inf_after_qr": model("ara_inf", "qr", cm_rho=0.4, pm_q=0.6),
    **{name: truth for name, truth in MODELS.items() if not (truth.frailty or "bp" in name)},
}


def with_early_pm(truth):
    """Its failures come in one run after the last PM, which takes the simulator's short cut."""
    data = simulated(truth, 6, seed=1, time=2.3)
    setup = Setup(read_fleet(fleet(*({**each, "end": 4.0} for each in data["systems"]))), truth)
    theta, room = setup.theta(truth.parameters), replicate_buffer(setup)
    simulate_fleet(replicate_simulator(setup, theta), 1, 0, room.rows, room.offsets)
    return setup, theta, room._replace(rows=room.rows[: room.offsets[-1]])


@pytest.mark.parametrize("truth", _AFTER_PM.values(), ids=_AFTER_PM)
def test_each_simulated_failure_comes_where_the_compensator_meets_its_draw(truth):
    setup, theta, data = with_early_pm(truth)
    trace, failed = Estimator(setup).trace(Point(theta, 0, True), data), data.rows["action"] == r.CM
    assert failed.sum() > 10
    assert trace[failed, r.EXPOSURE] == pytest.approx(data.rows["exposure"][failed], rel=1e-8)


@pytest.mark.parametrize("shape", [0.4, 1.0, 2.5, 12.0])
@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.7, 0.99])
def test_the_series_for_a_memory_of_one_do_not_drift(shape, rho):
    truth = model("ara1", values={"scale": 3.0, "shape": shape}, cm_rho=rho)
    setup = Setup(read_fleet(fleet(history(*range(1, 3_001)))), truth)
    rows, offsets, _ = replicate_buffer(setup)
    simulate_fleet(replicate_simulator(setup, setup.theta(truth.parameters)), 1, 0, rows, offsets)
    rows, now, expected = rows[: offsets[-1]], 0.0, []
    for exposure in rows["exposure"]:
        age = (1 - rho) * now
        now += 3.0 * ((age / 3.0) ** shape + exposure) ** (1 / shape) - age
        expected.append(now)
    assert len(rows) == 3_000
    assert rows["time"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("name", "fixed"), [("ara_both", "pm.rho"), ("bp", "cm.p")])
def test_a_gain_is_the_difference_of_two_refits_to_one_history(name, fixed):
    truth = MODELS[name]
    data = read_fleet(simulated(truth, 6, seed=1))
    wide = Estimator(Setup(data, opened(truth)))
    null = Estimator(Setup(data, at(opened(truth), **{fixed: truth.parameters[fixed]})))
    theta = wide.setup.theta(truth.parameters)
    high, low = (
        each.replicates(theta, 1, False, 5, 40)[:, r.LOG_LIKELIHOOD] for each in (wide, null)
    )
    assert wide.gains_over(null, theta, 1, 5, 40) == pytest.approx(high - low, abs=1e-9)
    assert 0.1 < (high - low).mean() < 1.5


def test_many_parameters_can_each_have_several_values():
    """numpy broadcasts at most 64 arrays at once."""
    factors = ["site", "maker", "duty"]
    systems = [history(1.0, 2.0, covariates=dict.fromkeys(factors, f"x{at}")) for at in range(25)]
    setup = Setup(read_fleet(fleet(*systems)), virtage.Model(covariates=factors))
    names = list(setup.parameters)
    values = np.random.default_rng(0).uniform(0.5, 2, (3, len(names)))
    singly = [setup.theta(dict(zip(names, row.tolist(), strict=True))) for row in values]
    assert len(names) > 64
    np.testing.assert_allclose(setup.theta(dict(zip(names, values.T, strict=True))), singly)


def test_a_renewal_takes_a_random_factor_away():
    law = {"age_mean": 0.5, "age_concentration": 4.0, "hazard_mean": 3.0, "hazard_shape": 4.0}
    rows = with_early_pm(model("agan", "random_factor", **{f"pm_{k}": v for k, v in law.items()}))[
        2
    ].rows
    twice = (rows["action"][1:] == r.CM) & (rows["action"][:-1] == r.CM)
    assert twice.sum() > 5
    assert np.diff(rows["time"])[twice] ** 2.5 == pytest.approx(rows["exposure"][1:][twice])


@every_model
def test_the_filter_has_the_twins_compensator(truth):
    """The likelihood of a plain model takes a short cut, so its filter is checked here."""
    data = simulated(truth, 4, seed=1, time=2.3, start=0.7)
    setup = Setup(read_fleet(data), truth)
    trace = Estimator(setup).trace(Point(setup.theta(truth.parameters), np.nan, True))
    failures = setup.event_rows[setup.fleet.failed]
    value = np.log(trace[failures, r.INTENSITY]).sum() - trace[:, r.EXPOSURE].sum()
    assert value == pytest.approx(naive.log_likelihood(truth, data), rel=1e-10)


def test_the_shape_settles_where_newtons_steps_would_swing():
    times = [
        [1.1195, 1.3193, 1.7686, 2.3563],
        [0.9593, 1.1143, 2.0204, 2.6475, 2.6578],
        [0.3271, 0.7087, 0.9494, 1.4188, 1.631, 1.7995, 2.147, 2.6164, 2.8062],
        [0.4974, 1.2216, 1.2642, 1.9643, 2.4917],
    ]
    truth = MODELS["covariates"]
    alike = simulated(truth, 4, seed=3, start=0.5)["systems"]
    data = fleet(*({**each, **history(*own)} for each, own in zip(alike, times, strict=True)))
    fit, names = virtage.fit(data, opened(truth)), list(truth.parameters)
    peak = optimize.minimize(
        lambda x: -naive.log_likelihood(at(truth, **dict(zip(names, x, strict=True))), data),
        list(truth.parameters.values()),
        bounds=[(0.1, 9), (0.1, 9), (0, 0.99), (-9, 9), (-9, 9)],
    )
    assert fit.log_likelihood == pytest.approx(-peak.fun, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(naive.log_likelihood(fit.model, data), abs=1e-8)


def compiled_kernels():
    """How many signatures each cached kernel has."""
    return {
        each.__name__: len(each.signatures)
        for name, module in list(sys.modules.items())
        if name.startswith("virtage.kernels.")
        for each in (getattr(value, "dispatcher", value) for value in vars(module).values())
        if getattr(each, "stats", None) and each.stats.cache_path
    }


def analyse_after_the_warm_up():
    warm_up()
    before = compiled_kernels()
    for name in (
        "covariates",
        "actions",
        "bp_pm",
        "kijima2",
        "ari2",
        "log_linear",
        "qr",
        "ara3",
        "gamma",
    ):
        data, truth = simulated(MODELS[name], 3, seed=2, start=0.5), MODELS[name]
        for each in (data, in_days(truth, data, 10)[1]):
            virtage.fit(each, opened(truth), intervals="wald", curves=True)
            virtage.gof(each, opened(truth), replicates=2)
        virtage.forecast(data, truth, 1, paths=20, costs=virtage.Costs(cm=1))
    virtage.compare(simulated(MODELS["qr"], 3, seed=2), replicates=19)
    virtage.forecast(None, MODELS["ara_both"], 1, pm_policy=virtage.Policy("intensity", level=2))
    assert compiled_kernels() == before
    # `walk` is compiled into its callers.
    assert {name for name, count in before.items() if not count} <= {"walk"}


def test_no_analysis_compiles_anything_after_the_warm_up():
    """In a process of its own, where no other test has compiled anything."""
    code = "import tests.core.kernels.test_kernels as t; t.analyse_after_the_warm_up()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
