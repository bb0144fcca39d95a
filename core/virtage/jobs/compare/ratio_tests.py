"""Likelihood-ratio tests of what repairs and age do, with bootstrap p-values."""

from functools import partial

import numpy as np
from scipy import special

from virtage.inference.estimates import Fit
from virtage.inference.estimators.estimator import Estimator
from virtage.inference.rounding import before_rounding
from virtage.jobs.compare.options import CompareOptions
from virtage.jobs.compare.result import LikelihoodRatioTest
from virtage.jobs.gof.steps import p_value_of
from virtage.kernels import records as r
from virtage.kernels.packing.setup import Setup
from virtage.steps import Steps, child_seed, in_ranges, single, together

_HYPOTHESES = [
    ("minimal_repair", "cm.rho", 0.0),
    ("perfect_repair", "cm.rho", 1.0),
    ("no_ageing", "shape", 1.0),
    ("no_ageing", "slope", 0.0),
    ("constant_pace", "cm.q", 1.0),
    ("alike_systems", "frailty.variance", 0.0),
]
# Below this a gain is the search's rounding, and must tie with the replicates that gain nothing.
_NO_GAIN = 5e-4


def _test(
    name: str,
    parameter: str,
    value: float,
    setup: Setup,
    fit: Fit,
    options: CompareOptions,
    seed: int,
) -> Steps[LikelihoodRatioTest | None]:
    null = Estimator(setup.pinned({parameter: value}))
    theta, peak = yield from single(lambda: null.best()[:2], null.setup.fit_work)
    if not np.isfinite(peak):
        return None
    theta = yield from before_rounding(null, theta)
    run = partial(Estimator(setup).gains_over, null, theta, seed)
    replicated = yield from in_ranges(run, options.replicates, setup.fit_work + null.setup.fit_work)
    gains = np.append(fit.log_likelihood - peak, replicated)
    gains = gains[np.isfinite(gains)]
    statistics = np.where(gains > _NO_GAIN, 2 * gains, 0.0)
    p_value = p_value_of(statistics) if len(gains) > 1 else None
    return LikelihoodRatioTest(
        name=name,
        hypothesis=f"{parameter} = {value:g}",
        alternative=setup.model.label,
        statistic=float(statistics[0]),
        p_value=p_value,
        asymptotic_p_value=float(
            special.chdtrc(len(setup.free) - len(null.setup.free), statistics[0])
        ),
        rejected=None if p_value is None else p_value <= options.level + 1e-12,
    )


def _preference(setup: Setup) -> tuple[bool, ...]:
    """The alternative is chosen by its form, never by its fit, which would bias the test."""
    repair = setup.layout.effects[r.CM]
    # Without frailty, systems that differ would pass for ageing.
    return (
        not setup.model.frailty,
        setup.layout.hidden,
        repair["kind"] != r.ARA,
        repair["memory"] != r.UNLIMITED,
    )


def ratio_tests(
    fits: list[tuple[Setup, Fit]], options: CompareOptions
) -> Steps[list[LikelihoodRatioTest]]:
    fits = sorted(
        (pair for pair in fits if not pair[0].blueprint.random),
        key=lambda pair: _preference(pair[0]),
    )
    tests = {}
    for number, (name, parameter, value) in enumerate(_HYPOTHESES):
        for setup, fit in fits:
            free = {each.name: each.bounds for each in setup.free}
            low, high = free.get(parameter, (np.inf, -np.inf))
            # Under ari, rho 1 is not a perfect repair.
            meaningful = not (name == "perfect_repair" and setup.layout.relieved)
            if low <= value <= high and meaningful and name not in tests:
                seed = child_seed(options.seed, 1, number)
                tests[name] = _test(name, parameter, value, setup, fit, options, seed)
    return [test for test in (yield from together(list(tests.values()))) if test]
