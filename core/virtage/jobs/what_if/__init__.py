"""The `what_if` job: scenarios on a plan's stored model. In Python it is the plan's own method."""

from virtage.jobs.kind import Kind
from virtage.jobs.what_if.options import WhatIfOptions
from virtage.jobs.what_if.result import WhatIf

KIND = Kind(
    name="what_if",
    summary="Project changes to a plant from a plan's model, beside that plan's forecast.",
    data="plan",
    options=WhatIfOptions,
    result=WhatIf,
    kernels="plant",
    example={
        "plan": "0123456789abcdef0123456789abcdef",
        "scenarios": [
            {"name": "Two more pumps", "changes": [{"kind": "add", "group": "Pumps", "count": 2}]},
            {"name": "Less PM", "changes": [{"kind": "pm_interval", "every": 120}]},
        ],
    },
)
