"""From draws to an amount with its interval."""

import numpy as np

from virtage.arrays import Array
from virtage.jobs.plan.figures import Amount
from virtage.plant.draws import tails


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
