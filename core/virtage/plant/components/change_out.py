"""What changing a part out at each age would save, beside what is done now.

    cost rate = (failure's price * F + change-out's price * (1 - F)) / mean time in use

F is the chance that a part fails before it is changed out (Barlow and Hunter, 1960). Now,
change-outs come at the ages that the records show.
"""

import math
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.components.law import DRAWS, Law, lived
from virtage.plant.components.lives import CHANGED, Lives, steady_age
from virtage.plant.doubts import draw_doubts, hidden_growth, minor_shares
from virtage.plant.priors import Priors

_WORTH_TELLING = 0.9


class Rates(NamedTuple):
    """Orders for each unit on the clock. The arrays are by age of change-out, and then by draw."""

    ages: Array  # none is over twice the present one
    failures: Array  # now; by draw alone
    changes: Array
    added_failures: Array
    added_changes: Array

    def savings(self, failure: Array, change: Array) -> tuple[Array, Array]:
        """Return what each age saves at these prices, which are by draw; and the present cost."""
        saved = -(failure * self.added_failures + change * self.added_changes)
        return saved, failure * self.failures + change * self.changes

    def break_even(self) -> float:
        """Return the most that a change-out may cost, as a share of a failure, to save a tenth."""
        spared = _WORTH_TELLING * self.failures.mean() - (self.failures + self.added_failures).mean(
            1
        )
        return float((spared / (self.changes + self.added_changes).mean(1).clip(1e-300)).max())


class Practice(NamedTuple):
    """How a component is changed out now."""

    age: float  # the median; infinite if most parts are left to fail
    is_steady: bool  # whether it goes by age or the calendar, and not by the part's condition

    @classmethod
    def of(cls, lives: Lives, law: Law, priors: Priors) -> "Practice":
        ages = lives.lengths[lives.known & (lives.endings == CHANGED)]
        if law.kept.min() >= 0.5 or not len(ages):
            return cls(math.inf, False)
        return cls(float(np.median(ages)), math.isfinite(steady_age(ages, priors)))


def rates_by_age(law: Law, failures: int, practice: Practice, priors: Priors) -> Rates:
    """Work out each age of the law's grid, with the doubts that advice on PM has."""
    times, failing = lived(law.hazards(law.ages), law.ages)
    cycle = times @ law.kept
    now = failing @ law.kept / cycle, (1 - failing @ law.kept).clip(0) / cycle
    # A part that was changed for its condition might soon have failed, so it is never left longer.
    ages = np.minimum(law.ages[1:], practice.age * (1 + practice.is_steady))
    ages = np.unique([float(f"{each:.2g}") for each in ages.tolist()])
    edges = np.append(0, ages)
    times, failing = (np.cumsum(each, 1).T for each in lived(law.hazards(edges), edges))
    doubts, beyond = draw_doubts(DRAWS, priors), np.maximum(ages / practice.age, 1)[:, None]
    # Change-outs that work hide the wear that would come after them.
    hidden = minor_shares(doubts, failures, 1, priors) * hidden_growth(beyond, priors.minor_shape)
    return Rates(
        ages,
        *now,
        (failing / times - now[0]) * doubts.law + hidden * now[0],
        ((1 - failing).clip(0) / times - now[1]) * doubts.practice,
    )
