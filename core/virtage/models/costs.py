"""What maintenance costs."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from virtage import limits
from virtage.errors import InputError, pointer, quoted
from virtage.fields import about

_MONEY = {"ge": 0, "le": 1e30}


@dataclass(frozen=True)
class UncertainCost:
    """A log-normal cost."""

    mean: float = about("Its mean.", ge=1e-30, le=1e30)
    sd: float = about("Its standard deviation.", **_MONEY)


class Absent(float):
    """A default that a job can tell from the same number given on purpose. It is stored as null."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: Callable[[type], Any]) -> Any:
        return handler(float)


Cost: TypeAlias = float | UncertainCost


@dataclass(frozen=True, kw_only=True)
class GroupCosts:
    """One group's costs, where they differ from the plant's."""

    cm: Cost | None = about("A failure with its repair.", None)
    pm: Cost | None = about("One PM, of any kind.", None)
    downtime: float | None = about("An hour of downtime.", None, **_MONEY)
    replacement: float | None = about("A new asset, installed.", None, **_MONEY)
    salvage: float | None = about("What a replaced asset sells for.", None, **_MONEY)


@dataclass(frozen=True, kw_only=True)
class ComponentCosts:
    """One component's costs. They serve only to choose its change-out age."""

    cm: Cost | None = about("Its failure, with the repair.", None)
    pm: Cost | None = about("Its planned change-out.", None)


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What maintenance costs, at today's prices. `plan` takes what is missing from the records."""

    cm: Cost | None = about("A failure with its repair. Only `plan` can do without it.", None)
    pm: Cost | None = about("One PM. Absent or null, `plan` takes it from the records.", Absent(0))
    actions: dict[str, Cost] = about(
        "Named kinds of PM that cost otherwise than `pm`.", dict, max_length=limits.ACTIONS
    )
    inflation: float | None = about(
        "The yearly rise in prices: 0.05 is 5%. Absent or null, it is 0, but `plan` lets recorded "
        "prices follow their own trend.",
        Absent(0),
        gt=-1,
        le=10,
    )
    discount: float = about("The yearly discount rate.", 0.0, gt=-1, le=10)
    year: float = about(
        "A year, in the data's unit of time. `plan` needs it only if that is unknown.",
        365.0,
        **limits.TIME_LIMITS,
    )
    downtime: float | None = about("For `plan`: an hour of downtime, on top.", None, **_MONEY)
    replacement: float | None = about("For `plan`: a new asset, installed.", None, **_MONEY)
    salvage: float | None = about("For `plan`: what a replaced asset sells for.", None, **_MONEY)
    groups: dict[str, GroupCosts] = about("For `plan`: by group.", dict, max_length=limits.GROUPS)
    components: dict[str, ComponentCosts] = about(
        "For `plan`: by component.", dict, max_length=limits.LABELS
    )

    @property
    def yearly_log_growth(self) -> float:
        return math.log1p(self.inflation or 0) - math.log1p(self.discount)

    @property
    def log_growth(self) -> float:
        """A cost at time t is worth exp(t * this) times as much today."""
        return self.yearly_log_growth / self.year

    def without_defaults(self) -> "Costs":
        """Return the same with None for what is `Absent`, as JSON has it."""
        absent = [name for name, value in vars(self).items() if isinstance(value, Absent)]
        return replace(self, **dict.fromkeys(absent))  # type: ignore[arg-type]

    def _amounts(self) -> Iterator[tuple[tuple[str, ...], Cost | None]]:
        yield from ((("cm",), self.cm), (("pm",), self.pm))
        yield from ((("actions", name), cost) for name, cost in self.actions.items())
        for field in ("groups", "components"):
            for name, own in getattr(self, field).items():
                yield from (((field, name, "cm"), own.cm), ((field, name, "pm"), own.pm))

    def check_amounts(self, years: float) -> None:
        for path, cost in self._amounts():
            if not isinstance(cost, UncertainCost | None) and not 0 <= cost <= 1e30:
                raise InputError(pointer("costs", *path), "a cost lies between 0 and 1e30")
        if self.yearly_log_growth * years > 100:
            detail = 'prices would grow without measure; give "year" in the data\'s unit of time'
            raise InputError("/costs/year", detail)

    def check(self, actions: Sequence[str], horizon: float) -> None:
        """For the jobs that work from a model."""
        if self.cm is None:
            raise InputError("/costs/cm", "this field is required")
        for name in ("downtime", "replacement", "salvage", "groups", "components"):
            if getattr(self, name):
                raise InputError(f"/costs/{name}", "only `plan` uses this; leave it out")
        self.check_amounts(horizon / self.year)
        for name in set(self.actions) - set(actions):
            detail = f'the model has no action {quoted(name)}; add it to its "actions"'
            raise InputError(pointer("costs", "actions", name), detail)
