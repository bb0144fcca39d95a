"""Each asset's line in the plan: its outlook, its past, and the reasons."""

from typing import Literal

import numpy as np

from virtage.arrays import Array
from virtage.fields import finite
from virtage.histories.fleet import Fleet
from virtage.jobs.plan import words
from virtage.jobs.plan.outlook import Outlooks
from virtage.jobs.plan.result import SystemPlan, SystemRecord
from virtage.jobs.plan.summary import CATCH_ALL
from virtage.plant.components.shares import Likely
from virtage.plant.draws import asset_counts
from virtage.plant.fit import PlantModel
from virtage.plant.record import Record

_HOURS_PER_YEAR = 8_766
_NOTABLY, _SURGE = 1.5, 4
# A catch-all account has many failures a year, and far more than its group's fourth busiest.
_MANY, _FAR_MORE, _RIVAL = 24, 3, 4
_OWN_WEAR = {
    "wears": "It wears differently from the rest of its group.",
    "no_wear": "Unlike others in its group, it shows no wear.",
}


def _sums(record: Record, amounts: Array | None, chosen: Array) -> tuple[Array, Array]:
    """By system: the sum recorded, NaN if none was; and of how many orders."""
    if amounts is None:
        return np.full(len(record), np.nan), np.zeros(len(record))
    chosen = chosen & np.isfinite(amounts[record.events])
    counts = record.totals(chosen)
    return np.where(
        counts > 0, record.totals(chosen, amounts[record.events][chosen]), np.nan
    ), counts


def _openings(record: Record) -> Fleet:
    """Return the failures with which records open. They are no evidence of a rate."""
    orders = record.fleet.orders.select(record.systems)
    return orders.keep(np.flatnonzero(orders.is_opening & (orders.starts[orders.owners] == 0)))


def _with_opening(sums: tuple[Array, Array], opening: Fleet, field: str) -> tuple[Array, Array]:
    if (amounts := opening.details.get(field)) is None:
        return sums
    known = np.isfinite(amounts)
    some = np.bincount(opening.owners[known], minlength=len(opening)) > 0
    added = np.bincount(opening.owners[known], amounts[known], len(opening))
    return np.where(some, np.nan_to_num(sums[0]) + added, sums[0]), sums[1] + some


@np.errstate(all="ignore")
def _records(record: Record, model: PlantModel) -> list[SystemRecord]:
    fleet, everything = record.fleet, np.ones(len(record.times), bool)
    first, last = (
        model.first,
        np.maximum(model.last, np.maximum(record.latest(everything), model.first)),
    )
    digits = int(np.clip(6 - np.log10(record.span), 0, 40))
    times = np.round(record.times, digits)
    cuts = np.arange(1, len(record))
    failures, pm = (
        np.split(times[x], np.searchsorted(record.owners[x], cuts))
        for x in (record.failed, ~record.failed)
    )
    opening = _openings(record)
    for at in np.unique(opening.owners).tolist():
        failures[at] = np.append(np.round(record.starts[at], digits), failures[at])
    costs = _with_opening(_sums(record, fleet.costs, everything), opening, "cost")[0]
    hours = _with_opening(_sums(record, fleet.downtimes, everything), opening, "downtime")[0]
    repairing, repairs = _with_opening(
        _sums(record, fleet.downtimes, record.failed), opening, "downtime"
    )
    unseen = np.nan_to_num(_sums(record, fleet.downtimes, ~record.is_evidence)[0])
    uptime = 1 - (hours - unseen) / (record.seen(first, last) / record.year * _HOURS_PER_YEAR)
    # Orders that overlap, or a stray figure, can record more hours than there were.
    uptime[(uptime < 0) | (uptime > 1) | (not record.has_unit)] = np.nan
    counted = record.failed & record.is_evidence & (record.times > first[record.owners])
    figures = np.column_stack(
        [
            costs,
            hours,
            record.seen(first, last) / record.totals(counted),
            repairing / repairs,
            uptime,
        ]
    )
    names = "cost", "downtime", "mtbf", "repair_hours", "availability"
    return [
        SystemRecord(
            watched_from=float(first[at]),
            watched_to=float(last[at]),
            failures=failures[at].tolist(),
            preventive=pm[at].tolist(),
            **dict(zip(names, map(finite, row), strict=True)),
        )
        for at, row in enumerate(figures.tolist())
    ]


def _lately(record: Record) -> tuple[float, Array]:
    """Return the last year, or else the whole record; and each system's failures in it."""
    window = min(record.year, record.span) if record.has_unit else record.span
    if record.seen(np.array(-window), np.array(0.0)) < window / 2:
        window = record.span
    return window, record.totals(record.failed & record.is_evidence & (record.times > -window))


def catch_alls(record: Record, model: PlantModel) -> Array:
    """Tell of each system whether it has so many orders that it may be an account."""
    recent, peers = _lately(record)[1], record.by_group(1.0 * (model.staying >= 0.5))
    busy = np.array([np.sort(recent[x])[-min(len(x), _RIVAL)] for x in record.members])
    least = np.where(peers >= 2 * _RIVAL, np.maximum(_FAR_MORE * busy, _MANY), np.inf)
    return np.asarray(recent >= least[record.groups])


class _Reasons:
    def __init__(self, record: Record, model: PlantModel, own_wear: dict[int, str]) -> None:
        self.record, self.own_wear = record, own_wear
        staying = model.staying
        self.window, self.recent = _lately(record)
        since = np.maximum(model.first, -self.window)
        whole = record.seen(np.array(-self.window), np.array(0.0))
        watched = staying * record.seen(since, record.ends) / whole
        self.usual = (
            record.by_group(staying * self.recent) / np.maximum(record.by_group(watched), 1e-9)
        )[record.groups]
        self.peers = record.by_group(1.0 * (staying >= 0.5))[record.groups]
        self.surge = record.totals(record.failed & (record.times > -self.window / _SURGE))
        self.stands_out = catch_alls(record, model)
        self.latest = record.latest(np.ones(len(record.times), bool))

    def _when(self, time: float) -> str:
        date = self.record.date(time)
        return words.day(date) if date else f"{words.span(-time, self.record.fleet.unit)} ago"

    def gone(self, at: int, status: str) -> list[str]:
        record = self.record
        if status == "retired":
            dated = f"; its record ends on {self._when(record.ends[at])}" if record.today else ""
            return [f"Retired{dated}."]
        if record.ends[at] == 0 and record.ids[at] in record.tree.bound:
            return [f"All of {record.tree.parents[record.ids[at]]} has long been silent."]
        if record.ends[at] < 0:
            return [f"Its record ends on {self._when(record.ends[at])}, well before the others'."]
        if self.latest[at] == -np.inf:
            return ["It has had no order at all, unlike the others."]
        return [
            (
                f"Its last order was {'on ' * bool(record.today)}{self._when(self.latest[at])}, "
                "a long silence for this asset."
            )
        ]

    def running(self, at: int, system: SystemPlan) -> list[str]:
        past, record = system.record, self.record
        peers = "its group" if system.group is not None else "the plant"
        if not past.failures and (system.relative_risk or 0) > _NOTABLY:
            return [
                f"It has no failure on record, but assets of {peers} with its age, use and "
                "attributes fail more than the rest."
            ]
        if not past.failures:
            return [f"It has no failure on record, so its forecast leans on the rest of {peers}."]
        window = "the last year" if record.has_unit and self.window == record.year else "the record"
        recent = words.count(self.recent[at], "failure") if self.recent[at] else "No failure"
        beside = (
            f", against {words.rounded(self.usual[at])} for an average asset of {peers}"
            if self.peers[at] > 1
            else ""
        )
        reasons = [f"{recent} in {window}{beside}."]
        risk, lately = system.relative_risk or 1.0, self.recent[at] / max(self.usual[at], 1e-9)
        if past.watched_from > -self.window / 2:
            reasons.append(
                f"Its record is only {words.span(-past.watched_from, record.fleet.unit)} long."
            )
        elif risk > _NOTABLY * max(lately, 1) and 2 * self.surge[at] > self.recent[at] > 2:
            late = words.span(self.window / _SURGE, record.fleet.unit)
            reasons.append(f"{self.surge[at]:,.0f} of them came in the last {late}.")
        elif risk > _NOTABLY * max(lately, 1) and len(past.failures) > self.recent[at]:
            reasons.append(
                f"It had {words.count(len(past.failures) - self.recent[at], 'failure')} before "
                "that."
            )
        if self.stands_out[at]:
            reasons.append(CATCH_ALL)
        if system.in_service_probability < 0.9:
            reasons.append("It has been quiet lately, and may have left service.")
        return reasons + [
            text for verdict, text in _OWN_WEAR.items() if self.own_wear.get(at) == verdict
        ]


def system_plans(
    record: Record,
    model: PlantModel,
    outlooks: Outlooks,
    own_wear: dict[int, str],
    replace_in_years: Array,
    likely: Likely,
) -> list[SystemPlan]:
    """Return every system's line, the riskiest first.

    `own_wear` holds the verdicts of the systems that do not follow their group's law.
    """
    ahead, counts = outlooks.ahead, asset_counts(outlooks.ahead, outlooks.confidence)
    staying, if_staying = ahead.staying, ahead.failures.means.sum(1)
    usual = record.by_group(staying * if_staying) / np.maximum(record.by_group(staying), 1e-300)
    relative, reasons = (
        if_staying / np.maximum(usual[record.groups], 1e-300),
        _Reasons(record, model, own_wear),
    )
    systems = []
    for at, past in enumerate(_records(record, model)):
        status: Literal["in_service", "probably_gone", "retired"] = "in_service"
        if staying[at] < 0.5:
            status = "retired" if record.retired[at] == 1 else "probably_gone"
        system = SystemPlan(
            id=record.ids[at],
            group=record.group_names[record.groups[at]],
            status=status,
            in_service_probability=float(staying[at]),
            expected_failures=float(counts.mean[at]),
            lower=float(counts.lower[at]),
            upper=float(counts.upper[at]),
            failure_probability=float(counts.any[at]),
            expected_cost=finite(outlooks.costs[at]),
            expected_downtime=finite(outlooks.downtimes[at]),
            expected_use=None if ahead.use is None else finite(staying[at] * ahead.use[at]),
            relative_risk=None if status == "retired" else finite(relative[at]),
            replace_in_years=finite(replace_in_years[at]),
            reasons=[],
            record=past,
            parent=record.tree.parents.get(record.ids[at]),
            likely=likely.names[at],
            likely_share=finite(likely.shares[at]),
        )
        system.reasons = (
            reasons.running(at, system) if status == "in_service" else reasons.gone(at, status)
        )
        systems.append(system)
    return sorted(systems, key=lambda each: (-each.expected_failures, each.id))
