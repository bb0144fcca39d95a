"""How the filters for bp keep their states few, so that long histories stay affordable."""

import math

from virtage.kernels import records as r
from virtage.kernels.jit import inline
from virtage.kernels.lanes import Lanes, every_lane

# The most that the ages of merged states differ by, as a share.
_ALIKE = 0.2
_FEW_STATES, _FINEST = 48, 1e-10


@inline
def negligible(tolerance: float) -> float:
    """The oldest state is dropped when its probability falls below this."""
    return tolerance * (1e-3 if tolerance >= r.CLOSE else 6e-6)


@inline
def merges_at(position: int, states: int, rows: int, tolerance: float) -> float:
    """The harm that `may_merge` allows at this row; 0 if no merging is due."""
    if tolerance >= r.ROUGH:
        return math.inf if position % 4 == 3 and states > 8 else 0.0
    return max(tolerance, _FINEST) / rows if position % 16 == 15 and states > _FEW_STATES else 0.0


@inline
def may_merge(apart: Lanes, lighter: Lanes, unlike: Lanes, allowance: float) -> bool:
    """For neighbours whose ages and hazards differ by the shares `apart` and `unlike`.

    The mean of the two errs by about the lighter one's probability times `unlike` squared, a row.
    """
    unlike += 0.01 * apart
    return bool(every_lane(apart <= _ALIKE) and every_lane(lighter * unlike * unlike < allowance))
