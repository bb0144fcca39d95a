"""A record's orders by component. A row is one component of one group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.lexicon import POSITIONS
from virtage.histories.fleet import CM
from virtage.plant.amounts import believable
from virtage.plant.priors import PRIORS
from virtage.plant.record import Record

_FEW, _MOST, _FEWEST_COSTS, _FEWEST_MAJOR = 0.25, 0.8, 10, 3
_OPPOSITES = [set(POSITIONS[at : at + 2]) for at in range(0, len(POSITIONS), 2)]


@dataclass
class Jobs:
    """A job is all of one time's orders of one type, on one component and position of one asset.

    The arrays are by job, in the order of their rows, systems and times.
    """

    names: list[str | None]  # by row; None holds the orders that name none
    groups: Array  # by row
    fixed: Array  # by system: the row that the asset itself is, or -1
    positions: list[str]  # the first is the empty text, for none
    rows: Array
    owners: Array
    times: Array
    failed: Array
    places: Array  # among the positions
    kept: Array  # whether it left the part in place
    recorded: dict[str, Array]  # its cost and its downtime; NaN where unknown
    amounts: dict[str, Array]  # the same, and NaN too for what seems to be mistyped

    @cached_property
    def major_from(self) -> Array:
        """By row: the cost that parts a few dear failures from many small ones; or NaN.

        Such a component is an assembly, as an engine is, and its small jobs do not renew it. The
        cost is the geometric mean of those of the failures above and below the mean.
        """
        costs = np.where(self.failed & (self.amounts["cost"] > 0), self.amounts["cost"], 0.0)
        priced, sums = self.by_row(costs > 0), self.by_row(costs)
        above = costs > (sums / priced.clip(1))[self.rows]
        is_mixed = (self.by_row(above) <= _FEW * priced) & (
            self.by_row(costs * above) > _MOST * sums
        )
        is_known = priced >= np.maximum(_FEWEST_COSTS, self.by_row(self.failed) / 2)
        dear, small = (
            self.by_row(costs * x) / self.by_row(x & (costs > 0)).clip(1) for x in (above, ~above)
        )
        is_known &= self.by_row(above) >= _FEWEST_MAJOR
        return np.where(is_mixed & is_known, np.sqrt(dear * small), np.nan)

    @cached_property
    def units(self) -> Array:
        """By job: how many parts it was on. One on `left+right` was on two."""
        named = [set(each.split("+")) for each in self.positions]
        return np.array([2 ** sum(pair <= own for pair in _OPPOSITES) for own in named])[
            self.places
        ]

    @cached_property
    def is_minor(self) -> Array:
        least = self.major_from[self.rows]
        return np.asarray(np.isfinite(least) & ~(self.amounts["cost"] > least))

    @cached_property
    def takes_a_part(self) -> Array:
        return np.asarray(~self.kept & ~self.is_minor)

    @cached_property
    def ends_a_life(self) -> Array:
        """A failure does, even where the part was mended in place."""
        return np.asarray(self.takes_a_part | (self.failed & ~self.is_minor))

    def by_row(self, weights: Array) -> Array:
        return np.bincount(self.rows, weights, len(self.names)).astype(float)

    def of_row(self, row: int) -> slice:
        return slice(*np.searchsorted(self.rows, [row, row + 1]).tolist())


def _codes(record: Record, field: str, chosen: Array) -> Array:
    """Return each chosen order's place among the field's names, from 1; or 0."""
    codes = record.fleet.orders.details.get(field)
    return (
        np.zeros(len(chosen), int)
        if codes is None
        else np.nan_to_num(codes[chosen] + 1).astype(int)
    )


def _screened(values: Array, failed: Array) -> Array:
    most = np.where(failed, *(believable(values[own], PRIORS) for own in (failed, ~failed)))
    return np.where((values >= 0) & (values <= most), values, np.nan)


def jobs_of(record: Record, field: str = "component") -> Jobs | None:
    """Sort all recorded orders by this field. None if nothing names a component.

    An asset that is a part of a machine is the component of those of its orders that name none.
    """
    fleet, orders = record.fleet, record.fleet.orders
    parts = [record.tree.parts.get(x, "") if field == "component" else "" for x in record.ids]
    if field not in orders.details and not any(parts):
        return None
    places = np.full(len(fleet), -1)
    places[record.systems] = np.arange(len(record))
    chosen = np.flatnonzero(places[orders.owners] >= 0)
    owners, written = places[orders.owners[chosen]], ["", *orders.names.get(field, ()), *parts]
    # Names are sorted, so that their order in the data decides nothing.
    names = sorted(set(written))
    ranks = np.searchsorted(np.array(names, object), np.array(written, object))
    labels, own = ranks[_codes(record, field, chosen)], ranks[len(written) - len(parts) :]
    is_part = (own > 0) & (np.bincount(owners, labels > 0, len(record)) == 0)
    keys = record.groups[owners] * len(names) + np.where(
        labels > 0, labels, (own * is_part)[owners]
    )
    of_parts = record.groups * len(names) + own
    known = np.union1d(keys, of_parts[is_part])
    # A group without any order has a row for none, which holds its forecast.
    known = np.union1d(known, np.setdiff1d(record.groups, known // len(names)) * len(names))
    times = np.minimum(orders.times[chosen] + record.zeros[owners], 0.0)
    table = np.array(
        [
            np.searchsorted(known, keys),
            owners,
            times,
            orders.actions[chosen] != CM,
            _codes(record, "position", chosen),
        ]
    )
    order = np.lexsort(table[::-1])
    firsts = np.flatnonzero(np.diff(table[:, order], prepend=np.inf).any(0))
    rows, owners, times, is_pm, positions = table[:, order[firsts]]
    owners, amounts = owners.astype(int), {}
    for name in ("cost", "downtime"):
        values = orders.details.get(name, np.full(len(orders.times), np.nan))[chosen[order]]
        sums = np.add.reduceat(np.nan_to_num(values), firsts)
        amounts[name] = np.where(np.logical_or.reduceat(~np.isnan(values), firsts), sums, np.nan)
    kept = orders.details.get("part_kept", np.zeros(len(orders.times)))
    return Jobs(
        names=[names[each] or None for each in (known % len(names)).tolist()],
        groups=known // len(names),
        fixed=np.where(is_part, np.searchsorted(known, of_parts), -1),
        positions=["", *orders.names.get("position", ())],
        rows=rows.astype(int),
        owners=owners,
        times=times,
        failed=is_pm == 0,
        places=positions.astype(int),
        kept=np.fmin.reduceat(kept[chosen[order]], firsts) == 1,
        recorded=amounts,
        amounts={name: _screened(own, is_pm == 0) for name, own in amounts.items()},
    )
