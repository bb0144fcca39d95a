"""Each part's outlook by period, with last year beside it and what explains the difference."""

import numpy as np
from scipy import special

from virtage.arrays import Array
from virtage.errors import Notice
from virtage.jobs.plan.budget import sentences
from virtage.jobs.plan.budget.past import PastArrivals, last_year, past_arrivals
from virtage.jobs.plan.budget.result import Arrivals, Budget, BudgetLine, Explanation, LastYear
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.options import MOST_LINES, parts_by
from virtage.jobs.plan.outlook import Drawn, Outlooks, spans
from virtage.plant.ages import tempered
from virtage.plant.draws import tails, with_total
from virtage.plant.fit import Fit
from virtage.plant.prices import Price
from virtage.plant.record import Record


def _unit(prices: list[Price], like: Array) -> Array:
    return np.asarray(sum((np.nan_to_num(each.means) for each in prices), 0 * like))


class _Lines:
    """The arrays are by system and period, and those of orders first by stream."""

    def __init__(self, record: Record, fitted: Fit, outlooks: Outlooks) -> None:
        self.outlooks, ahead, model = outlooks, outlooks.ahead, fitted.model
        assert model.curves is not None
        self.spans, self.lengths = spans(record, ahead.edges), np.diff(ahead.edges)
        self.spans.append((self.spans[0][0], self.spans[-1][1]))
        self.past = last_year(record, fitted, ahead.edges)
        self.arrivals = past_arrivals(record, model.first, ahead.edges)
        self.orders = ahead.staying[:, None] * np.array([ahead.failures.means, ahead.preventive])
        self.costs, self.hours = (
            np.array([_unit(own, self.orders[0]) for own in prices])
            for prices in (outlooks.prices, outlooks.hours)
        )
        self.present = np.outer(
            ahead.staying, ahead.steps.summed(ahead.steps.lengths) / self.lengths
        )
        own = (model.failures.risks * model.history * ahead.plain.sum(1)).clip(1e-300)
        middles = (ahead.edges[:-1] + ahead.edges[1:]) / 2 / model.year
        self.aged = model.curves.of_own(model.groups, middles)
        self.aged *= tempered(ahead.failures.means.sum(1) / own, model.priors)[:, None]
        # An asset of a dear group weighs more in the fleet's size.
        amounts = (self.orders * self.costs if self.costs.any() else self.orders[:1]).sum((0, 2))
        usual = record.by_group(amounts) / record.by_group(self.present.mean(1)).clip(1e-3)
        self.weights = np.where(usual > 0, usual, usual.mean() + 1e-300)[record.groups]

    def _time(self, shares: Array) -> Array:
        """Return the mean of shares by period, for each period and then over them all."""
        return np.asarray(with_total(shares * self.lengths) / with_total(self.lengths))

    def _last_year(self, chosen: Array) -> list[LastYear | None]:
        if (past := self.past) is None:
            return [None] * len(self.spans)
        orders, assets = (
            with_total(past.orders[:, chosen].sum(1)),
            self._time(past.watched[chosen].sum(0)),
        )
        sums = {
            name: with_total(np.nansum(own[:, chosen], 1)).T.tolist()
            for name, own in past.amounts.items()
            if np.isfinite(own[0, chosen, 0]).any()
        }
        cost, hours = sums.get("cost"), sums.get("downtime")
        return [
            LastYear(
                assets=float(assets[at]),
                failures=int(orders[0, at]),
                preventive=int(orders[1, at]),
                cost=sum(cost[at]) if cost else None,
                downtime=sum(hours[at]) if hours else None,
                repair_cost=cost[at][0] if cost else None,
                pm_cost=cost[at][1] if cost else None,
            )
            if covered
            else None
            for at, covered in enumerate([*past.covered, past.covered.all()])
        ]

    def _explanations(self, chosen: Array, of_cost: bool) -> Array:
        """Return the fleet's size, age, prices and the rest, by column.

        Last year's orders are put at the forecast's prices, and then scaled by size and by age.
        """
        past, weights = self.past, self.weights[chosen]
        assert past is not None
        then, now = (with_total(x[:, chosen].sum(1)) for x in (past.orders, self.orders))
        paid, due = (np.array([x[0], 0 * x[1]]) for x in (then, now))
        if of_cost:
            paid = with_total(np.nansum(past.amounts["cost"][:, chosen], 1))
            due = with_total((self.orders[:, chosen] * self.costs[:, chosen]).sum(1))
        watched, present = past.watched[chosen], self.present[chosen]
        sizes = [self._time(weights @ each) for each in (watched, present)]
        aged = watched * past.aged[chosen], present * self.aged[chosen]
        ages = [self._time(weights @ each) for each in aged]
        larger, older = (np.where(x[0] > 0, x[1] / x[0].clip(1e-300), 1.0) for x in (sizes, ages))
        repriced = np.where(now > 1e-9, then * due / now.clip(1e-9), paid) if of_cost else paid
        size = np.where(sizes[0] > 0, repriced.sum(0) * (larger - 1), (due - repriced).sum(0))
        parts = [size, repriced[0] * (older - larger), (repriced - paid).sum(0)]
        return np.array([*parts, due.sum(0) - paid.sum(0) - sum(parts)])

    def of(
        self, name: str | None, chosen: Array, drawn: Drawn, by_period: bool
    ) -> list[BudgetLine]:
        """Return the chosen systems' line for each period if they are wanted, and last for all."""
        columns = range(0 if by_period else len(self.spans) - 1, len(self.spans))
        confidence, before = self.outlooks.confidence, self._last_year(chosen)
        outlooks, (repairs, pm) = drawn.outlooks(confidence), drawn.costs(confidence)
        of_cost = bool(drawn.cost) and any(each and each.cost is not None for each in before)
        explained = self._explanations(chosen, of_cost).T.tolist() if any(before) else []
        assets, coming = self._time(self.present[chosen].sum(0)), None
        if self.arrivals:
            orders = self.arrivals.orders[:, :, chosen].mean(0)
            coming = with_total(
                np.array([orders[0].sum(0), (orders * self.costs[:, chosen]).sum((0, 1))])
            )
        return [
            BudgetLine(
                **vars(outlooks[at]),
                by=name,
                start=self.spans[at][0],
                end=self.spans[at][1],
                assets=float(assets[at]),
                repair_cost=repairs[at],
                pm_cost=pm[at],
                last_year=before[at],
                explanation=Explanation(
                    of="cost" if of_cost else "failures",
                    **dict(
                        zip(("fleet_size", "age", "prices", "other"), explained[at], strict=True)
                    ),
                )
                if before[at]
                else None,
                arrivals_failures=None if coming is None else float(coming[0, at]),
                arrivals_cost=float(coming[1, at]) if coming is not None and drawn.cost else None,
            )
            for at in columns
        ]

    def usual_arrivals(self, past: PastArrivals, whole: Drawn) -> Arrivals:
        """The range is a gamma law's. Its variance is that between the years, or of so many assets
        if that is more, and holds the doubt about the mean too.
        """

        def amount(values: Array, whole_numbers: bool = False) -> Amount:
            totals = values.sum(1)
            if not (mean := float(totals.mean())):
                return Amount(0.0, 0.0, 0.0)
            between = totals.var(ddof=1) if len(totals) > 1 else (mean / 2) ** 2
            scale = max(between, (values**2).sum(1).mean()) * (1 + 1 / len(totals)) / mean
            lower, upper = scale * special.gammaincinv(
                mean / scale, tails(self.outlooks.confidence)
            )
            if whole_numbers:
                lower, upper = np.floor(lower), np.ceil(upper)
            return Amount(mean, min(float(lower), mean), max(float(upper), mean))

        cost, downtime = (amount((past.orders * x).sum((1, 3))) for x in (self.costs, self.hours))
        return Arrivals(
            failures=amount(past.orders[:, 0].sum(2), True),
            preventive=amount(past.orders[:, 1].sum(2), True) if whole.preventive else None,
            cost=cost if whole.cost else None,
            downtime=downtime if whole.downtime else None,
            assets=float(past.came.sum(1).mean()),
            last_year=past.last_year,
        )


def budget(
    record: Record, fitted: Fit, outlooks: Outlooks, by: str | None
) -> tuple[Budget, list[BudgetLine], list[Notice]]:
    """Return the budget over the horizon, its lines by period, and what to know of them."""
    lines, parts = _Lines(record, fitted, outlooks), parts_by(record, by)
    by_period = len(parts) * len(lines.lengths) <= MOST_LINES
    total = lines.of(None, np.arange(len(record)), outlooks.whole, False)[-1]
    found = [lines.of(name, own, outlooks.drawn(own), by_period) for name, own in parts.items()]
    found.sort(key=lambda own: (-(own[-1].cost or own[-1].failures).mean, own[-1].by or ""))
    arrivals = lines.usual_arrivals(lines.arrivals, outlooks.whole) if lines.arrivals else None
    whole = Budget(by=by, total=total, parts=[x[-1] for x in found], arrivals=arrivals, summary=[])
    years = outlooks.ahead.edges[-1] / record.year if record.has_unit else None
    whole.summary = sentences.of_budget(whole, not outlooks.prices[0][0].recorded.all(), years)
    message = (
        f"The breakdown would pass {MOST_LINES:,} lines, so it has one for each group over the "
        "whole horizon. For periods, ask for fewer of them."
    )
    notices = [] if by_period else [Notice("breakdown_without_periods", message)]
    return whole, [line for own in found for line in own[: -1 if by_period else None]], notices
