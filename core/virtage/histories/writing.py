"""Turns a `Fleet` back into histories as callers write them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from virtage.arrays import Array
from virtage.histories.calendar import iso, iso_moment
from virtage.histories.data import Data
from virtage.histories.fields import EVENT_FIELDS

if TYPE_CHECKING:
    from virtage.histories.fleet import Fleet

_FLAGS = {each.name for each in EVENT_FIELDS if each.kind == "flag"}


def _known(values: Array | None) -> Iterator[tuple[int, float]]:
    if values is None:
        return iter(())
    places = np.flatnonzero(~np.isnan(values))
    return zip(places.tolist(), values[places].tolist(), strict=True)


def _events(orders: "Fleet") -> list[dict[str, Any]]:
    events: list[dict[str, Any]] = [
        {"time": time, "type": "PM" if action else "CM"}
        for time, action in zip(orders.times.tolist(), orders.actions.tolist(), strict=True)
    ]
    for action in np.unique(orders.actions).tolist():
        if name := orders.action_name(action):
            for place in np.flatnonzero(orders.actions == action).tolist():
                events[place]["action"] = name
    for field, values in {"degree": orders.degrees, **orders.details}.items():
        names = orders.names.get(field)
        for place, value in _known(values):
            events[place][field] = (
                names[int(value)] if names else bool(value) if field in _FLAGS else value
            )
    return events


def _system(fleet: "Fleet", index: int, events: list[dict[str, Any]]) -> dict[str, Any]:
    system = {"id": fleet.ids[index], "end": float(fleet.ends[index]), "events": events}
    if fleet.starts[index]:
        system["start"] = float(fleet.starts[index])
    if fleet.covariates[index]:
        system["covariates"] = dict(fleet.covariates[index])
    if fleet.readings and fleet.readings[index]:
        # Simulated systems share theirs, and a caller may edit one system's.
        system["readings"] = [
            {**each, "covariates": dict(each.get("covariates", {}))}
            for each in fleet.readings[index]
        ]
    for name, values in {"group": fleet.groups, **fleet.traits}.items():
        if values[index] is not None:
            system[name] = values[index]
    return system


def write_data(fleet: "Fleet") -> Data:
    """Return data that read back as the same fleet, with every order that has details apart."""
    events, offsets = _events(fleet.orders), fleet.orders.offsets
    systems = [
        _system(fleet, at, events[offsets[at] : offsets[at + 1]]) for at in range(len(fleet))
    ]
    for index, day in _known(fleet.origins):
        systems[index]["in_service"] = iso_moment(day)
    for flag in ("new", "retired"):
        for index, value in _known(getattr(fleet, flag)):
            systems[index][flag] = bool(value)
    whole = {
        "resolution": fleet.resolution,
        "unit": fleet.unit,
        "meter_unit": fleet.meter_unit,
        "component_rules": list(fleet.component_rules),
        "unobserved": [{"start": iso(first), "end": iso(last)} for first, last in fleet.unobserved],
    }
    data: Any = {"systems": systems, **{name: value for name, value in whole.items() if value}}
    return data  # type: ignore[no-any-return]
