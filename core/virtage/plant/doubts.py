"""The doubts about the wear law itself, which no posterior of that law holds."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.plant.grids import gamma_factors, posterior
from virtage.plant.priors import Priors
from virtage.plant.trials import TrialFound

_SHAPES = 200


class Doubts(NamedTuple):
    """Each is by draw."""

    law: Array  # a factor on the failures that the law says a change adds or prevents
    practice: Array  # a factor on the PM that will really be saved or added
    unseen: Array  # the share of failures that a doubling adds, for reasons that no law here holds
    places: Array  # evenly spread from 0 to 1, in a random order
    minor: Array  # likewise, for the size of a minor wear


def draw_doubts(count: int, priors: Priors) -> Doubts:
    """Draw them with a fixed seed, so that only the records decide a result."""
    rng = np.random.default_rng(0)
    law, practice = (
        gamma_factors(np.full(count, each**2), rng)
        for each in (priors.doubt_of_law, priors.doubt_of_practice)
    )
    unseen, places, minor = ((rng.permutation(count) + 0.5) / count for _ in range(3))
    unseen = priors.unseen_effect * special.ndtri(unseen)
    return Doubts(law / law.mean(), practice / practice.mean(), unseen, places, minor)


def hidden_shapes(doubts: Doubts, chance: float, trial: TrialFound | None, priors: Priors) -> Array:
    """Draw the shape of a wear that the records hide with this chance. It is 1 where there is none.

    If PM holds such wear in check, failures grow as interval^(shape - 1). A trial measures that.
    """
    scores = special.ndtri((np.arange(_SHAPES) + 0.5) / _SHAPES)
    shapes = np.append(1.0, priors.hidden_shape * np.exp(priors.hidden_spread * scores)).clip(1)
    weights = np.append(1 - chance, np.full(_SHAPES, chance / _SHAPES))
    if trial:
        errors = trial.log_ratio - (shapes - 1) * math.log(trial.factor)
        weights = posterior(np.log(weights + 1e-300) - errors**2 / trial.variance / 2)
    return np.asarray(shapes[np.searchsorted(np.cumsum(weights), doubts.places)])


def minor_shares(doubts: Doubts, failures: float, stretched: float, priors: Priors) -> Array:
    """Draw the share q of the failures that come from a wear too slight to be seen.

    Beside n failures by chance, the timing of a wear of shape s shows q with a standard error of
    sqrt((2s - 1) / n) / (s - 1). Someone chose the PM for a reason, which makes such wear likely at
    the first interval, and less so at one that has since been `stretched` by a factor.
    """
    shape, chance = priors.minor_shape, priors.minor_wear / max(stretched, 1) ** 2
    errors = special.ndtri(1 - np.minimum(doubts.minor / chance, 1) / 2)
    shares = errors * math.sqrt((2 * shape - 1) / max(failures, 1)) / (shape - 1)
    return np.asarray(np.minimum(shares, priors.most_minor))


def hidden_growth(factors: Array | float, shapes: Array | float) -> Array:
    """Return what these factors on the interval add to the failures of such wear, as a share.

    They grow as interval^(shape - 1) up to a doubling. Beyond it they grow at most in proportion,
    since repairs then do the PM's work.
    """
    near = np.minimum(factors, 2.0)
    return np.asarray(near ** (shapes - 1) * (factors / near) ** np.minimum(shapes - 1, 1) - 1)
