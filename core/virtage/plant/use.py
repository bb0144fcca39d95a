"""How much each asset is used, from its meter, and the clock that mixes use with the calendar.

    clock speed = (1 - w) + w * the asset's pace / its group's mean pace

Failures and wear both run on that clock. The data weigh w, the meter's share.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from virtage.arrays import Array
from virtage.importing.meanings.meters import mend
from virtage.plant.priors import Priors
from virtage.plant.record import Record

_MOST_TRIED = 8
"""The past readings of one asset from which its use is forecast, to learn how that is done."""


@dataclass
class Use:
    """Paces are in the meter's unit for each unit of time, and are NaN in a group without one."""

    past: Array  # by system and bin, over the group's mean pace
    paces: Array  # by system: expected from now on
    typical: Array  # by system: its group's mean pace
    ages: Array  # by system: its meter as its record starts, over that pace; NaN if it has none
    meters: Array  # by event: the reading then, where there is one on each side
    readings: list[tuple[Array, Array]]  # by system: their times and mended values
    variance: float  # of the coming use, beside its square
    share: float = 0.0  # w
    chance: float = 0.0  # that w is above 0
    share_variance: float = 0.0

    def speeds(self) -> Array:
        """Return the clock's speed by system and bin."""
        return np.asarray(1 - self.share + self.share * self.past)

    def speeds_ahead(self) -> Array:
        """Return each system's speed from now on."""
        relative = np.nan_to_num(self.paces / self.typical, nan=1.0)
        return np.asarray(1 - self.share + self.share * relative)


class Meters:
    """Each system's meter at any time: between readings a straight line, and then its coming pace.

    All is NaN for a system without a reading.
    """

    def __init__(self, record: Record, use: Use | None) -> None:
        self.paces, self.lines = np.full(len(record), np.nan), dict[int, Array]()
        far = 1e3 * record.year
        for system, (times, values) in enumerate(use.readings if use else ()):
            if use and len(times) and use.paces[system] >= 0:
                pace = self.paces[system] = max(use.paces[system], 1e-9 * use.typical[system])
                times = np.r_[times[0] - far, times, far]
                values = np.r_[
                    values[0] - pace * far, values, values[-1] + pace * (far - times[-2])
                ]
                self.lines[system] = np.array([times, values])

    def _along(self, given: Array, known: int) -> Array:
        found = np.full(len(given), np.nan)
        for system, line in self.lines.items():
            found[system] = np.interp(given[system], line[known], line[1 - known])
        return found

    def at(self, times: Array) -> Array:
        """Return each system's reading at its time."""
        return self._along(times, 0).clip(0)

    def when(self, readings: Array) -> Array:
        """Return when each system's meter reaches its reading."""
        return self._along(readings, 1)


def clock(record: Record, speeds: Array, owners: Array, times: Array) -> Array:
    """Return what these systems' clocks read at these times. `owners` are rows of `speeds`."""
    bins, gains = record.bin_of(times), speeds * np.diff(record.edges)
    before = (np.cumsum(gains, 1) - gains)[owners, bins]
    return np.asarray(before + speeds[owners, bins] * (times - record.edges[bins]))


def _readings(record: Record, system: int) -> tuple[Array, Array]:
    """Return the times and the mended values of a system's readings up to its end."""
    fleet, at = record.fleet, record.systems[system]
    own = fleet.readings[at] if fleet.readings else []
    rows = np.array([(x["time"], x.get("meter")) for x in own], float).reshape(-1, 2)
    if (meters := fleet.orders.details.get("meter")) is not None:
        orders = slice(*fleet.orders.offsets[at : at + 2])
        rows = np.vstack([rows, np.column_stack([fleet.orders.times[orders], meters[orders]])])
    rows[:, 0] += record.zeros[system]
    rows = np.unique(rows[np.isfinite(rows[:, 1]) & (rows[:, 0] <= record.slack)], axis=0)
    times, values = rows[np.diff(rows[:, 0], append=np.inf) > record.slack].T
    if len(values) > 1:
        values = mend(times / record.day, values).readings
    return times[np.isfinite(values)], values[np.isfinite(values)]


def _past_paces(times: Array, values: Array, lasts: Array, lives: Array) -> Array:
    """Return the mean pace up to each of these readings, by reading and half-life of its weights.

    A last column of 1 stands for the group's pace, in units of which the `values` are.
    """
    if len(times) < 2:
        return np.ones((len(lasts), len(lives) + 1))
    weights = np.diff(0.5 ** ((times[lasts, None] - times).clip(0) / lives[:, None, None])) + 1e-300
    paces = weights @ (np.diff(values) / np.diff(times)) / weights.sum(2)
    return np.column_stack([paces.T, np.ones(len(lasts))])


def _mix(tried: list[Array]) -> tuple[Array, float]:
    """Return the weights of the past paces that best forecast those that came, and the variance.

    Each row holds past paces and then the one that came. The weights are at least 0, add up to 1,
    and are drawn to even ones as far as the rows are few.
    """
    table = np.vstack(tried)
    said, came, size = table[:, :-1], table[:, -1], table.shape[1] - 1
    scales = 1 / np.sqrt(said.mean(1))
    design = np.vstack([said * scales[:, None], 0.5 * np.eye(size), np.full(size, 1e3)])
    weights = optimize.nnls(design, np.append(came * scales, [0.5 / size] * size + [1e3]))[0]
    errors = came - said @ weights
    return weights, float((errors @ errors + 0.2) / (((said @ weights) ** 2).sum() + 2))


def fit_use(record: Record, priors: Priors) -> Use | None:
    """Interpolate the meters. There is no use to speak of unless some asset's has advanced."""
    if "meter" not in record.fleet.details and not record.fleet.readings:
        return None
    readings = [_readings(record, system) for system in range(len(record))]
    spans = np.array([[np.ptp(x) if len(x) else 0.0 for x in own] for own in readings])
    watched, used = record.by_group(spans).T
    if not used.any():
        return None
    typical = np.where(used > 0, used / np.maximum(watched, 1e-300), np.nan)[record.groups]
    lives, stretch = (
        record.year * np.array(priors.use_half_lives),
        priors.stretch_years * record.year,
    )
    metered = {
        system: (times, values / typical[system])
        for system, (times, values) in enumerate(readings)
        if len(times) and typical[system] > 0
    }
    tried = [np.zeros((0, len(lives) + 2))]
    for times, values in metered.values():
        lasts = np.arange(1, np.searchsorted(times, times[-1] - stretch / 2))
        lasts = lasts[:: len(lasts) // _MOST_TRIED + 1]
        ends = np.searchsorted(times, times[lasts] + stretch).clip(max=len(times) - 1)
        came = (values[ends] - values[lasts]) / (times[ends] - times[lasts])
        tried.append(np.column_stack([_past_paces(times, values, lasts, lives), came]))
    weights, variance = _mix(tried)

    past, paces = np.ones((len(record), len(record.middles))), np.ones(len(record))
    ages, meters = np.full(len(record), np.nan), np.full(len(record.times), np.nan)
    for system, (times, values) in metered.items():
        own = _past_paces(times, values, np.array([len(times) - 1]), lives)[0]
        paces[system] = own @ weights
        meter = np.interp(record.edges, times, values)
        meter += own[-2] * np.minimum(record.edges - times[0], 0)
        meter += paces[system] * np.maximum(record.edges - times[-1], 0)
        past[system] = np.diff(meter) / np.diff(record.edges)
        ages[system] = max(np.interp(record.starts[system], record.edges, meter), 0)
        events = slice(*np.searchsorted(record.owners, [system, system + 1]))
        inside = record.times[events].clip(times[0], times[-1])
        meters[events] = typical[system] * np.interp(inside, times, values)
        meters[events][np.abs(inside - record.times[events]) > record.slack] = np.nan
    return Use(past, paces * typical, typical, ages, meters, readings, variance)
