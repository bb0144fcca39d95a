"""What to look into now: a rate that has jumped, a critical asset's overdue PM, a quiet feed."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import orjson

from virtage.arrays import Array
from virtage.jobs.plan import words
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.outcome import week_of
from virtage.jobs.plan.review.result import Alert
from virtage.plant.fit import Fit
from virtage.plant.jumps import Jumps, find_jumps
from virtage.plant.record import Record

_FEWEST_FAILURES, _OVER = 3, 0.1
"""A jump is over once its statistic has fallen to the second share of its threshold."""
_LATE_DAYS = 7
"""How late an order may be entered, and still raise an alert."""
_GRACE = 0.15
"""The share of its interval by which a PM may be late."""
_LACKING = 9.0
"""A feed is quiet once it lacks so many days' orders of an asset, at the last year's pace."""


class _Watch:
    """Each method yields the alerts that hold, and whether each is clear enough to be raised."""

    def __init__(self, record: Record, fitted: Fit, plan: Plan) -> None:
        self.record, self.fitted, self.plan = record, fitted, plan

    def _alert(self, kind: Any, key: object, since: float, message: str, **of: Any) -> Alert:
        name = hashlib.sha256(orjson.dumps([kind, key])).hexdigest()[:12]
        began, today = self.record.date(since) or "", self.plan.as_of or ""
        return Alert(id=name, kind=kind, since=began, raised_on=today, message=message, **of)

    def _seasons(self) -> Array:
        record, own = self.record, {x.name: x.season or self.plan.season for x in self.plan.groups}
        months = [int((record.date(max(x, -record.span)) or "")[5:7]) - 1 for x in record.middles]
        factors = [season.factors if (season := own[x]) else [1.0] * 12 for x in record.group_names]
        return np.asarray(np.array(factors)[:, months])

    def _of_a_jump(self, jumps: Jumps, at: int) -> str:
        days = words.count(-jumps.since[at] / self.record.day, "day")
        expected = words.rounded(jumps.expected[at], 1 + (jumps.expected[at] >= 1))
        failures = words.count(jumps.failures[at], "failure")
        return f"had {failures} in the last {days}, where {expected} would be usual."

    def rates(self, previous: float) -> Iterator[tuple[Alert, bool]]:
        """`previous` is the time of the last plan."""
        record, model = self.record, self.fitted.model
        systems, groups = find_jumps(record, self.fitted, self._seasons())
        strengths = systems.years / model.priors.asset_alarm * (model.staying >= 0.5)
        strengths *= systems.failures >= _FEWEST_FAILURES
        # What two assets explain is no news of their group; nor is a group's rise of its assets.
        excess = (strengths > 1 / 5) * (systems.failures - systems.expected)
        explained = np.array(
            [np.sort(excess[record.groups == at])[-2:].sum() for at in range(len(groups.years))]
        )
        of_groups = groups.years / model.priors.group_alarm
        has_risen = (of_groups > 1) & (2 * explained < groups.failures - groups.expected)
        # An older rise is the plan's to tell, among its changes.
        has_risen &= groups.since > -record.year
        rises = np.where(has_risen, groups.failures / groups.expected.clip(1e-9), 0)[record.groups]
        # A first review would otherwise raise every chance cluster of the last year.
        lately = record.failed & (record.times > previous - _LATE_DAYS * record.day)
        is_clear = (strengths > 1) & (np.bincount(record.owners[lately], minlength=len(record)) > 0)
        is_clear &= systems.failures > model.priors.group_jump * rises * systems.expected
        for at in np.flatnonzero(of_groups > _OVER).tolist():
            group, since = record.group_names[at], groups.since[at] + record.day
            rest = "The plant" if len(of_groups) == 1 else "The ungrouped assets"
            message = f"{f'The {group} group' if group else rest} {self._of_a_jump(groups, at)}"
            yield self._alert("group_rate", group, since, message, group=group), has_risen[at]
        for at in np.flatnonzero(strengths > _OVER).tolist():
            name, group = record.ids[at], record.group_names[record.groups[at]]
            message, since = (
                f"{name} {self._of_a_jump(systems, at)}",
                systems.since[at] + record.day,
            )
            alert = self._alert("asset_rate", name, since, message, system=name, group=group)
            yield alert, is_clear[at]

    def overdue(self) -> Iterator[tuple[Alert, bool]]:
        record = self.record
        weights = zip(record.fleet.ids, record.fleet.traits.get("criticality", ()), strict=False)
        critical = {name for name, weight in weights if (weight or 1) > 1}
        for line in (x for x in self.plan.due if x.overdue and x.system in critical):
            late = date.fromisoformat(self.plan.as_of or "") - date.fromisoformat(str(line.due))
            time, work = (
                late / timedelta(1) * record.day,
                "PM" if line.action == "pm" else line.action,
            )
            days = words.count(late.days, "day")
            message = f"{line.system} is critical, and its {work} is {days} overdue."
            key = line.system, line.action, line.last
            alert = self._alert(
                "overdue_pm", key, -time, message, system=line.system, group=line.group
            )
            yield alert, time > _GRACE * (line.every or 0) * (1 + (line.basis == "use"))

    def feed(self) -> Iterator[tuple[Alert, bool]]:
        """The silence must also be longer than any of the last year, as at a holiday."""
        record = self.record
        last = float(record.times.max(initial=-record.span))
        recent = record.times > last - record.year
        pairs = np.round(record.times[recent] / record.day), record.owners[recent]
        days = np.unique(pairs, axis=1)[0]
        silent = np.arange(round(last / record.day) + 1, 1) + int(record.today or 0)
        if not len(days) or not len(silent):
            return
        pace = len(days) / (min(record.year, record.span + last) / record.day + 1)
        lacking = 7 * pace * week_of(record, recent)[silent % 7].sum()
        message = (
            f"No order has come since {words.day(record.date(last) or '')}, where about "
            f"{words.rounded(lacking)} would be usual. Check the feed: until it is mended, the "
            "plan takes this for a time without failures, and its advice is not to be trusted."
        )
        is_clear = lacking >= _LACKING and len(silent) >= np.diff(np.unique(days)).max(initial=0)
        yield (
            self._alert("quiet_feed", record.date(last), last + record.day, message),
            bool(is_clear),
        )


def alerts(
    record: Record, fitted: Fit, plan: Plan, earlier: list[Alert], previous: float
) -> tuple[list[Alert], list[Alert]]:
    """Return those to raise, and those of the earlier ones that still stand."""
    watch, known = _Watch(record, fitted, plan), {each.id: each for each in earlier}
    raised, standing = [], []
    for alert, is_clear in (*watch.feed(), *watch.rates(previous), *watch.overdue()):
        if alert.id in known:
            standing.append(replace(alert, raised_on=known[alert.id].raised_on))
        elif is_clear:
            raised.append(alert)
    return raised, standing
