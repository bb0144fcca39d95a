"""The ratio of two rates within the same assets (Mantel and Haenszel, 1959)."""

import math
from typing import NamedTuple

from virtage.arrays import Array


class Ratio(NamedTuple):
    """The log of a ratio, with two estimates of its variance."""

    log: float
    chance: float  # if the counts are Poisson
    scatter: float  # from how far the assets disagree

    @property
    def variance(self) -> float:
        """Assets that differ make the ratio less sure than chance alone would."""
        return max(self.chance, self.scatter)


def rate_ratio(early: Array, late: Array, first: Array, second: Array) -> Ratio:
    """Return the late rate over the early one, from each asset's two counts and two exposures."""
    share = second / (first + second).clip(1e-300)
    above, below = late @ (1 - share) + 0.25, early @ share + 0.25
    chance = ((early + late) @ (share * (1 - share)) + 0.25) / above / below
    scatter = ((late * (1 - share) / above - early * share / below) ** 2).sum()
    return Ratio(math.log(above / below), float(chance), float(scatter))
