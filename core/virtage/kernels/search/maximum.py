"""The global maximum of the likelihood: scan a lattice, then climb from each promising peak."""

import math

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.jit import helper, inline, kernel, linked
from virtage.kernels.lanes import (
    WIDTH,
    Lanes,
    counting,
    first_lane,
    highest_lane,
    like,
    minimum,
)
from virtage.kernels.likelihood.concave import Care
from virtage.kernels.likelihood.workspace import copy, set_theta
from virtage.kernels.records import ROUGH
from virtage.kernels.search.axes import Extent, coordinate, grid_point, measure, prepare_axes
from virtage.kernels.search.climb import ANCHOR, BEST, BEST_SLOT, POINT, POINT_SLOT, climb
from virtage.kernels.search.interpolation import close_in
from virtage.kernels.search.objective import Problem, evaluate_points, keep_lane, place
from virtage.kernels.search.precision import FEW_FAILURES

_MOST_STARTS = 6
_SLACK = 2.0
_WHOLE_LATTICE = -1
# A sum with this is a whole number.
_ROUNDER = 1.5 * 2.0**52


@inline
def _points_along(axes: Array, index: int, line: int) -> int:
    if line == _WHOLE_LATTICE:
        return int(axes[index].points)
    return int(axes[index].fine) if index == line else 1


@inline
def _split(cell: Lanes, points: int) -> tuple[Lanes, Lanes]:
    """A cell's number among the later axes, and its position along this one."""
    later = (cell + 0.5) * (1 / points) - 0.5 + _ROUNDER - _ROUNDER
    return later, cell - later * points


@inline
def _grid_coordinate(axes: Array, vectors: Array, index: int, line: int, position: Lanes) -> Lanes:
    """On the lattice, or on the line through the anchor."""
    if line == _WHOLE_LATTICE or index == line:
        return grid_point(axes[index], position, _points_along(axes, index, line))
    return like(vectors[ANCHOR, index], position)


@inline
def _inspect(axes: Array, vectors: Array, values: Array, line: int, cell: int) -> float:
    """Move the point to the top of parabolas through a cell's neighbours.

    Returns a generous guess at the height of the peak there, or -inf if a neighbour is higher.
    """
    value = hope = values[cell, 0]
    stride, rest = 1, float(cell)
    for index in range(len(axes)):
        points = _points_along(axes, index, line)
        rest, position = _split(rest, points)
        before = values[cell - stride, 0] if position > 0 else -math.inf
        after = values[cell + stride, 0] if position < points - 1 else -math.inf
        if before >= value or after > value:
            return -math.inf
        offset = 0.0
        if min(before, after) > -math.inf:
            drop = 2 * value - before - after
            offset, hope = 0.5 * (after - before) / drop, hope + 0.5 * drop
        elif points > 1:
            hope += 0.5 * (value - max(before, after))
        vectors[POINT, index] = _grid_coordinate(axes, vectors, index, line, position + offset)
        stride *= points
    return float(hope + 2 * ROUGH)


@helper
def _scan(problem: Problem, extent: Extent, line: int, cells: int) -> None:
    """Give each cell a rough value."""
    axes, space = problem.search.axes, problem.space
    # Each lane walks through neighbouring cells, so its last growth is a warm start. With bp the
    # lanes hold neighbours instead, because all must keep a state that any one of them needs.
    rounds, rival = (cells + WIDTH - 1) // WIDTH, space.values[BEST_SLOT, 0]
    across, along = (1, WIDTH) if problem.layout.hidden else (rounds, 1)
    for turn in range(rounds):
        rest = minimum(counting() * across + turn * along, cells - 1)
        for index in range(len(axes)):
            rest, position = _split(rest, _points_along(axes, index, line))
            space.points[index] = _grid_coordinate(axes, space.vectors, index, line, position)
        evaluate_points(problem, extent, Care(ROUGH, True, rival))
        rival = max(rival, highest_lane(space.points[len(axes)]))
        for lane in range(WIDTH):
            keep_lane(problem, lane, min(lane * across + turn * along, cells - 1))


@inline
def _find_peaks(axes: Array, values: Array, line: int, cells: int) -> int:
    """List the cells that are peaks along the first axis. Returns how many they are.

    The level is not needed again, so its column holds the list.
    """
    quickest = 0
    while quickest < len(axes) - 1 and _points_along(axes, quickest, line) == 1:
        quickest += 1
    points, count = _points_along(axes, quickest, line), 0
    for first in range(0, cells, points):
        before = -math.inf
        for cell in range(first, first + points):
            value = values[cell, 0]
            after = values[cell + 1, 0] if cell + 1 < first + points else -math.inf
            values[count, 1] = cell
            count, before = count + ((before < value) & (after <= value)), value
    return count


@helper
def _explore(problem: Problem, extent: Extent, line: int, cells: int, slack: float) -> int:
    """Scan, and climb from the peaks that could beat the best point if they gained `slack`.

    Returns 0 if none beat the best point, else 1, or 2 if the winning climb converged.
    """
    axes, space = problem.search.axes, problem.space
    vectors, values = space.vectors, space.values
    _scan(problem, extent, line, cells)
    outcome, peaks, starts = 0, _find_peaks(axes, values, line, cells), 0
    while peaks and starts < _MOST_STARTS * problem.search.density:
        highest = 0
        for peak in range(1, peaks):
            if values[int(values[peak, 1]), 0] > values[int(values[highest, 1]), 0]:
                highest = peak
        start, peaks = int(values[highest, 1]), peaks - 1
        values[highest, 1] = values[peaks, 1]
        if not _inspect(axes, vectors, values, line, start) + slack > values[BEST_SLOT, 0]:
            continue
        starts += 1
        if (
            line != _WHOLE_LATTICE
            and slack == 0
            and values[start, 0] < values[BEST_SLOT, 0] + ROUGH
        ):
            spacing = (axes[line].scan_high - axes[line].scan_low) / (cells - 1)
            if abs(vectors[POINT, line] - vectors[BEST, line]) < spacing:
                continue
        copy(values[start], values[POINT_SLOT])
        if axes[0].role == r.LEVEL_AXIS:
            vectors[POINT, 0] = coordinate(axes[0], values[start, 3])
        lone = len(axes) == 1 and problem.search.concave and cells > 1
        converged = (lone and close_in(problem, extent, start, cells)) or climb(problem, extent)
        if values[POINT_SLOT, 0] > values[BEST_SLOT, 0] + problem.search.tolerance:
            copy(values[POINT_SLOT], values[BEST_SLOT])
            copy(vectors[POINT], vectors[BEST])
            outcome = 2 if converged else 1
    return outcome


@inline
def _anchor_beside_flat(problem: Problem, extent: Extent, side: int) -> bool:
    """Anchor a line at a hazard that barely rises or falls, if the best point is near one.

    There the likelihood has low peaks on both sides, too close for the lattice to part.
    """
    axes, vectors = problem.search.axes, problem.space.vectors
    step, near = 1 / math.sqrt(extent.failures), False
    for index in range(len(axes)):
        if axes[index].role == r.GROWTH_AXIS:
            near = abs(vectors[BEST, index]) < 4 * step or not problem.layout.power_law
            near = near and problem.layout.lifetime != r.LOGNORMAL
            vectors[ANCHOR, index] = min(
                max(side * step / 2, axes[index].x_low), axes[index].x_high
            )
        elif axes[index].role == r.LEVEL_AXIS:
            vectors[ANCHOR, index] = 0.0
    return near


@helper
def _search(problem: Problem, extent: Extent, cells: int) -> int:
    """The lattice, and then fine lines through its best peak where the lattice is coarse."""
    axes, space = problem.search.axes, problem.space
    # Axes with a coarse grid or none, such as the level of bp, may add to any cell.
    slack = 0.0
    for index in range(len(axes)):
        if axes[index].points < max(axes[index].fine, 2):
            slack += _SLACK
    outcome = 0
    for turn in range(1 + (3 * len(axes) if len(axes) > 1 else 0)):
        line, points = _WHOLE_LATTICE, cells
        if turn:
            side, line = (turn - 1) // len(axes), (turn - 1) % len(axes)
            points, slack = axes[line].fine, 1.0 if side else 0.0
            copy(space.vectors[BEST], space.vectors[ANCHOR])
            if points == 1 or space.values[BEST_SLOT, 0] == -math.inf:
                continue
            acts = axes[line].role == r.P_AXIS or axes[line].role == r.RHO_AXIS
            if side and not (
                (problem.layout.hidden or problem.layout.frailty >= 0)
                and acts
                and _anchor_beside_flat(problem, extent, 2 * side - 3)
            ):
                continue
        outcome = _explore(problem, extent, line, points, slack) or outcome
    return outcome


@linked(types.Tuple([types.float64, types.boolean]))
def find_maximum(problem: Problem, theta: Array) -> tuple[float, bool]:
    """Write the estimate to `theta`. Returns its log-likelihood, and whether it is a peak."""
    layout, search, work, space = problem.layout, problem.search, problem.work, problem.space
    extent = measure(layout, work, problem.data, space.shares)
    if extent.failures == 0:
        return math.nan, False
    set_theta(work, search.fixed)
    cells = prepare_axes(layout, search, extent)
    space.values[BEST_SLOT, 0] = -math.inf
    outcome = 2
    if len(search.axes) == 0:
        rough = search.tolerance >= r.CLOSE and extent.failures <= FEW_FAILURES
        evaluate_points(problem, extent, Care(search.tolerance, rough, -math.inf))
        keep_lane(problem, 0, BEST_SLOT)
    else:
        outcome = _search(problem, extent, cells)
    value = float(space.values[BEST_SLOT, 0])
    if value == -math.inf:
        return math.nan, False
    for index in range(len(search.axes)):
        space.points[index] = space.vectors[BEST, index]
    place(problem)
    for index in range(len(work.theta)):
        theta[index] = first_lane(work.theta[index])
    theta[r.LEVEL], theta[r.GROWTH] = space.values[BEST_SLOT, 1], space.values[BEST_SLOT, 2]
    return value, outcome == 2


@kernel
def maximise(problem: Problem, theta: Array) -> tuple[float, bool]:
    return find_maximum(problem, theta)
