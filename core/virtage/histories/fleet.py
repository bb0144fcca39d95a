"""Validated histories, as flat arrays with offsets."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, Literal

import numpy as np

from virtage.arrays import Array
from virtage.errors import Notice
from virtage.histories.data import Data, Reading
from virtage.histories.writing import write_data

CM, PM = 0, 1
"""An event's action. Named kinds of PM follow."""

BY_SILENCE: Final = "retired_by_silence"
OF_SYSTEMS = ("starts", "ends", "origins", "retired", "new")
OF_EVENTS = ("times", "actions", "degrees")


@dataclass(frozen=True, eq=False)
class Fleet:
    """Events are sorted by system, time and action. An action above PM indexes `action_names`."""

    ids: list[str]
    groups: list[str | None]
    covariates: list[dict[str, float | str]]
    starts: Array
    ends: Array
    offsets: Array
    times: Array
    actions: Array
    degrees: Array
    action_names: list[str] = dataclasses.field(default_factory=list)
    resolution: float = 0.0
    unit: str | None = None
    warnings: list[Notice] = dataclasses.field(default_factory=list)
    count: str = "failures"  # which events were made the process
    reading: list[str] = dataclasses.field(default_factory=list)  # how an import went
    # By system and in order, with ages for times. Empty if no system has any.
    readings: list[list[Reading]] = dataclasses.field(default_factory=list)
    # Of `fields.py`, those that any event or system has. An event's unknown value is NaN, and its
    # text is a place in that field's `names`.
    details: dict[str, Array] = dataclasses.field(default_factory=dict)
    names: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    traits: dict[str, list[Any]] = dataclasses.field(default_factory=dict)
    meter_unit: str | None = None
    component_rules: list[str] = dataclasses.field(default_factory=list)  # that read its orders
    # The first and last day number of each stretch in which failures went unrecorded, in order.
    unobserved: list[tuple[float, float]] = dataclasses.field(default_factory=list)
    # The same systems with their events as recorded, where that is more than those that count.
    recorded: "Fleet | None" = None
    # The rest are None where nothing is known, and NaN for each system or event that is not.
    origins: Array | None = None  # the day number of age 0
    retired: Array | None = None  # 1 or 0
    new: Array | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def unused(cls, covariates: list[dict[str, float | str]]) -> "Fleet":
        """New systems without a history, one for each set of covariates."""
        count, nothing = len(covariates), np.zeros(0)
        return cls(
            ids=[str(number + 1) for number in range(count)],
            groups=[None] * count,
            covariates=covariates,
            starts=np.zeros(count),
            ends=np.zeros(count),
            offsets=np.zeros(count + 1, np.int64),
            times=nothing,
            actions=nothing.astype(np.int32),
            degrees=nothing,
        )

    @property
    def orders(self) -> "Fleet":
        """Every order with its own details, though several may count as one event, or as none."""
        return self.recorded or self

    @property
    def costs(self) -> Array | None:
        return self.details.get("cost")

    @property
    def downtimes(self) -> Array | None:
        return self.details.get("downtime")

    @property
    def mode_names(self) -> list[str]:
        return self.names.get("mode", [])

    @cached_property
    def is_opening(self) -> Array:
        """Whether each event is a failure at age 0, which no running time led up to."""
        return np.asarray((self.times == 0) & (self.actions == CM))

    @cached_property
    def is_first(self) -> Array:
        """Whether each event is the first of its system, time and action."""
        first = np.ones(len(self.times), bool)
        first[1:] = self.times[1:] != self.times[:-1]
        first[1:] |= (self.actions[1:] != self.actions[:-1]) | (self.owners[1:] != self.owners[:-1])
        return first

    @cached_property
    def event_of_order(self) -> Array:
        """The event that each of the `orders` counts as; -1 for an opening failure."""
        counted = ~self.orders.is_opening
        return np.where(counted, np.cumsum(self.orders.is_first & counted) - 1, -1)

    def with_mode(self, mode: int) -> Array:
        """Tell of each event whether one of its orders has the mode at this place."""
        events = self.event_of_order[self.orders.details["mode"] == mode]
        return np.bincount(events[events >= 0], minlength=len(self.times)) > 0

    def mode_counts(self, places: Array) -> Array:
        """Count, for each mode, the events that have one of the orders at these places."""
        events, modes = self.event_of_order[places], self.orders.details["mode"][places]
        wanted = ~np.isnan(modes)
        pairs = np.unique(events[wanted] * len(self.mode_names) + modes[wanted].astype(int))
        return np.bincount(pairs % len(self.mode_names), minlength=len(self.mode_names))

    @cached_property
    def owners(self) -> Array:
        """The system of each event."""
        return np.repeat(np.arange(len(self)), self.offsets[1:] - self.offsets[:-1])

    @cached_property
    def observed(self) -> Array:
        """Whether each event lies in its system's window (start, end]."""
        return np.asarray(self.times > self.starts[self.owners])

    @cached_property
    def failed(self) -> Array:
        """Whether each event is an observed failure."""
        return np.asarray(self.observed & (self.actions == CM))

    @property
    def time_watched(self) -> float:
        """Summed over the systems."""
        return float((self.ends - self.starts).sum())

    @cached_property
    def failures(self) -> int:
        return int(np.count_nonzero(self.failed))

    @property
    def preventive(self) -> int:
        return int(np.count_nonzero(self.actions >= PM))

    @cached_property
    def failure_counts(self) -> Array:
        return np.bincount(self.owners[self.failed], minlength=len(self))

    @cached_property
    def ended_by_failure(self) -> Array:
        ended = np.zeros(len(self), bool)
        ended[self.owners[self.failed & (self.times == self.ends[self.owners])]] = True
        return ended

    @cached_property
    def ended_by_event(self) -> Array:
        ended = np.zeros(len(self), bool)
        ended[self.owners[self.times == self.ends[self.owners]]] = True
        return ended

    @property
    def retired_by_silence(self) -> Array:
        """By system: whether it is marked as retired only because its orders stopped."""
        return np.array(self.traits.get(BY_SILENCE, [None] * len(self)), bool)

    @property
    def dated(self) -> bool:
        """Whether every age has its place on the calendar."""
        return self.origins is not None and not np.isnan(self.origins).any()

    def flags(self, name: Literal["retired", "new", "origins"]) -> Array:
        """Return each system's value, which is NaN where it is unknown."""
        known: Array | None = getattr(self, name)
        return np.full(len(self), np.nan) if known is None else known

    @cached_property
    def known_retired(self) -> Array:
        """By system: whether the data say that it left service."""
        return np.asarray(self.flags("retired") == 1)

    @property
    def all_retired(self) -> bool:
        return bool(self.known_retired.all())

    def _taken(self, names: Sequence[str], chosen: Array) -> dict[str, Any]:
        columns = {name: getattr(self, name) for name in names}
        return {name: each[chosen] for name, each in columns.items() if each is not None}

    def _events_taken(self, chosen: Array) -> dict[str, Any]:
        details = {name: values[chosen] for name, values in self.details.items()}
        return {**self._taken(OF_EVENTS, chosen), "details": details}

    def ungrouped(self) -> "Fleet":
        """Return the same systems as one group."""
        return dataclasses.replace(self, groups=[None] * len(self))

    def keep(self, events: Array) -> "Fleet":
        """With only these events, which must stay in the order of their systems."""
        offsets = np.searchsorted(self.owners[events], np.arange(len(self) + 1))
        return dataclasses.replace(
            self,
            offsets=offsets,
            warnings=list(self.warnings),
            recorded=None,
            **self._events_taken(events),
        )

    def action_name(self, action: int) -> str | None:
        return self.action_names[action - PM - 1] if action > PM else None

    def select(self, systems: Sequence[int] | Array) -> "Fleet":
        """Some of the systems, without the warnings that belong to the whole."""
        chosen = np.asarray(systems, np.int64)
        sizes = self.offsets[chosen + 1] - self.offsets[chosen]
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        events = np.repeat(self.offsets[chosen] - offsets[:-1], sizes) + np.arange(offsets[-1])
        return dataclasses.replace(
            self,
            ids=[self.ids[system] for system in chosen],
            groups=[self.groups[system] for system in chosen],
            covariates=[self.covariates[system] for system in chosen],
            readings=[self.readings[system] for system in chosen] if self.readings else [],
            offsets=offsets,
            warnings=[],
            **self._taken(OF_SYSTEMS, chosen),
            **self._events_taken(events),
            traits={name: [own[at] for at in chosen] for name, own in self.traits.items()},
            recorded=self.recorded and self.recorded.select(chosen),
        )

    def to_data(self) -> Data:
        """Return the histories as callers write them."""
        return write_data(self)
