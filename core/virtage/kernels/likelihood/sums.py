"""Sums over the intervals that `intervals.py` stores, in the type that the growth has."""

from virtage.kernels import records as r
from virtage.kernels.baselines import WIDEST, fall_over, gain_over
from virtage.kernels.frailty import unlikeness
from virtage.kernels.jit import hot_loop, inline, linked
from virtage.kernels.lane_math import exp, fade
from virtage.kernels.lane_memory import raw, raw_like
from virtage.kernels.lanes import TWO_LANES, Lanes, any_lane, like, spread
from virtage.kernels.likelihood.intervals import (
    ALIKE,
    FAILURES,
    PLACE,
    STOP,
    Intervals,
    store_intervals,
)
from virtage.kernels.likelihood.workspace import PER_RUN, Workspace
from virtage.kernels.records import Histories, Layout


@inline
def _run_moments(
    work: Workspace, first: int, run: int, growth: Lanes, highest: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """S = sum of g [exp(growth u)] over a run, and its two derivatives in the growth."""
    marks = raw(work.runs)
    ends = raw_like(work.scratch, growth)
    widths = raw_like(work.widths, growth)
    stop = marks[PER_RUN * run + STOP]
    risk = like(raw(work.risks)[marks[PER_RUN * run + PLACE]], growth)
    tops = means = squares = like(0.0, growth)
    if not marks[PER_RUN * run + ALIKE]:
        end = top = width = fall = tops
        # Each round sums the interval before its own, so that no sum waits for an exponential.
        for position in range(first, stop):
            gain, once, twice, _ = gain_over(top, end, width, fall)
            tops, means, squares = tops + gain, means + once, squares + twice
            end, width = ends[position] - highest, widths[position]
            top, fall = fade(growth * end + risk), fall_over(width, growth)
        gain, once, twice, _ = gain_over(top, end, width, fall)
        tops, means, squares = tops + gain, means + once, squares + twice
        return spread(tops), spread(means), spread(squares)
    width = widths[stop - 1]
    # Minimal repair takes nothing away.
    for position in range(first, stop if any_lane(width > 0.0) else first):
        end = ends[position] - highest
        top = fade(growth * end + risk)
        tops, means, squares = tops + top, means + top * end, squares + top * end * end
    loss = fall_over(width, growth) if any_lane(width < WIDEST) else 0.0 * width - 1.0
    reach = width * (1.0 + loss)
    second = (2.0 * means - tops * width) * reach - squares * loss
    return spread(0.0 - tops * loss), spread(tops * reach - means * loss), spread(second)


@hot_loop
def moments(
    work: Workspace, runs: int, growth: Lanes, highest: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    total, first, second, position = spread(0.0), spread(0.0), spread(0.0), 0
    for run in range(runs):
        own = _run_moments(work, position, run, growth, highest)
        total, first, second = total + own[0], first + own[1], second + own[2]
        position = raw(work.runs)[PER_RUN * run + STOP] + 0
    return total, first, second


@hot_loop
def _unlikeness(
    work: Workspace, sums: Intervals, growth: Lanes, factor: Lanes, variance: Lanes
) -> tuple[Lanes, Lanes]:
    """Summed over the systems, with the compensator, which is `factor` times S."""
    value, compensator, own, position = spread(0.0), spread(0.0), spread(0.0), 0
    highest, marks = like(sums.highest, growth), raw(work.runs)
    for run in range(sums.runs):
        own += factor * _run_moments(work, position, run, growth, highest)[0]
        position, failures = marks[PER_RUN * run + STOP] + 0, marks[PER_RUN * run + FAILURES] + 0
        if failures >= 0:
            value += unlikeness(variance, failures, own)
            compensator, own = compensator + own, spread(0.0)
    return value, compensator


@linked(TWO_LANES)
def power_law_likelihood(
    layout: Layout, work: Workspace, data: Histories, kind: Lanes
) -> tuple[Lanes, Lanes]:
    """log L at `work.theta`, and the compensator."""
    sums, shape = store_intervals(layout, work, data, kind), like(work.theta[r.GROWTH], kind)
    level, growth = work.theta[r.LEVEL], spread(shape)
    value = sums.failures * level + (growth - 1.0) * sums.total + sums.constant
    factor = exp(level + growth * sums.highest) / growth
    if layout.frailty >= 0:
        term, compensator = _unlikeness(work, sums, shape, factor, work.theta[layout.frailty])
        return value + term, compensator
    compensator = factor * moments(work, sums.runs, shape, like(sums.highest, kind))[0]
    return value - compensator, compensator
