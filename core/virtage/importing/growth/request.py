"""Later orders as callers send them in JSON, and the options that go with any."""

from dataclasses import dataclass
from typing import Any, Literal

from typing_extensions import TypedDict

from virtage.fields import about
from virtage.histories.data import Event
from virtage.histories.fields import EVENT_FIELDS
from virtage.importing.containers.sheet import File
from virtage.importing.growth.layout import Layout


@dataclass(kw_only=True)
class UpdateOptions:
    """All else is as the dataset was imported. The lists are added to its own, and stay."""

    until: str | None = about("The ISO date up to which all orders have now been sent.", None)
    cm: list[str] = about("A new code that means a repair; repeatable.", list)
    pm: list[str] = about("A new code that means preventive work; repeatable.", list)
    ignore: list[str] = about("A new code that means neither; repeatable.", list)
    date_order: Literal["dmy", "mdy", "ymd"] | None = about(
        "For dates such as 03/04/24, if the dataset had none such.", None
    )


class SystemOrders(TypedDict, total=False):
    """One asset's new or corrected orders."""

    id: str | int
    """Its name. It may be new."""
    events: list[Event]
    """With ISO dates. One whose `id` is known takes that order's place."""
    group: str | None
    """Its group from now on."""
    in_service: str | None
    """The date on which it was new."""
    retired_on: str | None
    """The date on which it left service."""


class NewOrders(TypedDict, total=False):
    """Orders to add to a dataset, or to correct in it."""

    systems: list[SystemOrders]
    """There may be none."""
    cancelled: list[str | int]
    """The numbers of orders to take out."""
    until: str | None
    """As the parameter."""


_OF_EVENTS = {
    "time": "time",
    "type": "type",
    "action": "action",
    **{each.purpose: each.name for each in EVENT_FIELDS},
}
_OF_SYSTEMS = {
    "asset": "system",
    "group": "group",
    "in_service": "in_service",
    "retired": "retired_on",
}
_HEADERS = [*_OF_SYSTEMS.values(), *_OF_EVENTS.values(), "degree"]


def as_table(given: NewOrders) -> tuple[File, Layout]:
    """Return the orders as a file in the tidy form, and how to read that."""
    rows: list[list[Any]] = []
    for system in given.get("systems", ()):
        own: dict[str, Any] = {**system, "system": str(system["id"])}
        for event in system.get("events") or [{"time": "", "type": ""}]:
            cells = {**own, "id": None, "type": "CM", **event}
            rows.append(
                [
                    int(x) if isinstance(x, bool) else "" if x is None else x
                    for x in map(cells.get, _HEADERS)
                ]
            )
    columns = {purpose: [header] for purpose, header in (_OF_SYSTEMS | _OF_EVENTS).items()}
    return File([_HEADERS, *rows]), Layout("", "orders", _HEADERS, columns, [], False)
