"""Orders in arrays. Each has a fate, which later stages may seal."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from virtage.arrays import Array
from virtage.histories.fields import EVENT_FIELDS
from virtage.importing.ledger import FATES, USED
from virtage.importing.meanings.clock import ClockKind
from virtage.importing.schemas import Code


@dataclass
class Orders:
    """A row gives one order; or several, if it lists assets or counts failures."""

    sources: Array
    rows: Array
    fates: Array
    assets: Array
    times: Array
    entries: Array  # where a row of running time began
    meanings: Array  # "CM", "PM", "start", "end", "reading", "listed", "other", or "" for none
    sighted: Array  # whether the row shows its asset in service at its time
    listed: Array  # whether it shows that its asset exists
    actions: Array
    degrees: Array
    details: dict[
        str, Array
    ]  # of `histories.fields`, those that have a column; and the type's `code`

    def seal(self, chosen: Array, reason: str) -> None:
        """The first reason found stands."""
        self.fates[chosen & (self.fates == USED)] = FATES[reason]

    def drop(self, chosen: Array, reason: str) -> None:
        """Seal, and take the row as no sign of life either."""
        self.seal(chosen, reason)
        self.sighted &= ~chosen

    def marked(self, places: Array) -> Array:
        """Return the places as a mask."""
        return np.bincount(places, minlength=len(self.rows)) > 0

    def taken(self, rows: Array) -> "Orders":
        """Return a copy of the orders at these places."""
        arrays = {name: getattr(self, name)[rows] for name in _ARRAYS}
        return Orders(**arrays, details={name: own[rows] for name, own in self.details.items()})

    def to_judge(self) -> "Orders":
        """Return the same orders, with copies of all that the later stages change."""
        copies = {name: getattr(self, name).copy() for name in ("fates", "sighted", "listed")}
        details = {name: own.copy() if name in SUMS else own for name, own in self.details.items()}
        return replace(self, **copies, details=details)

    def repeated(self, counts: Array) -> "Orders":
        """Return each order so many times, with its sums shared out."""
        arrays = {name: np.repeat(getattr(self, name), counts) for name in _ARRAYS}
        details = {
            name: np.repeat(values / counts if name in SUMS else values, counts)
            for name, values in self.details.items()
        }
        return Orders(**arrays, details=details)

    @classmethod
    def joined(cls, parts: list["Orders"]) -> "Orders":
        """Return them as one. A field that a part lacks is unknown there."""
        if len(parts) == 1:
            return parts[0]
        kinds = {name: values.dtype for each in parts for name, values in each.details.items()}
        details = {
            name: np.concatenate(
                [
                    each.details.get(
                        name, np.full(len(each.rows), np.nan if kind.kind == "f" else "", kind)
                    )
                    for each in parts
                ]
            )
            for name, kind in kinds.items()
        }
        arrays = {name: np.concatenate([getattr(x, name) for x in parts]) for name in _ARRAYS}
        return cls(**arrays, details=details)


_ARRAYS = [each.name for each in fields(Orders) if each.name != "details"]
SUMS = {each.name for each in EVENT_FIELDS if each.kind == "sum"}


@dataclass
class Reading:
    """One table's orders, and its clock."""

    orders: Orders
    kind: ClockKind
    codes: list[Code]
    since: float | None  # on the orders' own clock
    until: float | None
    periods: tuple[float, float] | None = None  # the first and last day that rows of counts cover
    unobserved: list[tuple[float, float]] = field(default_factory=list)
