"""When each asset was new, and over what time it was watched. An export seldom says."""

import math
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.errors import some_of
from virtage.histories.calendar import iso, recording_clock
from virtage.histories.fleet import BY_SILENCE
from virtage.importing.ledger import Ledger
from virtage.importing.meanings.assets import Facts
from virtage.importing.orders import Reading

# A silence this improbable at the asset's own rate, and twice its longest gap, is an absence.
_IMPROBABLE, _ENOUGH_GAPS = 1e-4, 4


class Sightings(NamedTuple):
    """What the rows of one asset say about its time."""

    times: Array  # of all its work, sorted and distinct; there may be none
    start: float | None
    end: float | None


class Window(NamedTuple):
    origin: float
    start: float
    end: float
    new: bool | None = None
    retired: bool | None = None


def _absent(times: Array, silence: tuple[float, float], reading: Reading) -> bool:
    """Judge the silence between two days. Time in which nothing was recorded is no part of it."""
    if len(times) <= _ENOUGH_GAPS or silence[1] <= silence[0]:
        return False
    # A quick bound spares most assets: the longest gap is at least the mean one.
    if not reading.unobserved and (silence[1] - silence[0]) * len(times) < 2 * (
        times[-1] - times[0]
    ):
        return False
    times = recording_clock(times, reading.unobserved)
    first, last = recording_clock(np.array(silence), reading.unobserved).tolist()
    span, length = float(times[-1] - times[0]), last - first
    improbable = span < _IMPROBABLE ** (1 / (len(times) - 1)) * (span + length)
    return improbable and bool(length > 2 * np.diff(times).max())


def _dated(
    assets: dict[str, Sightings], facts: Facts, reading: Reading, ledger: Ledger
) -> dict[str, Window]:
    seen = [each for each in assets.values() if len(each.times)]
    first = reading.since or min(min(each.times[0], each.start or np.inf) for each in seen)
    last = reading.until or max(each.times[-1] for each in seen)
    windows, assumed, joined, left = {}, [], [], []
    # Together the assets can show that the export begins late, where none alone could.
    unwatched = sum(max(first - facts.in_service.get(name, first), 0) for name in assets)
    pace = sum(len(each.times) for each in seen) / max(len(assets) * (last - first), 1)
    begins_late = math.exp(-pace * unwatched) < _IMPROBABLE
    for name, (times, start, end) in assets.items():
        born, new, retired = facts.in_service.get(name), None, facts.retired.get(name)
        if (restart := facts.restart.get(name)) is not None:
            origin, start = restart, max(restart, first)
        elif born is not None:
            # An asset older than the export was not watched before the export begins.
            unseen = reading.since or (
                born < first
                and (
                    begins_late
                    or len(times) <= _ENOUGH_GAPS
                    or _absent(times, (born, times[0]), reading)
                )
            )
            origin, start, new = born, start or max(born, first if unseen else born), True
        elif start is None and len(times) and _absent(times, (first, times[0]), reading):
            origin = start = math.floor(times[0])
            joined.append(name)
        else:
            if start is None:
                new = False
                assumed.append(name)
            origin = start = start or first
        if (gone := facts.retired_on.get(name)) is not None:
            end, retired = max(end or gone, gone), gone <= last
        elif retired and end is None:
            end = times[-1] if len(times) else start
        elif (
            retired is None
            and end is None
            and len(times)
            and _absent(times, (times[-1], last), reading)
        ):
            end, retired = times[-1], True
            left.append(name)
            facts.traits[BY_SILENCE][name] = True
        end = max(min(end or last, last), start)
        # The register also lists what was sold before the record, or bought after it.
        if len(times) or start < min(end, last):
            windows[name] = Window(origin, start, end, new, retired)
    if assumed:
        ledger.warn(
            "assumed_origin",
            f"{len(assumed)} asset(s) have no in-service date, so their ages count from "
            f"{iso(first)}, "
            f"where the record starts. It ends on {iso(last)}.",
        )
    if joined:
        ledger.warn(
            "joined_late",
            f"Long silent at first, so taken as new at their first order: {some_of(joined)}.",
        )
    if leaving := [name for name in windows if facts.retired_on.get(name, last) > last]:
        ledger.warn(
            "retires_later",
            f"These retire after the record ends, but forecasts keep them: {some_of(leaving)}.",
        )
    if left:
        ledger.warn(
            "left_early",
            f"Long silent at the end, so taken as retired at their last order: {some_of(left)}.",
        )
    return windows


def find_windows(
    assets: dict[str, Sightings], facts: Facts, reading: Reading, ledger: Ledger
) -> dict[str, Window]:
    if reading.kind == "date":
        return _dated(assets, facts, reading, ledger)
    windows, since, until = {}, reading.since, reading.until
    for name, (times, start, end) in assets.items():
        if not len(times) and (until is None or reading.kind == "meter"):
            continue
        if start is None:
            start = times[0] if reading.kind == "meter" else 0.0
        if end is None:
            # Meters stand at all sorts of readings, so one limit cannot have been reached by all.
            end = until if until is not None and reading.kind == "age" else times[-1]
        origin = facts.restart.get(name, 0.0)
        start = max(start, since or 0, origin)
        windows[name] = Window(
            origin, start, max(min(end, until or end), start), None, facts.retired.get(name)
        )
    if reading.kind == "meter":
        ledger.warn(
            "meter_readings",
            (
                "Readings are taken as ages since new, and each asset as watched from its first "
                "reading to its last."
            ),
        )
    return windows
