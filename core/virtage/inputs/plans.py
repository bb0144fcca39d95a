"""What planners choose: PM policies, costs, and when a simulation stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from virtage import limits
from virtage.errors import InputError, pointer, quoted
from virtage.fields import about
from virtage.inputs.models.setup import Setup

TIME_LIMITS = {"ge": limits.SHORTEST_TIME, "le": limits.LONGEST_TIME}
TunableKind = Literal["periodic", "virtual_age", "intensity", "failure_probability"]


@dataclass(frozen=True)
class Policy:
    """When PM is done."""

    kind: TunableKind | Literal["at_times"] = about("What triggers it.")
    every: float | None = about("For `periodic`, the interval.", None, **TIME_LIMITS)
    times: list[float] | None = about("For `at_times`, the ages.", None, max_length=100_000)
    level: float | None = about(
        "The virtual age, the intensity, or the probability of having failed since the last "
        "maintenance, that triggers PM.",
        None,
        gt=0,
    )
    action: str | None = about("One of the model's `actions`. Absent: its `pm`.", None)

    @property
    def setting(self) -> float:
        return self.every or self.level or 0.0


Policies: TypeAlias = Policy | list[Policy] | None


def listed(policies: Policies) -> list[Policy]:
    return [policies] if isinstance(policies, Policy) else list(policies or [])


def check_action(setup: Setup, action: str | None, *path: object) -> int:
    if action is not None and action not in (*setup.model.actions, *setup.fleet.action_names):
        detail = f'the model has no action {quoted(action)}; add it to "actions", or leave it out'
        raise InputError(pointer(*path, "action"), detail)
    return setup.action_code(action)


def check_policies(
    setup: Setup, policies: Policies, span: float, path: Sequence[object]
) -> list[int]:
    """The actions that the policies use over `span`."""
    if len(listed(policies)) > limits.ACTIONS:
        raise InputError(pointer(*path), f"the limit is {limits.ACTIONS} policies")
    actions = []
    for index, policy in enumerate(listed(policies)):
        here = tuple(path) if policy is policies else (*path, index)
        needed = {"periodic": "every", "at_times": "times"}.get(policy.kind, "level")
        for name in ("every", "times", "level"):
            if (getattr(policy, name) is None) == (name == needed):
                detail = f'a policy of kind {policy.kind} takes "{needed}" and no other setting'
                raise InputError(pointer(*here, name), detail)
        if policy.kind == "failure_probability" and policy.setting >= 1:
            raise InputError(pointer(*here, "level"), "a probability must be below 1")
        if not all(
            limits.SHORTEST_TIME <= time <= limits.LONGEST_TIME for time in policy.times or ()
        ):
            raise InputError(pointer(*here, "times"), "PM times must be positive ages")
        if policy.every and span / policy.every > limits.EVENTS:
            detail = f"this is more than the limit of {limits.EVENTS:,} PM a system; lengthen it"
            raise InputError(pointer(*here, "every"), detail)
        actions.append(check_action(setup, policy.action, *here))
    return actions


def planned_count(policies: Policies, span: float) -> float:
    """How many PM the calendar policies give one system."""
    return sum(
        span / each.every if each.every else len(each.times or ()) for each in listed(policies)
    )


@dataclass(frozen=True, kw_only=True)
class Stop:
    """When each simulated system stops. With both, whichever comes first."""

    time: float | None = about("At this age.", None, **TIME_LIMITS)
    failures: int | None = about("At this many failures.", None, ge=1, le=limits.EVENTS)


@dataclass(frozen=True)
class UncertainCost:
    """A log-normal cost."""

    mean: float = about("Its mean.", ge=1e-30, le=1e30)
    sd: float = about("Its standard deviation.", ge=0, le=1e30)


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What maintenance costs, at today's prices."""

    cm: float | UncertainCost = about("A failure with its repair.")
    pm: float | UncertainCost = about("One PM.", 0.0)
    actions: dict[str, float | UncertainCost] = about(
        "Named kinds of PM that cost otherwise than `pm`.", dict, max_length=limits.ACTIONS
    )
    inflation: float = about("The yearly rise in prices: 0.05 is 5%.", 0.0, gt=-1, le=10)
    discount: float = about("The yearly discount rate.", 0.0, gt=-1, le=10)
    year: float = about("A year, in the data's unit of time.", 365.0, **TIME_LIMITS)

    @property
    def log_growth(self) -> float:
        """A cost at time t is worth exp(t * this) times as much today."""
        return (math.log1p(self.inflation) - math.log1p(self.discount)) / self.year

    def check(self, actions: Sequence[str], horizon: float) -> None:
        named = {("actions", name): cost for name, cost in self.actions.items()}
        for path, cost in [(("cm",), self.cm), (("pm",), self.pm), *named.items()]:
            if not isinstance(cost, UncertainCost) and not 0 <= cost <= 1e30:
                raise InputError(pointer("costs", *path), "a cost lies between 0 and 1e30")
        for name in set(self.actions) - set(actions):
            detail = f'the model has no action {quoted(name)}; add it to its "actions"'
            raise InputError(pointer("costs", "actions", name), detail)
        if self.log_growth * horizon > 100:
            detail = 'prices would grow without measure; give "year" in the data\'s unit of time'
            raise InputError("/costs/year", detail)
