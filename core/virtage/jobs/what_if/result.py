"""What `what_if` returns. A plan gives one too, so it is defined there."""

from virtage.jobs.plan.scenarios.result import WhatIf

__all__ = ["WhatIf"]
