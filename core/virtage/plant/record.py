"""A plant's histories on one clock, which reads 0 now and is negative in the past."""

import dataclasses
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from virtage.arrays import Array, ranges
from virtage.histories.calendar import DAYS_PER_YEAR, UNITS_PER_DAY, iso, recording_clock
from virtage.histories.fleet import CM, Fleet
from virtage.histories.tree import Tree

# Four-week bins show a season, so they are kept up to the second number.
_BINS, _MOST_BINS, _FEWEST_BINS, _MOST_CELLS = 96, 160, 24, 3_000_000
# Without a unit there is no year, and the record stands for this many.
_NOMINAL_YEARS = 5
_TRACE, _LATELY_DAYS = 1e-6, 30
_GOLDEN = (math.sqrt(5) - 1) / 2


def _scattered(values: Array) -> Array:
    """Return a number from 0 to 1 for each value, unrelated to those of the values near it."""
    return np.asarray(np.abs(np.sin(np.log1p(np.abs(values)) * 1e4 + 1)) * 1e5 % 1)


def _retire_with_parents(
    fleet: Fleet, tree: Tree, retired: Array, ends: Array, latest: Array, dated: bool
) -> None:
    """Mark what belongs to a retired asset, unless it had orders after that one's date of leaving.

    `latest` is each system's last sign of life.
    """
    gone = {fleet.ids[each]: each for each in np.flatnonzero(retired == 1).tolist()}
    below = defaultdict(list)
    for own, name in enumerate(fleet.ids):
        for parent in [gone[each] for each in tree.above(name) if each in gone][:1]:
            below[parent].append(own)
    for parent, members in below.items():
        leaving = np.array(members)
        if dated and not fleet.ended_by_event[parent]:
            leaving = leaving[latest[leaving] <= ends[parent]]
        else:
            # It has no date of leaving, so only orders of late speak against it.
            is_running = (
                dated
                and latest[leaving].max() > -_LATELY_DAYS * UNITS_PER_DAY[fleet.unit or "days"]
            )
            leaving = leaving[(retired[leaving] != 0) & (not is_running)]
        retired[leaving] = 1.0
        ends[leaving] = np.minimum(ends[leaving], np.maximum(ends[parent], latest[leaving]))


@dataclass(frozen=True, eq=False)
class Record:
    """Data in ages have no common calendar, so each system's end is its now.

    Systems stand in an order that only their histories decide, so no result depends on their names
    or on their order in the data. It is as good as random, so the first few are a fair sample.
    """

    fleet: Fleet
    systems: Array  # their places in the fleet
    events: Array  # theirs, for the observed ones
    owners: Array  # by event, a place in `systems`
    times: Array
    starts: Array
    ends: Array  # up to where each was watched
    retired: Array  # 1 or 0 where the data say so, and else NaN
    zeros: Array  # the time from which the fleet counts each system's ages
    births: Array  # when it is taken to have been new, which is no earlier
    span: float  # how far back the record reaches
    today: float | None  # the day number of 0
    tree: Tree
    prompting: tuple[Array, ...] = ()  # by kind of PM: the places of failures that brought one on

    @classmethod
    def of(cls, fleet: Fleet) -> "Record":
        zeros, today = -fleet.ends, None
        if fleet.dated and fleet.origins is not None:
            per_day = UNITS_PER_DAY[fleet.unit or "days"]
            today = round(float((fleet.origins + fleet.ends / per_day).max()), 6)
            zeros = (fleet.origins - today) * per_day
        events = np.flatnonzero(fleet.observed)
        owners, ends = fleet.owners[events], np.minimum(fleet.ends + zeros, 0.0)
        ends[ends > -1e-6 * fleet.resolution] = 0.0
        times = np.minimum(fleet.times[events] + zeros[owners], ends[owners])
        starts = np.minimum(fleet.starts + zeros, ends)
        # Only a calendar shows how long a silence has lasted, so that it can be weighed afresh.
        guessed = fleet.retired_by_silence & (today is not None)
        retired = np.where(guessed, np.nan, fleet.flags("retired"))
        # Where most histories stop at their last event, none was closed: they only fell silent.
        silent = fleet.ended_by_event & (retired != 1)
        if 2 * silent.sum() < np.count_nonzero(np.diff(fleet.offsets) * (retired != 1)):
            silent = guessed
        ends[silent] = 0.0
        systems, tree = (
            np.arange(len(fleet)),
            Tree.of(fleet),
        )
        if tree.parents:
            latest = starts.copy()
            np.maximum.at(latest, owners, times)
            _retire_with_parents(fleet, tree, retired, ends, latest, today is not None)
        whole = cls(
            fleet,
            systems,
            events,
            owners,
            times,
            starts,
            ends,
            retired,
            zeros,
            zeros,
            float(-starts.min()),
            today,
            tree,
        )
        return whole._in_order(systems)

    @cached_property
    def keys(self) -> Array:
        """A number from 0 to 1 for each system, which its first few orders decide."""
        early = np.arange(len(self.owners)) - np.searchsorted(self.owners, self.owners) < 3
        origins = np.nan_to_num(self.fleet.flags("origins"))[self.systems]
        ages = self.totals(early, self.fleet.times[self.events[early]])
        return _scattered(ages + math.pi * origins + math.e * self.fleet.starts[self.systems])

    def _described(self) -> Array:
        """Return a number for each system's covariates. A category counts by how common it is."""
        rows = [self.fleet.covariates[each] for each in self.systems]
        common = Counter(pair for row in rows for pair in row.items())
        return np.array(
            [
                math.fsum(common[name, x] if isinstance(x, str) else x or 0 for name, x in own)
                for own in map(dict.items, rows)
            ]
        )

    def _in_order(self, chosen: Array) -> "Record":
        """Keep the chosen systems, in the order of their keys and then of all else they hold."""
        fleet, everything = self.fleet, np.ones(len(self.times), bool)
        held = [self.times * (1 + ~self.failed)]
        held += [
            np.nan_to_num(each[self.events])
            for each in (fleet.costs, fleet.downtimes)
            if each is not None
        ]
        ties = [self._described(), self.ends, np.nan_to_num(self.retired, nan=2)]
        ties += [self.totals(everything, each) for each in held]
        ties.append(np.bincount(self.groups, np.floor(self.keys * 2**30))[self.groups])
        chosen = chosen[np.lexsort([each[chosen] for each in (*ties, self.keys)])]
        # Systems with one key, as all idle ones have, are spread evenly among the rest.
        keys = self.keys[chosen]
        places = keys + _GOLDEN * (np.arange(len(keys)) - np.searchsorted(keys, keys))
        chosen = chosen[np.argsort(places % 1, kind="stable")]
        events = self.events_of(chosen)
        sizes = np.bincount(self.owners, minlength=len(self))[chosen]
        return dataclasses.replace(
            self,
            events=self.events[events],
            owners=np.repeat(np.arange(len(chosen)), sizes),
            times=self.times[events],
            **{
                name: getattr(self, name)[chosen]
                for name in ("systems", "starts", "ends", "retired", "zeros", "births")
            },
        )

    def before(self, origin: float, listed: bool) -> "Record":
        """Return what was known then. Unless assets are `listed`, only their orders reveal them."""
        earlier = self.times <= origin + self.slack
        known = self.starts < origin
        if not listed:
            known &= self.totals(earlier) > 0
        # Where the data vouch for most assets in service, they would then have for those now gone.
        vouched = np.count_nonzero(self.retired == 0) > np.count_nonzero(np.isnan(self.retired))
        gone, retired = self.retired == 1, self.retired.copy()
        retired[gone & (self.ends > origin)] = 0.0 if vouched else np.nan
        # A retirement with no date stands at the last order, when nobody knew of it yet.
        undated = gone & self.fleet.ended_by_event[self.systems] & (self.ends <= origin)
        retired[undated] = np.nan
        then = dataclasses.replace(
            self,
            events=self.events[earlier],
            owners=self.owners[earlier],
            times=np.minimum(self.times[earlier] - origin, 0.0),
            starts=self.starts - origin,
            ends=np.minimum(self.ends - origin, 0.0) * ~undated,
            retired=retired,
            zeros=self.zeros - origin,
            births=self.births - origin,
            span=self.span + origin,
            today=None if self.today is None else self.today + origin / self.day,
        )
        return then._in_order(np.flatnonzero(known))

    def __len__(self) -> int:
        return len(self.systems)

    @cached_property
    def ids(self) -> list[str]:
        return [self.fleet.ids[each] for each in self.systems]

    @cached_property
    def families(self) -> tuple[Array, Array]:
        """By system: its family, or -1; and whether it can only come and go with that family.

        A family is a parent with what belongs to it. A parent is its own, and a part is bound to
        it.
        """
        above, parents = set(self.tree.parents.values()), self.tree.parents
        heads = [name if name in above else parents.get(name) for name in self.ids]
        places = {name: at for at, name in enumerate(dict.fromkeys(filter(None, heads)))}
        bound = [name in above or name in self.tree.bound for name in self.ids]
        return np.array([places.get(each or "", -1) for each in heads]), np.array(bound)

    @cached_property
    def new(self) -> Array:
        return np.asarray(self.fleet.flags("new")[self.systems])

    @cached_property
    def actions(self) -> Array:
        return np.asarray(self.fleet.actions[self.events])

    def events_of(self, systems: Array) -> Array:
        """Return the places of these systems' events."""
        firsts, lasts = (np.searchsorted(self.owners, systems, side) for side in ("left", "right"))
        return ranges(firsts, lasts)

    @cached_property
    def failed(self) -> Array:
        return np.asarray(self.actions == CM)

    @cached_property
    def is_evidence(self) -> Array:
        """Whether each event may count towards a rate.

        One in a hole does not, and nor does one with which a record opens. A history of ages that
        closes with a failure ends there because of it, so its n failures show the rate (n - 1) / T.
        """
        closing = (self.today is None) & self.failed & (self.times == 0)
        closing &= self.fleet.times[self.events] == self.fleet.ends[self.systems][self.owners]
        return np.asarray(
            ~self.in_hole(self.times) & ~closing & (self.times > self.starts[self.owners])
        )

    @cached_property
    def group_names(self) -> list[str | None]:
        return list(dict.fromkeys(self.fleet.groups[each] for each in self.systems))

    @cached_property
    def groups(self) -> Array:
        places = {name: place for place, name in enumerate(self.group_names)}
        return np.array([places[self.fleet.groups[each]] for each in self.systems], int)

    @cached_property
    def members(self) -> list[Array]:
        """The systems of each group."""
        order = np.argsort(self.groups, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1)

    @property
    def slack(self) -> float:
        """Less than any true difference of times, and more than their rounding."""
        return 1e-10 * self.span

    @property
    def has_unit(self) -> bool:
        return self.fleet.unit in UNITS_PER_DAY

    @cached_property
    def year(self) -> float:
        """The scale on which plants change."""
        if self.has_unit:
            return DAYS_PER_YEAR * UNITS_PER_DAY[self.fleet.unit or "days"]
        return self.span / _NOMINAL_YEARS

    @property
    def day(self) -> float:
        return self.year / DAYS_PER_YEAR

    def date(self, time: float) -> str | None:
        return None if self.today is None else iso(self.today + time / self.day)

    @cached_property
    def width(self) -> float:
        """The length of a bin: whole weeks where it can be, so each has the same working days."""
        most, step = max(_MOST_CELLS // len(self), _FEWEST_BINS), self.fleet.resolution
        width = self.span / min(_BINS, most)
        if self.today is not None:
            width = max(min(width, 28 * self.day), self.span / min(_MOST_BINS, most))
            base = self.day * (7 if width > 2 * self.day else 1)
            doublings = math.ceil(math.log2(width / base) - 1e-9)
            width = base * 2.0 ** (doublings if base == self.day else max(doublings, 0))
        return math.ceil(width / step - 1e-9) * step if step else width

    @cached_property
    def edges(self) -> Array:
        """The bins' edges. A bin holds its later one.

        They keep their places on the calendar, so that one more day changes only the last bin.
        """
        part = ((self.today or 0) * self.day - self.slack) % self.width + self.slack
        whole = max(math.ceil((self.span - part) / self.width - 1e-9), 0)
        return np.append(-part - self.width * np.arange(whole, -1, -1), 0.0)

    @cached_property
    def middles(self) -> Array:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    @cached_property
    def recorded(self) -> Array:
        """The share of each bin that lies in no hole."""
        return np.asarray(self.seen(self.edges[:-1], self.edges[1:]) / np.diff(self.edges))

    def in_years(self, times: Array) -> Array:
        """Return the times in years, which are positive only on a calendar."""
        return np.asarray(times / self.year + (self.today or 0) / DAYS_PER_YEAR)

    def bin_of(self, times: Array) -> Array:
        return np.clip(np.searchsorted(self.edges, times - self.slack) - 1, 0, len(self.edges) - 2)

    def counts(self, chosen: Array) -> Array:
        """Count the chosen events that are evidence, by system and bin."""
        chosen = chosen & self.is_evidence
        bins = len(self.edges) - 1
        cells = self.owners[chosen] * bins + self.bin_of(self.times[chosen])
        return np.bincount(cells, minlength=len(self) * bins).reshape(-1, bins).astype(float)

    def watched(self, starts: Array, ends: Array) -> Array:
        """Return the recorded time between them, by system and bin."""
        clipped = np.clip(self.edges, starts[:, None], np.maximum(ends, starts)[:, None])
        return np.diff(self._recording_clock(clipped))

    @cached_property
    def holes(self) -> Array:
        """The stretches (from, to] in which failures went unrecorded, one in each row."""
        days = np.array(self.fleet.unobserved).reshape(-1, 2) - [1, 0]
        return np.asarray((days - (self.today or 0)) * self.day)

    def _recording_clock(self, times: Array) -> Array:
        """Return the times on a clock that stands still in the holes."""
        if not len(self.holes):
            return times
        days = (self.today or 0) + times / self.day
        lost = (days - recording_clock(days, self.fleet.unobserved)) * self.day
        # A trace of each hole is left, so that no bin is wholly without exposure.
        return np.asarray(times - (1 - _TRACE) * lost)

    def seen(self, starts: Array, ends: Array) -> Array:
        """Return how much of each stretch was recorded."""
        return np.asarray(
            np.maximum(self._recording_clock(ends) - self._recording_clock(starts), 0)
        )

    def in_hole(self, times: Array) -> Array:
        """Tell of each time whether failures then went unrecorded."""
        return np.asarray(np.searchsorted(self.holes.ravel(), times - self.slack) % 2 == 1)

    def is_recorded(self, starts: Array, length: float | Array) -> Array:
        """Tell of each stretch of this length whether no hole reaches into it."""
        return np.asarray(self.seen(starts, starts + length) >= length - 100 * self.slack)

    def totals(self, chosen: Array, weights: Array | None = None) -> Array:
        """Count the chosen events of each system, or sum their weights."""
        return np.bincount(self.owners[chosen], weights, len(self)).astype(float)

    def latest(self, chosen: Array) -> Array:
        """Return the time of each system's last chosen event, or minus infinity."""
        latest = np.full(len(self), -np.inf)
        np.maximum.at(latest, self.owners[chosen], self.times[chosen])
        return latest

    @cached_property
    def first_orders(self) -> Array:
        """The time of each system's first event, or infinity."""
        firsts = np.full(len(self), np.inf)
        np.minimum.at(firsts, self.owners, self.times)
        return firsts

    def by_group(self, values: Array) -> Array:
        """Sum values that are by system, for each group."""
        firsts = np.cumsum([0, *map(len, self.members[:-1])])
        return np.asarray(np.add.reduceat(values[np.concatenate(self.members)], firsts), float)
