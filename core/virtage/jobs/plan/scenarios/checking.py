"""Checks a scenario against a plan's names, and finds the assets and the time of each change."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple, NoReturn

import numpy as np

from virtage.arrays import Array
from virtage.errors import InputError, pointer, quoted, some_of
from virtage.jobs.plan.scenarios.request import LARGEST_FACTOR, Scenario, ScenarioChange
from virtage.jobs.plan.scenarios.roster import Roster

_ASSETS = "systems", "group"
_INTERVALS = "every", "every_meter", "factor"
# By kind: the fields that it takes beside `start`, and those of which it needs exactly one.
_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "pm_interval": ((*_ASSETS, "action", *_INTERVALS), _INTERVALS),
    "usage": ((*_ASSETS, "factor"), ("factor",)),
    "add": ((*_ASSETS, "count", "covariates"), ("count",)),
    "retire": (_ASSETS, _ASSETS),
    "replace": (_ASSETS, _ASSETS),
    "overhaul": ((*_ASSETS, "wear_removed"), _ASSETS),
    "follow_advice": ((*_ASSETS, "ids"), ()),
}


class Placed(NamedTuple):
    """A change with its assets and its time. Advice is spelled out, and each kind of PM apart."""

    change: ScenarioChange
    number: int  # its place among the scenario's changes
    systems: Array
    start: float
    kind: int = 0  # of PM
    is_advised: bool = False

    @property
    def is_named(self) -> bool:
        """Whether the user named its assets one by one."""
        return self.change.systems is not None and not self.is_advised

    @property
    def is_for_all(self) -> bool:
        """Whether it is for a whole group or plant, and so for the assets that are added too."""
        return self.change.systems is None


class _Placer:
    """Places one change."""

    def __init__(self, roster: Roster, places: dict[str, int], scenario: int, number: int) -> None:
        self.roster, self.places, self.number = roster, places, number
        self.path = "scenarios", scenario, "changes", number

    def refuse(self, detail: str, *path: object) -> NoReturn:
        raise InputError(pointer(*self.path, *path), detail)

    def _check_fields(self, change: ScenarioChange) -> None:
        taken, needed = _FIELDS[change.kind]
        given = [name for name, value in vars(change).items() if value is not None]
        for name in sorted(set(given) - {"kind", "start", *taken}):
            self.refuse(f'"{change.kind}" does not take this; it takes {", ".join(taken)}', name)
        if change.systems is not None and change.group is not None:
            self.refuse('give "systems" or "group", and not both', "group")
        if needed and len(set(given) & set(needed)) != 1:
            names = " or ".join(f'"{each}"' for each in needed)
            self.refuse(f'"{change.kind}" needs {"exactly one of " * (len(needed) > 1)}{names}')
        if (
            change.kind == "pm_interval"
            and change.factor is not None
            and change.factor < 1 / LARGEST_FACTOR
        ):
            self.refuse(f"must be at least {1 / LARGEST_FACTOR:g}", "factor")

    def _start(self, start: str | float | None) -> float:
        roster = self.roster
        if isinstance(start, str):
            if roster.today is None:
                self.refuse("the data hold no dates; give the time from now as a number", "start")
            try:
                days = date.fromisoformat(start).toordinal() - math.floor(roster.today + 1e-6)
            except ValueError:
                self.refuse(f"{quoted(start)} is not an ISO date such as 2024-03-31", "start")
            # A day runs from the end of the one before.
            start = (days - (days > 0)) * roster.day
        if (time := float(start or 0)) < 0:
            now = roster.date(0) or "0"
            self.refuse(
                f"this is in the past; the plan looks from {now}, so give that or later", "start"
            )
        if time >= roster.horizon:
            end = roster.date(roster.horizon) or f"{roster.horizon:g}"
            self.refuse(
                f"the plan ends at {end}; start before then, or plan a longer horizon", "start"
            )
        return time

    def _systems(self, change: ScenarioChange) -> Array:
        roster, names = self.roster, sorted(filter(None, self.roster.group_names))
        if change.systems is not None:
            for at, name in enumerate(change.systems):
                if name not in self.places:
                    self.refuse(
                        f"the plan has no asset {quoted(name)}; use an id of its systems",
                        "systems",
                        at,
                    )
                if roster.retired[self.places[name]] and change.kind != "add":
                    self.refuse(
                        f'{quoted(name)} is retired; leave it out, or "add" a new one',
                        "systems",
                        at,
                    )
            return np.unique([self.places[name] for name in change.systems])
        chosen = np.ones(len(roster.ids), bool)
        if change.group is not None:
            if change.group not in names:
                known = f"its groups are {some_of(names)}" if names else "it has none"
                self.refuse(f"the plan has no group {quoted(change.group)}; {known}", "group")
            chosen = roster.groups == roster.group_names.index(change.group)
        elif change.kind == "add" and len(roster.group_names) > 1:
            self.refuse(f'say which "group" they join: {some_of(names)}')
        if change.kind != "add" and roster.retired[chosen].all():
            self.refuse("all of these assets are retired; leave the change out")
        return np.flatnonzero(chosen & (~roster.retired | (change.kind == "add")))

    def _kinds(self, change: ScenarioChange, systems: Array) -> list[int]:
        roster = self.roster
        # A new asset may not have had its group's PM yet.
        peers = np.isin(roster.groups, roster.groups[systems])
        had = {
            name or "pm": at for at, name in enumerate(roster.kinds) if roster.had[at, peers].any()
        }
        if not had:
            self.refuse("these assets have had no PM, so the records cannot show what it would do")
        if change.action is not None and change.action not in had:
            self.refuse(f"their kinds of PM are {some_of(list(had))}; name one of those", "action")
        if change.action is None and change.factor is None and len(had) > 1:
            self.refuse(f'say in "action" which PM gets this interval: {some_of(list(had))}')
        if change.every_meter is not None and not roster.metered[systems].all():
            name = quoted(roster.ids[systems[~roster.metered[systems]][0]])
            self.refuse(
                f'the records hold no meter for {name}; give "factor" or "every"', "every_meter"
            )
        return list(had.values()) if change.action is None else [had[change.action]]

    def _check_covariates(self, covariates: dict[str, float | str]) -> None:
        for name, value in covariates.items():
            if (values := self.roster.attributes.get(name)) is None:
                known = some_of(list(self.roster.attributes)) or "none"
                self.refuse(
                    f"the assets have no such attribute; they have {known}", "covariates", name
                )
            texts = sorted({each for each in values if isinstance(each, str)})
            if value not in values and (texts or isinstance(value, str)):
                mend = f"use one of {some_of(texts)}" if texts else "give a number"
                self.refuse(f"no asset has this value; {mend}", "covariates", name)

    def _advised(self, change: ScenarioChange, systems: Array, start: float) -> Iterator[Placed]:
        """Where there is no advice to follow, or none as yet, the change stands for itself."""
        advice, followed = self.roster.advice, list[Placed]()
        for at, name in enumerate(change.ids or ()):
            if advice is not None and not advice.get(name):
                fault = "changes nothing" if name in advice else "is not in the plan's advice"
                self.refuse(
                    f"{quoted(name)} {fault}; give the id of a change or a trial", "ids", at
                )
        among = {self.roster.ids[each] for each in systems}
        for name, found in (advice or {}).items():
            if not found or (name not in change.ids if change.ids else found[1]):
                continue
            if names := sorted(among.intersection(found[0].systems or ())):
                own = self.placed(dataclasses.replace(found[0], systems=names, start=start))
                followed += [each._replace(is_advised=True) for each in own]
        yield from followed or [Placed(change, self.number, systems, start)]

    def placed(self, change: ScenarioChange) -> Iterator[Placed]:
        self._check_fields(change)
        start, systems = self._start(change.start), self._systems(change)
        self._check_covariates(change.covariates or {})
        if change.kind == "follow_advice":
            yield from self._advised(change, systems, start)
            return
        for kind in self._kinds(change, systems) if change.kind == "pm_interval" else [0]:
            yield Placed(change, self.number, systems, start, kind)


def _conflict(first: Placed, second: Placed) -> str | None:
    """Say why these cannot both hold for one asset. The second does not start before the first."""
    kinds, at_once = (first.change.kind, second.change.kind), first.start == second.start
    if "add" in kinds or "follow_advice" in kinds:
        return None
    for leaving, other in ((first, second), (second, first))[: 1 + at_once]:
        is_about_it = other.is_named or other.change.kind in ("retire", "replace")
        if leaving.change.kind == "retire" and is_about_it and not other.is_advised:
            return "is retired by then"
        if (leaving.change.kind, other.change.kind) == ("replace", "overhaul"):
            return "is replaced by then"
    if at_once and kinds[0] == kinds[1] and first.kind == second.kind:
        return "gets the same kind of change on the same day"
    return None


def placed_changes(scenarios: Sequence[Scenario], roster: Roster) -> list[list[Placed]]:
    """Return each scenario's changes in order of time, or refuse the first that cannot be made."""
    places, found = {name: at for at, name in enumerate(roster.ids)}, []
    for number, scenario in enumerate(scenarios):
        if scenario.name in [each.name for each in scenarios[:number]]:
            raise InputError(
                pointer("scenarios", number, "name"),
                "an earlier scenario has this name; choose another",
            )
        placers = [_Placer(roster, places, number, at) for at in range(len(scenario.changes))]
        own = [
            x
            for placer, change in zip(placers, scenario.changes, strict=True)
            for x in placer.placed(change)
        ]
        own.sort(key=lambda each: each.start)
        for at, second in enumerate(own):
            # One plan's items of advice never conflict with each other.
            for first in (each for each in own[:at] if each.number != second.number):
                if (why := _conflict(first, second)) and len(
                    both := np.intersect1d(first.systems, second.systems, True)
                ):
                    early, late = sorted((first.number, second.number))
                    placers[late].refuse(
                        f"this conflicts with changes/{early}: {quoted(roster.ids[both[0]])} "
                        f"{why}; leave it out of one of them, or move a start"
                    )
        found.append(own)
    return found
