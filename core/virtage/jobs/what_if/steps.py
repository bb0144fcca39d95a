"""The `what_if` job, which is one piece."""

from functools import partial

from virtage.jobs.plan.scenarios.answers import what_if
from virtage.jobs.plan.scenarios.roster import KeptPlan
from virtage.jobs.what_if.options import WhatIfOptions
from virtage.jobs.what_if.result import WhatIf
from virtage.steps import Steps, single


def what_if_steps(kept: KeptPlan, options: WhatIfOptions) -> Steps[WhatIf]:
    run = partial(what_if, kept, options.scenarios, options.seed)
    return (yield from single(run, options.check(kept)))
