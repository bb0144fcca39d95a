"""A gamma risk factor on each system, with mean 1. It integrates out of the likelihood."""

from virtage.kernels.jit import helper, inline
from virtage.kernels.lane_math import log, log1p
from virtage.kernels.lanes import Lanes, maximum

# Stands for a variance of 0: dividing log1p by it gives the limit exactly.
_NONE = 1e-150
# So many factors fit into a double, and share one logarithm.
_FACTORS = 16


@inline
def count_term(variance: Lanes, failures: int) -> Lanes:
    """The sum over j < n of log(1 + j variance)."""
    total = 0.0 * variance
    for first in range(1, failures, _FACTORS):
        product = 1.0 + first * variance
        for earlier in range(first + 1, min(first + _FACTORS, failures)):
            product *= 1.0 + earlier * variance
        total += log(product)
    return total


@inline
def exposure_term(variance: Lanes, failures: int, compensator: Lanes) -> Lanes:
    variance = maximum(variance, _NONE)
    return (failures + 1.0 / variance) * log1p(variance * compensator)


@helper
def unlikeness(variance: Lanes, failures: int, compensator: Lanes) -> Lanes:
    """What stands for -H in a system's log-likelihood: log E[z^n exp(-z H)]."""
    return count_term(variance, failures) - exposure_term(variance, failures, compensator)


@inline
def expected_factor(variance: Lanes, failures: int, compensator: Lanes) -> Lanes:
    """The factor's mean, given the history so far."""
    return (1 + variance * failures) / (1 + variance * compensator)


@inline
def expected_exposure(variance: Lanes, failures: int, before: Lanes, exposure: Lanes) -> Lanes:
    """The integral of `expected_factor` while the compensator gains `exposure` from `before`."""
    return exposure_term(variance, failures, exposure / (1 + variance * before))
