"""The `plan` job: the present and each past origin are fitted side by side."""

from functools import partial

from virtage.histories.fleet import Fleet
from virtage.histories.tree import grouped_by_parts
from virtage.jobs.plan.assembly import assemble
from virtage.jobs.plan.options import PlanOptions, fit_work
from virtage.jobs.plan.result import Plan, keep_with
from virtage.jobs.plan.summary import summary
from virtage.jobs.plan.track_record import add_backtest, origins
from virtage.plant.backtest import score_origin
from virtage.plant.priors import PRIORS
from virtage.plant.record import Record
from virtage.steps import Piece, Steps


def plan_steps(fleet: Fleet, options: PlanOptions) -> Steps[Plan]:
    record, work = Record.of(grouped_by_parts(fleet)), fit_work(fleet)
    times, untested = origins(record, options.horizon)
    settings = options.horizon, options.year(record), options.confidence, PRIORS
    present, *scores = yield [
        Piece(partial(assemble, record, options), 3 * work),
        *(Piece(partial(score_origin, record, time, *settings), work) for time in times),
    ]
    plan: Plan = present[0]
    keep_with(plan, present[1])
    add_backtest(plan, record, [each for each in scores if each], untested)
    plan.summary = summary(plan)
    return plan
