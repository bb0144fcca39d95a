"""Histories that are numbers already, taken in without a Python object for each event.

Each reader gives None for anything but the plainest input. The general readers then take it, and
say what is wrong with it.
"""

import re
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.histories.fleet import CM, Fleet
from virtage.histories.system_reader import is_age

_PLAIN_NAME = re.compile(r"(?=.*[^\W_])[\w-]{1,49}")


def _failures_only(ids: list[str], systems: Sequence[Array]) -> Fleet | None:
    """If every system has failures, in rising order."""
    times, sizes = np.concatenate(systems), np.fromiter(map(len, systems), np.int64, len(systems))
    offsets = np.append(0, np.cumsum(sizes))
    fits = 0 < len(ids) <= limits.SYSTEMS and len(times) <= limits.EVENTS
    if not (fits and times.dtype.kind in "iuf" and sizes.all()):
        return None
    times = times.astype(float)
    rising = np.diff(times, prepend=0.0) > 0
    rising[offsets[:-1]] = times[offsets[:-1]] > 0
    if not (rising.all() and is_age(times).all()):
        return None
    return Fleet(
        ids=ids,
        groups=[None] * len(ids),
        covariates=[{}] * len(ids),
        starts=np.zeros(len(ids)),
        ends=times[offsets[1:] - 1],
        offsets=offsets,
        times=times,
        actions=np.full(len(times), CM, np.int32),
        degrees=np.full(len(times), np.nan),
    )


def from_arrays(systems: Sequence[Any]) -> Fleet | None:
    """Each system's failure times."""
    if set(map(type, systems)) != {np.ndarray} or set(map(attrgetter("ndim"), systems)) != {1}:
        return None
    return _failures_only(list(map(str, range(1, len(systems) + 1))), systems)


def from_frame(frame: Any) -> Fleet | None:
    """A frame of `system` and `time`, with each system's failures together and in order."""
    if sorted(map(str, frame.columns)) != ["system", "time"]:
        return None
    if not hasattr(frame, "shape") or any(getattr(getattr(frame, "index", 0), "names", ())):
        return None
    times, names = np.asarray(frame["time"]), np.asarray(frame["system"])
    if not len(times) or (names.dtype.kind not in "iuU" and set(map(type, names)) != {str}):
        return None
    offsets = np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1], [True]]))
    ids = list(map(str, names[offsets[:-1]].tolist()))
    plain = all(map(_PLAIN_NAME.fullmatch, ids))
    if not plain or len({name.casefold().lstrip("0") for name in ids}) < len(ids):
        return None
    order = sorted(range(len(ids)), key=ids.__getitem__)
    parts = [times[offsets[at] : offsets[at + 1]] for at in order]
    return _failures_only([ids[at] for at in order], parts)
