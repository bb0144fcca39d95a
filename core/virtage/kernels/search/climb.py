"""Newton's method in a box, to the nearest peak.

The lanes evaluate a whole difference stencil at once, so no effect needs derivatives of its own.
Where singles can, they do the first steps, on a wider stencil. Doubles do the last, unless a
replicate's tolerance is met without them.
"""

import math

from numba import types

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.jit import helper, inline, linked
from virtage.kernels.lane_memory import get_lane, set_lane
from virtage.kernels.lanes import WIDTH, Lanes, magnitude, spread, where
from virtage.kernels.likelihood.concave import Care
from virtage.kernels.likelihood.workspace import MOST_GRID_POINTS, SearchSpace, copy
from virtage.kernels.search.axes import Extent
from virtage.kernels.search.objective import Problem, evaluate_points, has_slope, keep_lane
from virtage.kernels.search.precision import FEW_FAILURES

# The rows of the search's vectors. A point's value, level and growth go in a row of `values`.
POINT, BEST, ANCHOR, _TRIAL, _NEAR, _FAR, _GRADIENT, _STEP, _FREE, _DRIFT = range(10)
POINT_SLOT = MOST_GRID_POINTS
BEST_SLOT = POINT_SLOT + 1
STENCIL_SLOT = POINT_SLOT + 2
_DIFFERENCE, _UNDAMPED, _FALSE_PROMISE = 2e-4, 1e-9, 1e-4
_ROUGH_DIFFERENCE, _ROUGH_PROMISE, _ROUGH_STEPS, _SHARP = 0.04, 5e-3, 12, 0.5
_MOST_STEPS, _WIDEST_STEP = 200, 4.0


@inline
def trusted(guess: Lanes, known: float) -> Lanes:
    """A guess at the growth, unless it strays far from one that is known nearby."""
    return where(magnitude(guess - known) < 0.5 * abs(known), guess, known)


@inline
def _growths_at(space: SearchSpace) -> Lanes:
    """Of the points under evaluation, going by how the growth drifts around the last point."""
    guess = spread(space.values[POINT_SLOT, 2])
    for index in range(len(space.matrices[0])):
        guess += space.vectors[_DRIFT, index] * (space.points[index] - space.vectors[POINT, index])
    return trusted(guess, space.values[POINT_SLOT, 2])


@inline
def _first_paired(problem: Problem) -> int:
    """The level's cross terms need no points of their own where its slope is known."""
    return 1 if has_slope(problem) else 0


@inline
def _rough_difference(curvature: float) -> float:
    """As wide as singles need, but well within the peak."""
    return min(_ROUGH_DIFFERENCE, math.sqrt(0.6 * _SHARP / max(curvature, 1.0)))


@helper
def _evaluate_stencil(problem: Problem, extent: Extent, total: int, rough: bool) -> bool:
    """Evaluate the first `total` of: the trial point, two along each axis, one for each pair.

    A point's slope in the level takes the place of the level's offset.
    """
    axes, space = problem.search.axes, problem.space
    size, vectors = len(axes), space.vectors
    for index in range(size):
        x, axis = vectors[_TRIAL, index], axes[index]
        step = _rough_difference(space.matrices[0, index, index]) if rough else _DIFFERENCE
        step = min(step, (axis.x_high - axis.x_low) / 4)
        near = step if x + step <= axis.x_high else -step
        vectors[_NEAR, index] = near
        vectors[_FAR, index] = -near if axis.x_low <= x - near <= axis.x_high else 2 * near
    paired = _first_paired(problem)
    one, other, finite = paired + 1, paired, True
    tolerance = r.CLOSE if rough else min(20 * problem.search.tolerance, r.CLOSE)
    for first in range(0, total, WIDTH):
        for index in range(size):
            space.points[index] = vectors[_TRIAL, index]
        for point in range(max(first, 1), min(first + WIDTH, total)):
            if point <= 2 * size:
                index = (point - 1) // 2
                offset = vectors[_NEAR if point % 2 else _FAR, index]
                set_lane(space.points, index, point - first, vectors[_TRIAL, index] + offset)
                continue
            for index in (one, other):
                moved = vectors[_TRIAL, index] + vectors[_NEAR, index]
                set_lane(space.points, index, point - first, moved)
            one, other = (one, other + 1) if other + 1 < one else (one + 1, paired)
        if problem.search.concave:
            problem.work.theta[r.GROWTH] = _growths_at(space)
        evaluate_points(problem, extent, Care(tolerance, rough, -math.inf))
        for point in range(first, min(first + WIDTH, total)):
            keep_lane(problem, point - first, STENCIL_SLOT + point)
            space.values[STENCIL_SLOT + point, 3] = get_lane(space.slopes, 0, point - first)
            finite = finite and space.values[STENCIL_SLOT + point, 0] > -math.inf
        if not space.values[STENCIL_SLOT, 0] > space.values[POINT_SLOT, 0]:
            break
    return finite


@helper
def _differentiate(values: Array, vectors: Array, curvature: Array, paired: int) -> None:
    """The gradient, and minus the Hessian, from the stencil's values. Missing cross terms stay."""
    size, centre = len(curvature), values[0, 0]
    pair = 1 + 2 * size
    for one in range(size):
        near, far = vectors[_NEAR, one], vectors[_FAR, one]
        near_slope = (values[1 + 2 * one, 0] - centre) / near
        bend = (near_slope - (values[2 + 2 * one, 0] - centre) / far) / (near - far)
        vectors[_GRADIENT, one] = near_slope - bend * near
        curvature[one, one] = -2 * bend
        vectors[_DRIFT, one] = (values[1 + 2 * one, 2] - values[0, 2]) / near
        if paired and one:
            # The level is the sinh of its coordinate.
            rise = (values[1 + 2 * one, 3] - values[2 + 2 * one, 3]) * math.cosh(vectors[POINT, 0])
            curvature[one, 0] = rise / (far - near)
        for other in range(paired, one):
            if pair < len(values):
                cross = values[pair, 0] - values[1 + 2 * one, 0] - values[1 + 2 * other, 0] + centre
                curvature[one, other] = -cross / (near * vectors[_NEAR, other])
            pair += 1


@helper
def _solve(vectors: Array, curvature: Array, factor: Array, damping: float) -> float:
    """By L D L': (curvature + damping) step = gradient, over the free axes.

    Returns the step's largest part, which is infinite if the matrix is not positive.
    """
    size, step, free = len(curvature), vectors[_STEP], vectors[_FREE]
    # L lies below the diagonal of `factor`, L D above it, and the inverse of D on it.
    for one in range(size):
        pivot, step[one] = (
            curvature[one, one] * free[one] + damping,
            vectors[_GRADIENT, one] * free[one],
        )
        for other in range(one):
            value = curvature[one, other] * free[one] * free[other]
            for index in range(other):
                value -= factor[index, one] * factor[other, index]
            factor[other, one], factor[one, other] = value, value * factor[other, other]
            pivot -= value * factor[one, other]
            step[one] -= factor[one, other] * step[other]
        if not pivot > 0:
            return math.inf
        factor[one, one] = 1 / pivot
    largest = 0.0
    for one in range(size - 1, -1, -1):
        step[one] *= factor[one, one]
        for other in range(one + 1, size):
            step[one] -= factor[other, one] * step[other]
        largest = max(largest, abs(step[one]))
    return largest


@helper
def _choose_step(
    axes: Array, vectors: Array, matrices: Array, radius: float
) -> tuple[float, float, bool]:
    """Set the trial point. Returns the step's length, the gain that it promises, and whether it is
    Newton's own, to the top of a concave model.
    """
    size, point = len(axes), vectors[POINT]
    steepest = 0.0
    for index in range(size):
        vectors[_FREE, index] = 1.0
        vectors[_STEP, index] = vectors[_GRADIENT, index]
    length = damping = 0.0
    for attempt in range(size + 1):
        # An axis rests on its bound while the gradient, or then the step, points out of the box.
        changed = attempt == 0
        for index in range(size):
            move, axis = vectors[_STEP, index], axes[index]
            if point[index] <= axis.x_low if move < 0 else move > 0 and point[index] >= axis.x_high:
                vectors[_FREE, index], changed = 0.0, True
            steepest = max(steepest, abs(vectors[_GRADIENT, index]) * vectors[_FREE, index])
        if not changed:
            break
        damping = _UNDAMPED
        for _ in range(100):
            length = _solve(vectors, matrices[0], matrices[1], damping)
            if length <= 2 * radius:
                break
            damping = max(3 * damping, 0.02 * steepest / radius)
    shrink = min(1.0, radius / length)
    promise = 0.0
    for index in range(size):
        promise += 0.5 * vectors[_GRADIENT, index] * vectors[_STEP, index]
        moved = point[index] + shrink * vectors[_STEP, index]
        vectors[_TRIAL, index] = min(max(moved, axes[index].x_low), axes[index].x_high)
    return shrink * length, promise, shrink == 1 and damping == _UNDAMPED


@inline
def _is_beaten(space: SearchSpace, length: float, promise: float) -> bool:
    """Whether a direct step leads to the best peak so far, or to a clearly lower one."""
    lead, distance = space.values[BEST_SLOT, 0] - space.values[POINT_SLOT, 0], 0.0
    for index in range(len(space.matrices[0])):
        distance = max(distance, abs(space.vectors[_TRIAL, index] - space.vectors[BEST, index]))
    return bool(lead > 0 and length < 0.5 and (distance < 0.1 or lead > 4 * promise + 0.05))


@inline
def _is_broad(space: SearchSpace) -> bool:
    """Whether the peak is so much wider than the stencil that its differences are true."""
    sharpest, curvature = 0.0, space.matrices[0]
    for index in range(len(curvature)):
        sharpest = max(sharpest, curvature[index, index] * space.vectors[_NEAR, index] ** 2)
    return sharpest < _SHARP


@linked(types.boolean)
def climb(problem: Problem, extent: Extent) -> bool:
    """Move the point uphill to a peak. Returns whether no step from there promises a gain."""
    search, space = problem.search, problem.space
    vectors, values = space.vectors, space.values
    copy(vectors[POINT], vectors[_TRIAL])
    values[POINT_SLOT, 0] = summit = -math.inf
    radius, length, size = _WIDEST_STEP, 0.0, len(search.axes)
    paired = _first_paired(problem)
    whole = 1 + 2 * size + (size - paired) * (size - paired - 1) // 2
    total, rough = 0, extent.in_singles and extent.failures <= FEW_FAILURES
    for index in range(size):
        vectors[_DRIFT, index] = space.matrices[0, index, index] = 0.0
    for step in range(_MOST_STEPS):
        # After a short step the cross terms have hardly changed, and may not be worth more lanes.
        brief = min(whole, (2 * size // WIDTH + 1) * WIDTH)
        total = brief if total == whole and length < 0.5 else whole
        finite = _evaluate_stencil(problem, extent, total, rough)
        if rough and not finite:
            copy(vectors[POINT], vectors[_TRIAL])
            values[POINT_SLOT, 0], rough, total = -math.inf, False, 0
            continue
        accepted = values[STENCIL_SLOT, 0] > values[POINT_SLOT, 0]
        if accepted:
            copy(values[STENCIL_SLOT], values[POINT_SLOT])
            copy(vectors[_TRIAL], vectors[POINT])
            if not finite:
                # The stencil crosses the edge of where the likelihood exists.
                return False
            stencil = values[STENCIL_SLOT : STENCIL_SLOT + total]
            _differentiate(stencil, vectors, space.matrices[0], paired)
            radius = min(max(radius, 2 * length), _WIDEST_STEP)
        elif values[POINT_SLOT, 0] == -math.inf:
            return False
        else:
            radius = length / 4
        length, promise, direct = _choose_step(search.axes, vectors, space.matrices, radius)
        if direct and promise < _FALSE_PROMISE and not rough:
            # On a very sharp peak the differences err enough to promise a gain that is not there.
            summit = values[POINT_SLOT, 0] + 10 * _FALSE_PROMISE
        noise = 1e-14 * (abs(values[POINT_SLOT, 0]) + extent.failures)
        if not (rough or promise > search.tolerance + noise):
            if accepted or promise < 1e-4 * radius or radius > 1e-6:
                return True
            break
        if direct and _is_beaten(space, length, promise):
            break
        enough = rough and direct and search.tolerance >= r.CLOSE and _is_broad(space)
        if enough and accepted and promise < search.tolerance:
            return True
        # A damped step is short, and need only stand out from the noise.
        least = _ROUGH_PROMISE * (1.0 if direct else max(extent.failures / FEW_FAILURES, 0.05))
        useful = promise > least or (enough and accepted)
        useful = useful and radius > _ROUGH_DIFFERENCE and step < _ROUGH_STEPS
        if rough and not useful:
            if not (direct and length < 1.0):
                copy(vectors[POINT], vectors[_TRIAL])
            values[POINT_SLOT, 0], rough, total = -math.inf, False, whole
            radius = max(radius, 1.0)
    return bool(values[POINT_SLOT, 0] < summit)
