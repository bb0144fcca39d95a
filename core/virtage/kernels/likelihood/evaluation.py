"""The log-likelihood of a fleet, by the fastest way that its model allows."""

import math

from virtage.arrays import Array
from virtage.kernels.effects import take_logs
from virtage.kernels.jit import kernel, linked
from virtage.kernels.lane_memory import get_lane, set_lane
from virtage.kernels.lanes import TWO_LANES, WIDTH, Lanes, every_lane, singles, spread
from virtage.kernels.likelihood.filtering import filter_system
from virtage.kernels.likelihood.minimal import ages_are_times, minimal_likelihood
from virtage.kernels.likelihood.renewals import renewal_likelihood
from virtage.kernels.likelihood.stepped import stepped_likelihood
from virtage.kernels.likelihood.sums import power_law_likelihood
from virtage.kernels.likelihood.workspace import Workspace
from virtage.kernels.records import EXACT, Histories, Layout


@linked(TWO_LANES)
def filter_fleet(
    layout: Layout, work: Workspace, data: Histories, tolerance: float, rough: bool, trace: Array
) -> tuple[Lanes, Lanes]:
    """The log-likelihood at `work.theta`, and the compensator's mean given the data.

    A `rough` one may be in singles. A workspace with room for the rows asks for the faster sums of
    a power law.
    """
    if len(work.runs) and len(trace) == 0:
        if layout.step:
            return stepped_likelihood(layout, work, data), spread(math.nan)
        if layout.frailty >= 0 and ages_are_times(layout, work):
            return minimal_likelihood(layout, work, data)
        if rough:
            return power_law_likelihood(layout, work, data, singles(0.0))
        return power_law_likelihood(layout, work, data, spread(0.0))
    if layout.only_renewals and (len(trace) == 0 or trace.shape[1] == 1):
        found = spread(math.nan), spread(0.0)
        if rough:
            found = renewal_likelihood(layout, work, data, tolerance, trace, singles(0.0))
        if not every_lane(found[0] == found[0]):
            found = renewal_likelihood(layout, work, data, tolerance, trace, spread(0.0))
        if every_lane(found[0] == found[0]):
            return found
    log_likelihood, compensator = spread(0.0), spread(0.0)
    take_logs(layout, work.theta, work.logs)
    for system in range(len(data.offsets) - 1):
        first, last = data.offsets[system], data.offsets[system + 1]
        own = filter_system(
            layout, work, data, system, tolerance, trace[first:last], work.births[0, :0]
        )
        log_likelihood += own[0]
        compensator += own[1]
    return log_likelihood, compensator


@kernel
def evaluate(
    layout: Layout, work: Workspace, data: Histories, thetas: Array, trace: Array, out: Array
) -> None:
    """The log-likelihood at each of `thetas`. Give a `trace` only with a single one."""
    for first in range(0, len(thetas), WIDTH):
        for lane in range(WIDTH):
            for index in range(thetas.shape[1]):
                set_lane(work.theta, index, lane, thetas[min(first + lane, len(thetas) - 1), index])
        work.risks[0] = filter_fleet(layout, work, data, EXACT, False, trace)[0]
        for lane in range(min(WIDTH, len(thetas) - first)):
            out[first + lane] = get_lane(work.risks, 0, lane)
