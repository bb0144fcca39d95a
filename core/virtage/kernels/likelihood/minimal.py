"""Frailty under minimal repair. An age is then a time, so a system's sums close at its end."""

from virtage.kernels import records as r
from virtage.kernels.effects import take_risks
from virtage.kernels.frailty import count_term, exposure_term
from virtage.kernels.jit import inline, linked
from virtage.kernels.lane_math import exp, expm1, log, log1p
from virtage.kernels.lane_memory import raw
from virtage.kernels.lanes import TWO_LANES, Lanes, any_lane, spread
from virtage.kernels.likelihood.workspace import Workspace
from virtage.kernels.records import Histories, Layout

# A product within these can take one more time, and stay a double.
_SMALL, _LARGE = 1e-250, 1e250


@inline
def ages_are_times(layout: Layout, work: Workspace) -> bool:
    holds = not (layout.varying or any_lane(work.theta[r.SHIFT] > 0.0))
    for action in range(len(layout.effects)):
        holds = holds and layout.effects[action].kind == r.ABAO
    return holds


@inline
def _watched(level: Lanes, growth: Lanes, start: float, end: float) -> Lanes:
    """The compensator's gain, times the growth."""
    whole = exp(level + growth * log(end))
    return whole if start == 0 else 0.0 - whole * expm1(growth * -log1p((end - start) / start))


@linked(TWO_LANES)
def minimal_likelihood(layout: Layout, work: Workspace, data: Histories) -> tuple[Lanes, Lanes]:
    """log L of a power law at `work.theta`, and the compensator."""
    take_risks(layout, work.theta, data.covariates, work.risks)
    growth, variance = work.theta[r.GROWTH], work.theta[layout.frailty]
    value, compensator, inverse = spread(0.0), spread(0.0), 1.0 / growth
    logs, product, most, counts = 0.0, 1.0, 0, raw(work.runs)
    for system in range(len(data.offsets) - 1):
        rows = data.rows[data.offsets[system] : data.offsets[system + 1]]
        level, own = work.theta[r.LEVEL] + work.risks[system], spread(0.0)
        failures, start, end = 0, 0.0, 0.0
        for position in range(len(rows)):
            row = rows[position]
            if not row.observed:
                if end > start:
                    own += _watched(level, growth, start, end)
                start = row.time
            elif row.action == r.CM:
                failures, product = failures + 1, product * row.time
                if not _SMALL < product < _LARGE:
                    logs, product = logs + log(product), 1.0
            end = row.time
        if end > start:
            own += _watched(level, growth, start, end)
        # Systems with as many failures share a term. No count passes the rows, which size `counts`.
        for count in range(most, failures):
            counts[count] = 0
        if failures:
            counts[failures - 1] += 1
        most = max(most, failures)
        value += failures * level - exposure_term(variance, failures, own * inverse)
        compensator += own * inverse
    for count in range(most):
        if counts[count]:
            value += (counts[count] + 0.0) * count_term(variance, count + 1)
    return value + (growth - 1.0) * (logs + log(product)), compensator
