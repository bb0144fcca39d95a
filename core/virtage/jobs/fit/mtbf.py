"""The mean time between failures under a power law, as reliability growth studies state it."""

import math
from statistics import NormalDist

import numpy as np

from virtage.inference.estimates import Estimate, Fit, Mtbf
from virtage.kernels import records as r
from virtage.kernels.packing.setup import Setup


def power_law_mtbf(setup: Setup, fit: Fit) -> Mtbf | None:
    """At the oldest system's end. Bounds are by the delta method, on the log scale."""
    model, names = setup.model, ("scale", "shape")
    is_plain = model.baseline == "weibull" and not (model.covariates or model.frailty)
    used = setup.layout.effects["kind"][np.flatnonzero(np.bincount(setup.actions))]
    if not (is_plain and fit.converged and fit.failures and (used == r.ABAO).all()):
        return None
    age, (scale, shape) = (
        float(setup.fleet.ends.max()),
        (fit.model.parameters[each] for each in names),
    )
    if not 0 < age / scale < math.inf or abs(log_count := shape * math.log(age / scale)) > 300:
        return None
    covariance = np.array(
        [[(fit.covariance or {}).get(a, {}).get(b, 0.0) for b in names] for a in names]
    )

    def estimate(value: float, by_shape: float) -> Estimate:
        slopes = np.array([shape / scale, by_shape - math.log(age / scale)])
        error = math.sqrt(max(slopes @ covariance @ slopes, 0))
        factor = math.exp(min(NormalDist().inv_cdf((1 + fit.confidence) / 2) * error, 100))
        return (
            Estimate(value, value * error, value / factor, value * factor)
            if error
            else Estimate(value)
        )

    cumulative = age * math.exp(-log_count)
    return Mtbf(age, estimate(cumulative / shape, -1 / shape), estimate(cumulative, 0.0))
