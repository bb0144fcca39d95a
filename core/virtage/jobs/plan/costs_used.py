"""Tells which prices a plan used, and what is doubtful about them."""

from collections.abc import Iterator

import numpy as np

from virtage.errors import Notice, quoted
from virtage.jobs.plan import words
from virtage.jobs.plan.costing import Costing, by_stream
from virtage.jobs.plan.result import CostsUsed, Source
from virtage.plant.amounts import usable
from virtage.plant.fit import AMOUNTS
from virtage.plant.prices import Price
from virtage.plant.project import Projection
from virtage.plant.record import Record

_MANY_BLANKS, _FAR_OFF = 0.1, 3


class PriceAccount:
    def __init__(self, record: Record, costing: Costing, ahead: Projection) -> None:
        self.record, self.costing, self.orders = record, costing, ahead.by_kind
        self.work, self.hours = costing.work, costing.hours
        self.recorded = {field: usable(record, field, costing.model.priors) for field in AMOUNTS}
        self.weights = ahead.staying * np.sum([ahead.failures.means, ahead.preventive], 2)

    def used(self) -> list[CostsUsed]:
        """Return each group's mean prices, weighed by its systems' failures and PM to come."""
        record, columns = self.record, []
        streams = zip(
            *(by_stream(x, self.orders) for x in (self.work, self.hours)),
            self.weights + 1e-12,
            strict=True,
        )
        for (work, hours, counts), chosen in zip(
            streams, (record.failed, ~record.failed), strict=True
        ):
            column: list[tuple[float | None, Source | None, float | None]] = []
            values = self.recorded["cost"]
            known = chosen & ~np.isnan(values)
            sums, orders = (record.by_group(record.totals(known, x)) for x in (values[known], None))
            means = (
                self.costing.quote(work[0], hours[0]).mean if work else np.full(len(record), np.nan)
            )
            for group, members in enumerate(record.members):
                own = float(sums[group] / orders[group]) if orders[group] else None
                if not len(members := members[~np.isnan(means[members])]):
                    column.append((None, None, own))
                    continue
                timed = np.isfinite(
                    hours[0].means[members, 0] * self.costing.rates[members, 0]
                ).any()
                asked = (work[0].recorded[members] < 1 - 1e-9).any()
                source: Source = "both" if timed else "request" if asked else "records"
                column.append(
                    (float(np.average(means[members], weights=counts[members])), source, own)
                )
            columns.append(column)
        used = [
            CostsUsed(
                group=name,
                cm=cm[0],
                cm_source=cm[1],
                cm_recorded=cm[2],
                pm=pm[0],
                pm_source=pm[1],
                pm_recorded=pm[2],
            )
            for name, cm, pm in zip(record.group_names, *columns, strict=True)
        ]
        return sorted(used, key=lambda each: (each.group is None, each.group))

    def _record_cautions(self, field: str, price: Price) -> Iterator[Notice]:
        record, amounts = self.record, self.record.fleet.details[field][self.record.events]
        negative = np.count_nonzero(amounts < 0)
        huge = np.count_nonzero(amounts >= 0) - np.count_nonzero(~np.isnan(self.recorded[field]))
        parts = [f"{negative:,} negative"] * bool(negative)
        parts += [f"{huge:,} so far above the rest as to seem mistyped"] * bool(huge)
        if parts:
            message = f"Of the recorded {field}s, the forecast leaves out {' and '.join(parts)}."
            yield Notice(f"odd_{field}", message)
        counted = record.failed & np.isfinite(price.means[:, 0])[record.owners]
        counted &= (price.recorded > 0)[record.owners]
        if counted.any() and (blank := np.isnan(amounts[counted]).mean()) > _MANY_BLANKS:
            message = (
                f"The {field} is blank on {min(blank, 0.99):.0%} of the repairs. The forecast "
                "takes those to be like the rest; if a blank means none, write 0."
            )
            yield Notice(f"blank_{field}", message)
        if counted.any() and price.sound[record.owners[counted]].mean() < 0.5:
            message = (
                f"Most repairs have a recorded {field} of 0. The forecast is of the {field} that "
                "will be recorded, which is probably too low, and no advice rests on it."
            )
            yield Notice(f"mostly_zero_{field}", message)

    def _shared_price_cautions(self) -> Iterator[Notice]:
        """One price for several kinds of PM may be meant for only one of them."""
        record, kinds = self.record, self.costing.model.preventive.kinds
        for price, kind in zip(self.work[1:], kinds, strict=True) if len(kinds) > 1 else ():
            name = record.fleet.action_name(kind)
            chosen = (record.actions == kind) & (self.recorded["cost"] > 0)
            chosen &= price.recorded[record.owners] == 0
            if not name or name in self.costing.costs.actions or not chosen.any():
                continue
            given, own = price.means[record.owners[chosen], 0].mean(), self.recorded["cost"][chosen]
            if not own.mean() / _FAR_OFF <= given <= own.mean() * _FAR_OFF:
                message = (
                    f"The price of {words.rounded(given)} is used for {quoted(name)} too, whose "
                    f"orders have averaged {words.rounded(own.mean())}. Price each kind in "
                    "costs.actions, or give no price of PM."
                )
                yield Notice("one_price_for_all_pm", message)

    def cautions(self) -> Iterator[Notice]:
        record = self.record
        yield from self._shared_price_cautions()
        for field, prices in zip(AMOUNTS, (self.work, self.hours), strict=True):
            if any(each.recorded.any() for each in prices):
                yield from self._record_cautions(field, prices[0])
            values = self.recorded[field][record.failed]
            if (values == 0).any() and not (values > 0).any() and np.isnan(prices[0].means).all():
                message = f"Every {field} recorded for a repair is 0, so none is forecast."
                yield Notice(f"zero_{field}", message)
        if np.isfinite(self.costing.rates).any() and np.isnan(self.hours[0].means).all():
            message = "The records hold no downtime, so the price of an hour of it is not used."
            yield Notice("no_downtime", message)
        priced = [
            np.any([np.isfinite(each.means[:, 0]) for each in own], 0)
            for own in self.costing.cost(self.orders)
        ]
        for known, chosen, work in zip(
            priced, (record.failed, ~record.failed), ("failures", "PM"), strict=True
        ):
            lacking = int(np.count_nonzero(~known & (record.totals(chosen) > 0)))
            if lacking and any(each.any() for each in priced):
                message = (
                    f"No price above 0 is known for the {work} of {words.count(lacking, 'asset')}, "
                    "so the cost leaves that out."
                )
                yield Notice("incomplete_cost", message)
