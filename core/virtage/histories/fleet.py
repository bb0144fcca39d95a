"""Validated histories, as flat arrays with offsets."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from virtage.arrays import Array
from virtage.errors import Notice
from virtage.histories.calendar import iso_moment
from virtage.histories.data import Data, Event, Reading, System

CM, PM = 0, 1
"""An event's action. Named kinds of PM follow."""

OF_SYSTEMS = ("starts", "ends", "origins", "retired", "new")
OF_EVENTS = ("times", "actions", "degrees", "costs", "downtimes", "modes")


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
    mode_names: list[str] = dataclasses.field(default_factory=list)
    count: str = "failures"  # which events were made the process
    reading: list[str] = dataclasses.field(default_factory=list)  # how an import went
    # By system and in order, with ages for times. Empty if no system has any.
    readings: list[list[Reading]] = dataclasses.field(default_factory=list)
    # The rest are None where nothing is known, and NaN for each system or event that is not.
    origins: Array | None = None  # the day number of age 0
    retired: Array | None = None  # 1 or 0
    new: Array | None = None
    costs: Array | None = None
    downtimes: Array | None = None
    modes: Array | None = None  # a place in `mode_names`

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

    @property
    def dated(self) -> bool:
        """Whether every age has its place on the calendar."""
        return self.origins is not None and not np.isnan(self.origins).any()

    def flags(self, name: Literal["retired", "new"]) -> Array:
        """For each system 1, 0, or NaN where it is unknown."""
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

    def keep(self, events: Array) -> "Fleet":
        """With only these events, which must stay in the order of their systems."""
        offsets = np.searchsorted(self.owners[events], np.arange(len(self) + 1))
        return dataclasses.replace(
            self, offsets=offsets, warnings=list(self.warnings), **self._taken(OF_EVENTS, events)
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
            **self._taken(OF_EVENTS, events),
        )

    def _known(self, name: str) -> Iterator[tuple[int, float]]:
        values = getattr(self, name)
        if values is None:
            return iter(())
        places = np.flatnonzero(~np.isnan(values))
        return zip(places.tolist(), values[places].tolist(), strict=True)

    def _events(self) -> list[Event]:
        events: list[Any] = [
            {"time": time, "type": "PM" if action else "CM"}
            for time, action in zip(self.times.tolist(), self.actions.tolist(), strict=True)
        ]
        for index in np.flatnonzero(self.actions > PM):
            events[index]["action"] = self.action_name(self.actions[index])
        for field in ("degree", "cost", "downtime", "mode"):
            for place, value in self._known(f"{field}s"):
                events[place][field] = self.mode_names[int(value)] if field == "mode" else value
        return events

    def to_data(self) -> Data:
        events, systems = self._events(), []
        for index, name in enumerate(self.ids):
            own = events[self.offsets[index] : self.offsets[index + 1]]
            system: System = {"id": name, "end": float(self.ends[index]), "events": own}
            if self.starts[index]:
                system["start"] = float(self.starts[index])
            if self.covariates[index]:
                system["covariates"] = dict(self.covariates[index])
            if self.readings and self.readings[index]:
                # Simulated systems share theirs, and a caller may edit one system's.
                system["readings"] = [
                    {**each, "covariates": dict(each["covariates"])}
                    for each in self.readings[index]
                ]
            if self.groups[index] is not None:
                system["group"] = self.groups[index]
            systems.append(system)
        for index, day in self._known("origins"):
            systems[index]["in_service"] = iso_moment(day)
        for flag in ("new", "retired"):
            for index, value in self._known(flag):
                systems[index][flag] = bool(value)
        data: Data = {"systems": systems}
        if self.resolution:
            data["resolution"] = self.resolution
        if self.unit:
            data["unit"] = self.unit
        return data
