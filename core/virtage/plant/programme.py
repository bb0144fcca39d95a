"""How each kind of PM is scheduled in each group, and at what interval now.

PM goes by the clock on which its gaps are steadiest: the calendar or the meter. Gaps that are
steady on neither, and differ from asset to asset, follow a use that is not recorded. PM on the day
of a repair was brought on by it if such PM comes early more often than the rest does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.plant.priors import Priors
from virtage.plant.record import Record
from virtage.plant.rhythm import visits
from virtage.plant.use import Use

UNSTEADY, CALENDAR, METER, USE = range(4)
BASES: dict[int, Literal["calendar", "meter", "use"]] = {
    CALENDAR: "calendar",
    METER: "meter",
    USE: "use",
}
_NEIGHBOURS, _LATEST_GAPS, _FEWEST_GAPS = 3, 5, 2
_MOST_BATCHES, _SMALL_BATCH, _AT_A_LIMIT = 12, 0.1, 0.04


@dataclass
class Programme:
    """One kind of PM. The arrays are by system. `every` is NaN without a present interval."""

    basis: Array
    every: Array  # on the meter or in time; for USE, the median time of its batch
    paces: Array  # how much of that it runs up in a unit of time
    batches: Array  # a number that the systems of one group share if their intervals are alike
    last: Array  # the time of its last PM
    lapsed: Array  # whether it had an interval, and is now far past it
    early: Array  # the share of the interval from which a repair brings the PM on; 1 if none does
    murky: Array  # whether some repairs brought PM on, but cannot be told from those that it found
    prompting: Array  # the places of the failures that did, among the events

    @property
    def intervals(self) -> Array:
        """In time, and infinite where there is none."""
        return np.asarray(np.nan_to_num(self.every / self.paces, nan=np.inf, posinf=np.inf))


class _Gaps(NamedTuple):
    """Those between a system's visits, in order."""

    owners: Array
    starts: Array
    ends: Array
    lengths: Array  # by basis, in time and on the meter: the second is NaN without one
    repair: Array  # the place of a failure on the day of the closing PM, or -1

    def of(self, chosen: Array) -> "_Gaps":
        return _Gaps(*(each[chosen] for each in self))


def _gaps(record: Record, use: Use | None, action: int, priors: Priors) -> _Gaps:
    places = np.flatnonzero(visits(record, record.actions == action, priors))
    inside = np.diff(record.owners[places]) == 0
    firsts, lasts = places[:-1][inside], places[1:][inside]
    owners, starts, ends = record.owners[lasts], record.times[firsts], record.times[lasts]
    driven = use.meters[lasts] - use.meters[firsts] if use else np.full(len(owners), np.nan)
    earlier = np.maximum.accumulate(np.where(record.failed, np.arange(len(record.times)), 0))[lasts]
    tied = record.failed[earlier] & (record.owners[earlier] == owners)
    tied &= ends - record.times[earlier] <= record.slack
    lengths = np.column_stack([ends - starts, np.where(driven > 0, driven, np.nan)])
    gaps = _Gaps(owners, starts, ends, lengths, np.where(tied, earlier, -1))
    return gaps.of(record.is_recorded(starts, ends - starts))


def _medians(owners: Array, values: Array, count: int) -> Array:
    """Return each system's median, or NaN if it has no value."""
    owners, values = owners[np.isfinite(values)], values[np.isfinite(values)]
    values = np.append(values[np.lexsort((values, owners))], np.nan)
    sizes = np.bincount(owners, minlength=count)
    middles = np.cumsum(sizes) - sizes + (sizes - 1 + np.arange(2)[:, None]) // 2
    return np.asarray(values[np.where(sizes > 0, middles, -1)].mean(0))


def _deviation(values: Array) -> float:
    """Return a standard deviation that outliers do not sway, or infinity without values."""
    values = values[np.isfinite(values)]
    return float(1.48 * np.median(np.abs(values - np.median(values)))) if len(values) else math.inf


class _Timing(NamedTuple):
    """How steady a group's gaps are on one clock. All is in logs."""

    jumps: Array  # by system: the median change from one gap to a later one
    noise: float  # the deviation of one gap
    spread: float  # that of the systems' own intervals, beyond the noise
    steady: float  # the share of the gaps that are like an earlier or a later one


def _timing(
    owners: Array, lengths: Array, count: int, lag: int, grain: float, priors: Priors
) -> _Timing:
    """Each gap is compared with the one `lag` places on. A difference of `grain` is none."""
    logs = np.log(lengths)
    paired = np.flatnonzero((owners[lag:] == owners[:-lag]) & np.isfinite(logs[lag:] + logs[:-lag]))
    if not len(paired):
        return _Timing(np.full(count, np.nan), math.inf, math.inf, 0.0)
    jumps = np.abs(logs[paired + lag] - logs[paired])
    noise = float(1.05 * np.median(jumps))
    alike = (jumps <= priors.steady_gap) | (
        np.abs(lengths[paired + lag] - lengths[paired]) <= grain
    )
    steady = len(np.union1d(paired[alike], paired[alike] + lag)) / len(
        np.union1d(paired, paired + lag)
    )
    sizes = np.bincount(owners, minlength=count)
    spread = _deviation(_medians(owners, logs, count)) ** 2
    spread -= 1.57 * noise**2 / np.median(sizes[sizes > 0])
    return _Timing(_medians(owners[paired], jumps, count), noise, math.sqrt(max(spread, 0)), steady)


def _are_of_every_length(gaps: _Gaps, count: int, priors: Priors) -> bool:
    """Tell whether there are many members, and two of them seldom have the same interval."""
    logs = np.log(_medians(gaps.owners, gaps.lengths[:, 0], count))
    logs = np.sort(logs[np.isfinite(logs)])
    if len(logs) < priors.assets_to_differ:
        return False
    same = np.searchsorted(logs, logs + _AT_A_LIMIT, "right") - np.arange(1, len(logs) + 1)
    return bool(same.sum() < priors.shared_intervals * math.comb(len(logs), 2))


def _bases(gaps: _Gaps, count: int, record: Record, priors: Priors) -> tuple[Array, Array]:
    """Return each member's basis, and the noise of its gaps. These gaps ended with no repair."""
    if not len(gaps.owners):
        return np.full(count, UNSTEADY), np.zeros(count)
    # Use changes slowly, so short gaps are compared with those of some months later.
    lag = priors.rhythm_days * record.day / np.median(gaps.lengths[:, 0])
    lag = max(int(min(lag, len(gaps.owners) / len(np.unique(gaps.owners)) / 3)), 1)
    days = _timing(gaps.owners, gaps.lengths[:, 0], count, lag, 2 * record.day, priors)
    meter = _timing(gaps.owners, gaps.lengths[:, 1], count, lag, 0.0, priors)
    alike = np.count_nonzero(np.isfinite(days.jumps)) >= priors.assets_to_compare
    alike &= days.spread <= priors.steady_gap
    by_calendar = days.steady >= priors.steady_share or (alike and days.noise <= priors.sloppy_pm)
    # A steady use gives steady gaps too, but of every length. Those that people set are few.
    by_calendar &= not _are_of_every_length(gaps, count, priors)
    if meter.noise <= priors.sloppy_pm and days.noise + days.spread > meter.noise + meter.spread:
        basis = METER
    elif by_calendar or (np.isfinite(meter.noise) and days.noise <= priors.sloppy_pm):
        basis = CALENDAR
    elif days.noise <= 2 * priors.sloppy_pm and not alike and not np.isfinite(meter.noise):
        basis = USE
    else:
        basis = UNSTEADY
    # Where PM falls due by whichever comes first, the busiest assets go by the meter, and the
    # quietest by the calendar.
    bases, jumps = np.full(count, basis), np.array([days.jumps, meter.jumps]) + 0.02
    if basis in (CALENDAR, METER):
        clear = np.bincount(gaps.owners, minlength=count) > _LATEST_GAPS
        bases[clear & (3 * jumps[0] < jumps[1])] = CALENDAR
        bases[clear & (3 * jumps[1] < jumps[0])] = METER
        bases = _by_the_nearer_limit(bases, gaps)
    noises = [_typical(x.jumps[bases == own]) for x, own in ((days, CALENDAR), (meter, METER))]
    return bases, np.select([bases == CALENDAR, bases == METER], noises, days.noise)


def _by_the_nearer_limit(bases: Array, gaps: _Gaps) -> Array:
    """Where both clocks are in use, move each member that runs out the other's limit first."""
    if not {CALENDAR, METER} <= set(bases.tolist()):
        return bases
    days, driven = (_medians(gaps.owners, each, len(bases)) for each in gaps.lengths.T)
    limits = [_typical(x[bases == own]) for x, own in ((days, CALENDAR), (driven, METER))]
    shares = np.abs(np.log(np.array([days, driven]).T / np.maximum(limits, 1e-300))).T
    # Only one that keeps the other limit, and misses its own, is moved.
    meets = shares < _AT_A_LIMIT
    return np.select([meets[0] & ~meets[1], meets[1] & ~meets[0]], [CALENDAR, METER], bases)


def _typical(values: Array) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0


def _usual(gaps: _Gaps, lengths: Array) -> Array:
    """Return for each gap the median of the nearest others that ended with no repair."""
    plain = np.flatnonzero((gaps.repair < 0) & np.isfinite(lengths))
    places = np.arange(len(lengths))
    steps = np.arange(_NEIGHBOURS)
    near = np.hstack(
        [
            np.searchsorted(plain, places)[:, None] - 1 - steps,
            np.searchsorted(plain, places, "right")[:, None] + steps,
        ]
    )
    others = plain[near.clip(0, len(plain) - 1)]
    valid = (near >= 0) & (near < len(plain)) & (gaps.owners[others] == gaps.owners[:, None])
    rows = np.nonzero(valid)[0]
    found = _medians(rows, lengths[others[valid]], len(lengths))
    return np.asarray(np.nan_to_num(found, nan=np.median(lengths[plain])))


class _Prompts(NamedTuple):
    failures: Array  # the places of those that brought a PM on
    early: float
    murky: bool


def _prompts(gaps: _Gaps, lengths: Array, record: Record, priors: Priors) -> _Prompts:
    """PM that came on time with a repair found the fault, and shows how often PM does that."""
    nothing, tied = _Prompts(np.zeros(0, int), 1.0, False), gaps.repair >= 0
    if not tied.any() or not (~tied & np.isfinite(lengths)).any():
        return nothing
    shares = lengths / _usual(gaps, lengths)
    early = shares < 1 - priors.steady_gap
    # The early PM that would have a repair beside it, were it timed like the PM that has none.
    expected = tied.sum() * (early[~tied].sum() + 0.5) / ((~tied).sum() + 1)
    surplus, seen = (early & tied).sum() - expected, (early & tied).sum()
    if surplus < 2 * math.sqrt(expected * (1 + tied.sum() / (~tied).sum())) + 2:
        return nothing
    found = (tied & ~early).sum() * (early & ~tied).sum() / max((~tied & ~early).sum(), 1)
    if found > priors.found_among_early * seen:
        return nothing._replace(murky=True)
    # The window is that in which as many failures fell as brought a PM on.
    failures = record.events_of(np.unique(gaps.owners))
    failures = failures[record.failed[failures]]
    keys = record.owners[failures] * 4.0 + record.times[failures] / record.span
    closing = np.searchsorted(gaps.owners * 4.0 + gaps.ends / record.span, keys - 1e-10)
    closing = closing.clip(max=len(lengths) - 1)
    run = (record.times[failures] - gaps.starts[closing]) / gaps.lengths[closing, 0]
    inside = (gaps.owners[closing] == record.owners[failures]) & (run > 0) & (run <= 1 + 1e-9)
    phases = np.sort((run * shares[closing])[inside])
    phases = phases[phases < 1 - priors.steady_gap]
    # Failures just before the PM fell due brought it on too. They are about as many as those a
    # little earlier, and only the rest of the repairs beside PM on time were found by it.
    near = np.count_nonzero(tied & early & (shares >= 1 - 2 * priors.steady_gap))
    count = seen + int(near + 2 * math.sqrt(2 * near + 1))
    brought = gaps.repair[tied][np.argsort(shares[tied], kind="stable")[:count]]
    return _Prompts(brought, float(phases[-min(seen, len(phases))]), False)


def _batches(intervals: Array, width: float, fewest: float) -> Iterator[Array]:
    """Yield the places of intervals that lie within this width in their logs, the most first."""
    left = np.flatnonzero(np.isfinite(intervals))
    for _ in range(_MOST_BATCHES):
        if not len(left):
            return
        logs = np.log(intervals[left])
        ordered = np.sort(logs)
        low = ordered[np.argmax(np.searchsorted(ordered, ordered + width) - np.arange(len(logs)))]
        inside = (logs >= low) & (logs <= low + width)
        if inside.sum() < fewest:
            return
        yield left[inside]
        left = left[~inside]


def _present(gaps: _Gaps, lengths: Array, count: int, year: float) -> tuple[Array, Array]:
    """Return each member's interval, from its latest gaps; and the longest that it has lately run.

    Few and recent gaps count, so that a plan sees the change that the last one advised.
    """
    behind = np.searchsorted(gaps.owners, gaps.owners, "right") - np.arange(len(lengths))
    recent = (gaps.starts > -year) | (behind == 1)
    plain = np.flatnonzero(recent & (gaps.repair < 0))
    owners = gaps.owners[plain]
    plain = plain[np.searchsorted(owners, owners, "right") - np.arange(len(plain)) <= _LATEST_GAPS]
    longest = np.zeros(count)
    np.fmax.at(longest, gaps.owners[recent], lengths[recent])
    return _medians(gaps.owners[plain], lengths[plain], count), longest


def _group(
    found: Programme, members: Array, gaps: _Gaps, record: Record, use: Use | None, priors: Priors
) -> None:
    """Enter one group in the programme."""
    count, local = len(members), gaps._replace(owners=np.searchsorted(members, gaps.owners))
    bases, noises = _bases(local.of(local.repair < 0), count, record, priors)
    lengths = np.where(bases[local.owners] == METER, gaps.lengths[:, 1], gaps.lengths[:, 0])
    prompts = _prompts(gaps, lengths, record, priors)
    found.early[members], found.murky[members] = prompts.early, prompts.murky
    found.prompting = np.append(found.prompting, prompts.failures)
    # Unless repairs bring it on, a PM beside one came on time too.
    if prompts.early == 1 and not prompts.murky:
        local = local._replace(repair=np.full(len(lengths), -1))
    own, longest = _present(local, lengths, count, record.year)
    paces = np.where(bases == METER, use.paces[members] if use else np.nan, 1.0)
    known = (np.bincount(local.owners, minlength=count) >= _FEWEST_GAPS) & (paces > 0)
    # The days of one shutdown or campaign are no programme.
    known &= np.bincount(local.owners, gaps.lengths[:, 0], count) >= np.minimum(
        priors.rhythm_days * record.day / 2, (record.ends - record.starts)[members] / 2
    )
    overdue = -found.last[members] * paces > priors.lapsed_pm * np.fmax(own, longest)
    found.basis[members], found.lapsed[members] = bases * known, known & overdue
    for basis in (CALENDAR, METER, USE):
        chosen = known & ~overdue & (bases == basis)
        if not (measured := np.flatnonzero(chosen & np.isfinite(own))).size:
            continue
        noise, middles = float(noises[measured[0]]), list[tuple[float, int]]()
        exact = noise < priors.steady_gap / 4
        width = math.inf if basis == USE else max(math.log(priors.alike_intervals), 4 * noise)
        for batch in _batches(own[measured], width, (not exact) * _SMALL_BATCH * len(measured)):
            batch, number = measured[batch], found.batches.max() + 1
            middles.append((float(np.median(own[batch])), number))
            found.every[members[batch]] = own[batch] if exact and basis != USE else middles[-1][0]
            found.batches[members[batch]] = number
            if basis == USE:
                paces[batch] = middles[-1][0] / own[batch]
        # An asset whose latest PM all came early joins the largest batch that it has not outrun.
        for at in np.flatnonzero(chosen & np.isnan(own)):
            fitting = [x for x in middles if longest[at] <= priors.alike_intervals * x[0]]
            if fitting:
                found.every[members[at]], found.batches[members[at]] = fitting[0]
    found.paces[members] = paces


def fit_programme(record: Record, use: Use | None, action: int, priors: Priors) -> Programme:
    """Find how each group gets this kind of PM."""
    count, gaps = len(record), _gaps(record, use, action, priors)
    found = Programme(
        basis=np.full(count, UNSTEADY),
        every=np.full(count, np.nan),
        paces=np.ones(count),
        batches=np.full(count, -1),
        last=record.latest(record.actions == action),
        lapsed=np.zeros(count, bool),
        early=np.ones(count),
        murky=np.zeros(count, bool),
        prompting=np.zeros(0, int),
    )
    groups = record.groups[gaps.owners]
    order = np.argsort(groups, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ():
        _group(found, record.members[groups[own[0]]], gaps.of(own), record, use, priors)
    return found
