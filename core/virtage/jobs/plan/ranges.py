"""From draws, or from moments, to an amount with its interval."""

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.jobs.plan.figures import Amount
from virtage.plant.draws import count_quantiles, tails


def as_amounts(means: Array, paths: Array, confidence: float, whole: bool = False) -> list[Amount]:
    """Return one for each column of the paths, with `whole` numbers for ends if they are counts.

    An interval is stretched to hold its mean, where a rare large outcome carries that.
    """
    lower, upper = np.quantile(paths, tails(confidence), 0, method="inverted_cdf")
    lower, upper = np.minimum(lower, means), np.maximum(upper, means)
    if whole:
        lower, upper = np.floor(lower + 1e-9), np.ceil(upper - 1e-9)
    # Adding 0 leaves no negative zero.
    return [Amount(*each) for each in (np.column_stack([means, lower, upper]) + 0.0).tolist()]


def as_amount(mean: float, paths: Array, confidence: float) -> Amount:
    return as_amounts(np.array([mean], float), paths[:, None], confidence)[0]


def as_count(mean: float, paths: Array, confidence: float) -> Amount:
    return as_amounts(np.array([mean], float), paths[:, None], confidence, True)[0]


def of_counts(means: Array, variances: Array, confidence: float) -> list[Amount]:
    """Return the ranges of negative binomial counts."""
    lower, upper = (count_quantiles(means, variances, each) for each in tails(confidence))
    ends = np.minimum(lower, np.floor(means)), np.maximum(upper, np.ceil(means))
    return [Amount(*each) for each in np.column_stack([means, *ends]).tolist()]


def of_sums(means: Array, variances: Array, confidence: float) -> list[Amount | None]:
    """Return the ranges of gamma sums, and None where the mean is unknown."""
    scales = (variances / means.clip(1e-300)).clip(1e-9 * means + 1e-300)
    lower, upper = (
        scales * special.gammaincinv(means / scales + 1e-9, x) for x in tails(confidence)
    )
    rows = np.column_stack([means, np.minimum(lower, means), np.maximum(upper, means)])
    return [None if np.isnan(each[0]) else Amount(*each) for each in rows.tolist()]
