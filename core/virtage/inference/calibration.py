"""Likelihood-ratio intervals whose cut-off comes from the bootstrap, not from chi-squared.

In a short history the ratio runs larger than its limit law, so the usual intervals are too short.
Its law depends on the truth, so each end is calibrated as if that end were the truth.
"""

import math
from functools import partial
from statistics import NormalDist

import numpy as np

from virtage.inference.estimates import Fit
from virtage.inference.estimators.estimator import Estimator
from virtage.inference.options import CALIBRATING_REPLICATES, calibration_work
from virtage.inference.profiles import profile_end
from virtage.steps import Piece, Steps

# One seed for all, so that a fit gives the same answer every time.
_SEED, _TOLERANCE = 0, 1e-3
# An end is first placed loosely, at this multiple of the usual reach.
_TYPICAL, _LOOSE = 1.1, 0.1


def _reach(estimator: Estimator, null: Estimator, confidence: float, usual: float) -> float:
    """The root of the cut-off, for histories that the `null` could have given."""
    point = null.maximise()
    if not math.isfinite(point.log_likelihood):
        return usual
    ratios = 2 * estimator.gains_over(null, point.theta, _SEED, 0, CALIBRATING_REPLICATES)
    if len(ratios := ratios[np.isfinite(ratios)]) <= CALIBRATING_REPLICATES / 2:
        return usual
    # The quantile is noisy, and Bartlett's scaling by the mean misses a long tail. On a bound both
    # run small, but the truth may well lie just inside.
    quantile = np.quantile(ratios, confidence, method="weibull")
    return math.sqrt(max(quantile, usual**2 * max(ratios.mean(), 1)))


def _end(estimator: Estimator, fit: Fit, name: str, side: int) -> float | None:
    setup, usual = estimator.setup, NormalDist().inv_cdf((1 + fit.confidence) / 2)
    guess = profile_end(setup, fit, name, side, _TYPICAL * usual, _LOOSE)
    if guess is None:
        return None
    reach = _reach(estimator, Estimator(setup.pinned({name: guess})), fit.confidence, usual)
    return profile_end(setup, fit, name, side, reach, _TOLERANCE)


def calibrated_intervals(estimator: Estimator, fit: Fit) -> Steps[None]:
    setup = estimator.setup
    wanted = [(each.name, side) for each in setup.free for side in (-1, 1)]
    work = calibration_work(setup) / max(len(wanted), 1)
    ends = yield [Piece(partial(_end, estimator, fit, *each), work) for each in wanted]
    for each, lower, upper in zip(setup.free, ends[::2], ends[1::2], strict=True):
        fit.estimates[each.name].lower, fit.estimates[each.name].upper = lower, upper
