"""Turns histories as callers write them into a `Fleet`, refusing what cannot be right.

Events are read a field at a time over the whole fleet, which is far quicker than one by one.
"""

import contextlib
import math
import struct
from datetime import date
from itertools import accumulate
from typing import Any, NoReturn

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import InputError, Notice, quoted
from virtage.histories.calendar import UNITS_PER_DAY, joined_stretches
from virtage.histories.counting import counted_with_notice, of_modes, recount
from virtage.histories.data import Data
from virtage.histories.fields import ASSET_FIELDS, EVENT_FIELDS, Field, names_fault, number_fault
from virtage.histories.fleet import BY_SILENCE, CM, PM, Fleet
from virtage.histories.system_reader import SystemReader, is_age

_ACTIONS = {"CM": CM, "PM": PM}


class _Events:
    """The events of all systems, in the order given."""

    def __init__(self, readers: list[SystemReader]) -> None:
        self.readers = readers
        self.offsets = np.array([0, *accumulate(len(reader.events) for reader in readers)])
        self.events: list[Any] = []
        for reader in readers:
            self.events += reader.events
        self._unread = sum(map(len, self.events)) - len(self.events)

    def refuse(self, index: int, field: str, detail: str) -> NoReturn:
        system = int(np.searchsorted(self.offsets, index, "right")) - 1
        self.readers[system].refuse(detail, "events", index - int(self.offsets[system]), field)

    def _given(self, field: str) -> tuple[list[Any], set[Any]]:
        """Each event's value of an optional field, and the set of them; none once all are read."""
        values = [event.get(field) for event in self.events] if self._unread else []
        distinct = set(values)
        self._unread -= len(values) - (values.count(None) if None in distinct else 0)
        return values, distinct - {None}

    def times(self) -> Array:
        if not any(reader.origin for reader in self.readers):
            with contextlib.suppress(struct.error, KeyError):
                # Unlike NumPy, `struct` refuses a number in quotes.
                times = np.empty(len(self.events))
                given = [event["time"] for event in self.events]
                struct.Struct(f"{len(given)}d").pack_into(times.data, 0, *given)
                if is_age(times).all():
                    return times
        return np.array([age for reader in self.readers for age in reader.ages()])

    def actions(self) -> tuple[Array, list[str]]:
        """Each event's action, and the names of those above PM."""
        (kinds, spellings), actions = self._given("type"), np.zeros(len(self.events), np.int32)
        codes = {kind: _ACTIONS.get(str(kind).upper()) for kind in spellings} | {None: CM}
        if unknown := [kinds.index(kind) for kind, code in codes.items() if code is None]:
            detail = f'the type {quoted(kinds[min(unknown)])} is unknown; use "CM" or "PM"'
            self.refuse(min(unknown), "type", detail)
        if PM in codes.values():
            actions = np.array([codes[kind] for kind in kinds], np.int32)
        given, distinct = self._given("action")
        names = sorted(distinct)
        if len(names) > limits.ACTIONS or any(len(name) > limits.NAME_LENGTH for name in names):
            detail = (
                f"the limit is {limits.ACTIONS} kinds of PM, named in {limits.NAME_LENGTH} "
                "characters"
            )
            raise InputError("/data/systems", detail)
        if names:
            steps = {name: step for step, name in enumerate([None, *names])}
            named = np.array([steps[name] for name in given], np.int32)
            for index in np.flatnonzero((named > 0) & (actions == CM))[:1]:
                self.refuse(index, "action", 'only PM has an action; set "type" to "PM"')
            actions += named
        return actions, names

    def degrees(self) -> Array:
        given = self._given("degree")[0]
        for index, degree in enumerate(given):
            if degree is not None and not 0 <= degree <= 1:
                self.refuse(index, "degree", "a degree lies between 0 and 1")
        return np.array(given, float) if given else np.full(len(self.events), math.nan)

    def _numbers(self, field: Field, given: list[Any], distinct: set[Any]) -> Array:
        for value in distinct:
            if fault := number_fault(field, value):
                self.refuse(given.index(value), field.name, fault)
        return np.array(given, float)

    def details(self) -> tuple[dict[str, Array], dict[str, list[str]]]:
        """Return the fields that any event has, and the names of those that are text."""
        details, names = {}, {}
        for field in EVENT_FIELDS:
            given, distinct = self._given(field.name)
            if not distinct:
                continue
            if field.is_number:
                details[field.name] = self._numbers(field, given, distinct)
                continue
            own = names[field.name] = sorted(set(map(str, distinct)))
            if fault := names_fault(field, own):
                raise InputError("/data/systems", fault)
            places = {name: place for place, name in enumerate(own)}
            codes = {value: places[str(value)] for value in distinct}
            details[field.name] = np.array([codes.get(value) for value in given], float)
        return details, names


def _traits(readers: list[SystemReader]) -> dict[str, list[Any]]:
    traits = {field.name: [each.trait(field) for each in readers] for field in ASSET_FIELDS}
    traits[BY_SILENCE] = [each.flag(BY_SILENCE) for each in readers]
    return {name: own for name, own in traits.items() if own.count(None) < len(own)}


def _unobserved(data: Data, dated: bool) -> list[tuple[float, float]]:
    given, stretches = data.get("unobserved", []), []
    if len(given) > limits.UNOBSERVED or (given and not dated):
        detail = f"give up to {limits.UNOBSERVED:,} stretches, and every system a date"
        raise InputError("/data/unobserved", detail)
    for at, each in enumerate(given):
        try:
            first, last = (date.fromisoformat(x).toordinal() for x in (each["start"], each["end"]))
        except (KeyError, TypeError, ValueError):
            first, last = 1, 0
        if last < first:
            detail = 'give a "start" and an "end" that is no earlier, as dates such as 2024-03-31'
            raise InputError(f"/data/unobserved/{at}", detail)
        stretches.append((float(first), float(last)))
    return joined_stretches(stretches)


def _label(value: Any, field: str) -> str | None:
    if len(str(value)) > limits.NAME_LENGTH:
        raise InputError(f"/data/{field}", f"the limit is {limits.NAME_LENGTH} characters")
    return str(value) if value else None


def _known(values: list[Any]) -> Array | None:
    return None if values.count(None) == len(values) else np.array(values, float)


def _readers(data: Data) -> list[SystemReader]:
    systems = data.get("systems", [])
    if not 0 < len(systems) <= limits.SYSTEMS:
        raise InputError("/data/systems", f"give between 1 and {limits.SYSTEMS:,} systems")
    if sum(len(s.get("events", ())) + len(s.get("readings", ())) for s in systems) > limits.EVENTS:
        raise InputError("/data/systems", f"the limit is {limits.EVENTS:,} events; split the fleet")
    readers: dict[str, SystemReader] = {}
    for index, system in enumerate(systems):
        reader = SystemReader(system, index)
        if readers.setdefault(reader.name, reader) is not reader:
            reader.refuse("two systems have this id; merge their events or rename one", "id")
    return list(readers.values())


def _within_windows(fleet: Fleet, events: _Events) -> Fleet:
    """Refuse events outside a system's life, and close open windows at their last event."""
    times, ends = fleet.times, fleet.ends[fleet.owners]
    for index in (times > ends).nonzero()[0][:1]:
        detail = (
            f"the {'PM' if fleet.actions[index] else 'failure'} at {times[index]:g} lies after its "
            f'end of observation ({ends[index]:g}); raise "end" or drop the event'
        )
        events.refuse(index, "time", detail)
    if not times.all():
        # On a calendar, age 0 may be only where the record opens.
        for index in np.flatnonzero(fleet.is_opening):
            if events.readers[fleet.owners[index]].first_day() is None:
                detail = (
                    "a failure at age 0 has no running time before it; measure ages from when the "
                    "system was new, or drop the event"
                )
                events.refuse(int(index), "time", detail)
    latest = fleet.starts.copy()
    np.maximum.at(latest, fleet.owners, fleet.times)
    np.copyto(fleet.ends, latest, where=fleet.ends == math.inf)
    return fleet


def _with_components(fleet: Fleet, data: Data) -> Fleet:
    if (rules := data.get("component_rules")) is None and "description" not in fleet.details:
        return fleet
    # Most data have no descriptions, and are spared the loading of the word lists.
    from virtage.histories.components import with_components

    try:
        return with_components(fleet, rules).fleet
    except InputError as error:
        raise InputError("/data/component_rules", error.detail) from None


def read_fleet(data: Data) -> Fleet:
    readers = _readers(data)
    windows, events = [reader.window() for reader in readers], _Events(readers)
    times, (actions, names), degrees = events.times(), events.actions(), events.degrees()
    details, texts = events.details()
    readings = [reader.readings(end) for reader, (_, end) in zip(readers, windows, strict=True)]
    dated = any(reader.origin for reader in readers)
    resolution = data.get("resolution") or float(dated and all(r.whole_days for r in readers))
    if not is_age(resolution):
        raise InputError("/data/resolution", "must be a positive step, such as 1 for whole days")
    unit = "days" if dated else (data.get("unit") or "")[: limits.NAME_LENGTH] or None
    fleet = Fleet(
        ids=[reader.name for reader in readers],
        groups=[reader.system.get("group") for reader in readers],
        covariates=[reader.system.get("covariates", {}) for reader in readers],
        starts=np.array([start for start, _ in windows]),
        ends=np.array([end for _, end in windows]),
        offsets=events.offsets,
        times=times,
        actions=actions,
        degrees=degrees,
        action_names=names,
        resolution=resolution,
        unit=unit,
        readings=readings if any(readings) else [],
        details=details,
        names=texts,
        traits=_traits(readers),
        meter_unit=_label(data.get("meter_unit"), "meter_unit"),
        origins=_known([reader.first_day() for reader in readers])
        if unit in UNITS_PER_DAY
        else None,
        retired=_known([reader.flag("retired") for reader in readers]),
        new=_known([reader.flag("new") for reader in readers]),
    )
    fleet.unobserved.extend(_unobserved(data, fleet.dated))
    if guessed := sum(reader.origin_is_an_event for reader in readers):
        message = (
            f"{guessed} system(s) have dates but no in_service date, so each is taken as new at "
            "its first event, which is not counted as a failure."
        )
        fleet.warnings.append(Notice("assumed_origin", message))
    fleet = _with_components(counted_with_notice(_within_windows(fleet, events)), data)
    return recount(of_modes(fleet, data.get("modes")), data.get("count", "failures"))
