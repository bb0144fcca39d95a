"""What the options of every job share.

`check` refuses what can be known beforehand, and returns the work expected: events times refits,
weighted by the cost of the model.
"""

import dataclasses
import secrets
from dataclasses import dataclass
from typing import Any, Self

from virtage import limits
from virtage.errors import InputError
from virtage.fields import about
from virtage.histories.fleet import Fleet


@dataclass(frozen=True, kw_only=True)
class Options:
    def check(self, subject: Any, /) -> float:
        """`subject` is the fleet, or for a job that works on a plan, what that has kept."""
        raise NotImplementedError

    def seeded(self) -> Self:
        return self


@dataclass(frozen=True, kw_only=True)
class Seeded(Options):
    seed: int | None = about(
        "The same request and seed give the same result. Absent: drawn.", None, ge=0, le=limits.SEED
    )

    def seeded(self) -> Self:
        if self.seed is not None:
            return self
        return dataclasses.replace(self, seed=secrets.randbelow(limits.SEED))


@dataclass(frozen=True, kw_only=True)
class Confident:
    confidence: float = about("The confidence of intervals.", 0.95, ge=0.01, le=0.9999)


@dataclass(frozen=True, kw_only=True)
class Rejecting:
    level: float = about("Reject at p-values up to this.", 0.05, gt=0, lt=1)


def check_failures(fleet: Fleet) -> None:
    if not fleet.failures:
        detail = 'there is nothing to fit or test: no failure was observed; add events of type "CM"'
        raise InputError("/data/systems", detail)
