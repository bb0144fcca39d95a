"""The working arrays of the likelihood and its search, allocated once and reused."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.kernels.jit import inline
from virtage.kernels.lane_memory import lane_array
from virtage.kernels.lanes import WIDTH, LaneArray
from virtage.kernels.records import Layout, Search
from virtage.kernels.references import by_reference

MOST_GRID_POINTS = 4096
PER_STATE, PER_PIECE, PER_MAP, PER_RUN = 5, 6, 5, 4
BLOCK = 4
"""The rows that `renewals.py` prepares together."""


@by_reference
class Workspace(NamedTuple):
    theta: LaneArray  # the parameter points under evaluation
    states: LaneArray  # one state for each possible last renewal
    scratch: LaneArray  # one or `PER_PIECE` for each row, or `PER_STATE` for each state
    widths: LaneArray  # one for each row
    risks: LaneArray  # one for each row of the covariates
    logs: LaneArray  # two for each action; see `effects.take_logs`
    maps: LaneArray  # `PER_MAP` for each action; see `ages.take_maps`
    spare: LaneArray  # one more state
    tables: LaneArray  # for `renewals.py`
    runs: Array  # see `intervals.py`
    failed: Array  # whether each interval ends in a failure
    births: Array  # likewise for `renewals.py`


@by_reference
class SearchSpace(NamedTuple):
    points: LaneArray  # the search coordinates under evaluation, their values, and level offsets
    slopes: LaneArray  # of their values in the level; see `objective.has_slope`
    shares: Array  # for each action, its uses per unit of time
    values: Array  # for each trial point: its log-likelihood, level, growth and level's offset
    vectors: Array
    matrices: Array


@inline
def copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


def workspace(layout: Layout, parameters: int, rows: int, systems: int, states: int) -> Workspace:
    scratch, widths = (PER_PIECE * rows, 0) if layout.step else (rows, rows)
    scratch = max(scratch, PER_STATE * states)
    actions = len(layout.effects)
    state = layout.state_size
    sizes = (
        parameters,
        states * state,
        scratch,
        widths,
        systems,
        2 * actions,
        PER_MAP * actions,
        state,
        (2 * BLOCK + 1) * states * layout.only_renewals,
    )
    lanes = lane_array(sum(sizes))
    parts = [lanes[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
    runs, births = np.empty((rows, PER_RUN), np.int32), np.zeros((3, BLOCK * states + WIDTH))
    return Workspace._make([*parts, runs, np.empty(rows, np.uint8), births])


def search_space(layout: Layout, search: Search) -> SearchSpace:
    size = len(search.axes)
    lanes = lane_array(size + 3)
    return SearchSpace(
        lanes[1:],
        lanes[:1],
        np.empty(len(layout.effects)),
        np.empty((2 * MOST_GRID_POINTS, 4)),
        np.empty((10, size + 1)),
        np.empty((2, size, size)),
    )


@inline
def set_theta(work: Workspace, theta: Array) -> None:
    for index in range(len(work.theta)):
        work.theta[index] = theta[index]
