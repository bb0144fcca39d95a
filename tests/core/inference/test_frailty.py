import csv
import dataclasses
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import virtage
from tests.core import naive
from tests.core.catalogue import MODELS, at, fleet, history, opened, simulated
from tests.reference import public, reference_file
from virtage import InputError, Model, Policy, Stop

CONSTANT = Model(
    baseline="exponential", frailty=True, parameters={"scale": 10.0, "frailty.variance": 0.5}
)


def test_the_factor_integrates_out_as_quadrature_says():
    truth = MODELS["frailty"]
    (system,) = simulated(truth, 1, seed=3)["systems"]
    law = stats.gamma(2.5, scale=0.4)
    area, _ = integrate.quad(
        lambda z: math.exp(naive.given_outcomes(truth, system, {}, z)) * law.pdf(z), 0, 30
    )
    assert virtage.fit(fleet(system), truth).log_likelihood == pytest.approx(math.log(area))


@pytest.mark.parametrize("start", [0.0, 1.1])
@pytest.mark.parametrize("unit", [1e-25, 1.0, 1e25])
@pytest.mark.parametrize("readings", [[], [{"time": 2.0, "covariates": {"load": 0.5}}]])
def test_minimal_repair_has_the_twins_likelihood_and_factors(start, unit, readings):
    """It is summed by system, and its product of times must not leave the doubles."""
    values = {"scale": 1.0, "shape": 2.5, "frailty.variance": 0.4, "covariate.load": 0.3}
    truth = Model(pm="abao", frailty=True, covariates=["load"], parameters=values)
    systems = virtage.simulate(
        truth,
        Stop(time=3.0),
        systems=5,
        start=start,
        pm_policy=Policy("periodic", every=0.9),
        covariates={"load": [1.0, 2.0]},
        readings=readings,
        seed=1,
    ).data["systems"]
    for system in systems:
        system |= {name: system.get(name, 0) * unit for name in ("start", "end")}
        for each in [*system["events"], *system.get("readings", [])]:
            each["time"] *= unit
    truth, data = at(truth, scale=unit), fleet(*systems)
    fit = virtage.fit(data, truth)
    assert fit.log_likelihood == pytest.approx(naive.log_likelihood(truth, data), rel=1e-12)
    for system, found in zip(systems, fit.risk_factors.values(), strict=True):
        one, two, four = (naive.given_outcomes(truth, system, {}, z) for z in (1.0, 2.0, 4.0))
        exposure = 2 * two - one - four
        failures = (two - one + exposure) / math.log(2)
        assert found.value == pytest.approx((2.5 + failures) / (2.5 + exposure), rel=1e-9)


def test_no_variance_is_no_frailty():
    truth = MODELS["ara_inf_both"]
    data = simulated(truth, 5, seed=1)
    alike = dataclasses.replace(at(truth, **{"frailty.variance": 0.0}), frailty=True)
    assert virtage.fit(data, alike).log_likelihood == pytest.approx(
        virtage.fit(data, truth).log_likelihood, rel=1e-12
    )


@pytest.mark.reference
@pytest.mark.parametrize(
    ("name", "cm", "peak", "values"),
    [
        ("proschan_boeing720", "abao", -1173.33612, [152.852, 1.20699, 0.05063]),
        ("toledo_dump_trucks", "ari_inf", -299.86876, [7.56649, 1.89902, 0.33353, 0.02017]),
    ],
)
def test_reference_fits(name, cm, peak, values):
    fit = virtage.fit(public(name), Model(cm=cm, frailty=True))
    assert fit.log_likelihood == pytest.approx(peak, abs=1e-5)
    assert [each.value for each in fit.estimates.values()] == pytest.approx(values, rel=1e-3)


@pytest.mark.reference
def test_the_pumps_have_their_published_rates():
    rows = list(csv.reader(reference_file("data/pumps.csv").read_text().splitlines()))
    count, time = (next(i for i, h in enumerate(rows[0]) if w in h) for w in ("fail", "exposure"))
    systems = [
        history(*np.linspace(0, float(r[time]), int(r[count]) + 2)[1:-1], end=float(r[time]))
        for r in rows[1:]
    ]
    fit = virtage.fit(fleet(*systems), Model(baseline="exponential", frailty=True))
    rate = 1 / fit.estimates["scale"].value
    assert (fit.estimates["frailty.variance"].value, rate) == pytest.approx(
        (1.21615, 0.653136), 1e-3
    )
    rates = [rate * fit.risk_factors[name].value for name in ("1", "10")]
    assert rates == pytest.approx([0.060916, 1.944148], rel=1e-3)


def test_simulated_counts_are_negative_binomial():
    made = virtage.simulate(
        CONSTANT, virtage.Stop(time=40), systems=40_000, output="summary", seed=1
    )
    assert (made.summary.mean, made.summary.variance) == pytest.approx((4, 4 + 0.5 * 16), rel=0.03)


def test_a_forecast_learns_each_systems_factor():
    data = fleet(history(*range(5, 100, 5), end=100, id="bad"), history(end=100, id="good"))
    bad, good = virtage.forecast(data, CONSTANT, 30, paths=20_000, seed=1).systems
    for system, failures in ((bad, 19), (good, 0)):
        law = stats.nbinom(2 + failures, 12 / (12 + 3))
        assert system.expected_failures == pytest.approx(law.mean(), rel=0.02)
        assert system.failure_probability == pytest.approx(law.sf(0), rel=1e-4)
        assert [system.lower, system.upper] == pytest.approx(law.ppf([0.025, 0.975]), abs=1)
        assert system.mttf == pytest.approx(120 / (1 + failures), rel=0.005)
    factor = virtage.fit(data, CONSTANT).risk_factors["bad"]
    assert [factor.lower, factor.upper] == pytest.approx(
        stats.gamma(21, scale=1 / 12).interval(0.95)
    )


def test_an_infinite_mean_life_is_null():
    wide = at(CONSTANT, **{"frailty.variance": 1.5})
    assert virtage.forecast(None, wide, 1, paths=20, seed=1).systems[0].mttf is None


def test_compare_tells_unlike_systems_from_a_falling_hazard():
    data = virtage.simulate(CONSTANT, virtage.Stop(time=100), systems=40, seed=2).data
    models = [Model(cm="agan"), opened(CONSTANT), Model(cm="agan", frailty=True)]
    result = virtage.compare(data, models=models, replicates=39, seed=1)
    assert result.recommended.name == "exponential, cm abao, frailty"
    assert {test.name: test.rejected for test in result.likelihood_ratio_tests} == {
        "no_ageing": False,
        "alike_systems": True,
    }


def test_frailty_beside_a_hidden_state_is_refused():
    with pytest.raises(InputError, match="/model/frailty"):
        virtage.fit([1, 2, 4], Model(cm="bp", frailty=True))


@pytest.mark.parametrize(
    ("shape", "seed", "peak"),
    [(1.0, 90, (1.5, 0.07, 0.47, 0.6)), (1.4, 182, (2.1, 0.2, 0.46, 1.5))],
)
def test_the_search_reaches_a_peak_that_frailty_hides_beside_a_constant_hazard(shape, seed, peak):
    truth, policy = at(MODELS["frailty"], shape=shape), virtage.Policy("periodic", every=1.5)
    data = virtage.simulate(truth, Stop(failures=30), systems=3, pm_policy=policy, seed=seed).data
    near = dict(zip(("shape", "cm.rho", "pm.rho", "frailty.variance"), peak, strict=True))
    there = optimize.minimize_scalar(
        lambda scale: -naive.log_likelihood(at(truth, scale=scale, **near), data), bounds=(0.1, 9)
    )
    found = virtage.fit(data, opened(truth), intervals="wald").log_likelihood
    assert -there.fun <= found < -there.fun + 0.1
