"""Which advice is new, changed, withdrawn or followed, and what the followed has done."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import orjson

from virtage.arrays import Array
from virtage.jobs.plan import words
from virtage.jobs.plan.advice.reasons import of_trial
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.ranges import of_counts
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.baseline import advised
from virtage.jobs.plan.review.result import ReviewedAdvice
from virtage.plant.priors import PRIORS
from virtage.plant.record import Record
from virtage.plant.rhythm import gaps_of, pm_kinds, visits
from virtage.reporting.result import as_json
from virtage.validation import from_plain

_NEWS = ("followed", "new", "changed", "withdrawn", "unchanged")
_DOUBT = 0.15**2
"""The variance of the rate that the assets would have had, beside its square."""


def _is_like(one: ReviewedAdvice, other: ReviewedAdvice) -> bool:
    """An item stays the same while assets come and go, and while its trial is drawn anew."""
    if (one.group, one.action) != (other.group, other.action):
        return False
    shared = len(set(one.systems) & set(other.systems))
    return "trial" in (one.decision, other.decision) or 2 * shared >= min(
        len(one.systems), len(other.systems)
    )


def _asks_the_same(one: ReviewedAdvice, other: ReviewedAdvice) -> bool:
    """The interval tells, since the factor moves while a change is being made."""
    ratio = (one.factor or 1) / (other.factor or 1)
    ratio = one.every / other.every if one.every and other.every else ratio
    return one.decision == other.decision and abs(math.log(ratio)) <= math.log(1.1)


def _what(item: ReviewedAdvice, record: Record) -> str:
    who = words.listing(item.systems, 2)
    if len(item.systems) > 2:
        who = words.count(len(item.systems), f"{item.group} asset" if item.group else "asset")
    if item.decision == "replace":
        return f"replace {who}"
    work, factor = "PM" if item.action == "pm" else item.action, words.rounded(item.factor or 1)
    if item.decision == "trial":
        return f"try {factor} times the {work} interval on {who}"
    if item.every and item.factor:
        old, new = (round(item.every / record.day / each) for each in (item.factor, 1))
        return f"{item.decision} the {work} interval of {who} from about {old:,} to {new:,} days"
    return f"{item.decision} the {work} interval of {who} to {factor} times what it was"


class _Following:
    def __init__(self, record: Record, plan: Plan) -> None:
        self.record, self.plan = record, plan
        self.places = {name: at for at, name in enumerate(record.ids)}
        self.kinds = {record.fleet.action_name(x) or "pm": x for x in pm_kinds(record)}
        self.gone = {each.id for each in plan.systems if each.status != "in_service"}
        self._plant_gaps: dict[str, tuple[Array, Array, Array]] = {}

    def time_of(self, when: str) -> float:
        days = (date.fromisoformat(when) - date.fromisoformat(self.plan.as_of or "")).days
        return days * self.record.day

    def _systems(self, item: ReviewedAdvice) -> Array:
        return np.array(sorted(self.places[x] for x in item.systems if x in self.places), int)

    def _gaps(self, item: ReviewedAdvice) -> list[tuple[float, Array, Array]]:
        """By asset: its usual gap before the advice, and the gaps that ended later, with starts."""
        record, found = self.record, []
        if item.action not in self._plant_gaps:
            chosen = visits(record, record.actions == self.kinds.get(item.action, -1), PRIORS)
            self._plant_gaps[item.action] = gaps_of(record, chosen)
        gaps, owners, ends = self._plant_gaps[item.action]
        advised_at = self.time_of(item.advised_on) + record.slack
        for system in self._systems(item).tolist():
            own = slice(*np.searchsorted(owners, [system, system + 1]))
            later = ends[own] > advised_at
            if (~later).any():
                usual = float(np.median(gaps[own][~later][-PRIORS.rhythm_gaps :]))
                found.append((usual, gaps[own][later], (ends - gaps)[own][later]))
        # After an earlier change, the plan knew of a newer interval than these gaps show.
        if found and item.every and item.factor:
            scale = item.every / item.factor / float(np.median([each[0] for each in found]))
            found = [(scale * usual, later, begins) for usual, later, begins in found]
        return found

    def _began(self, item: ReviewedAdvice) -> float | None:
        """Return when the change began, if most assets' last gaps are nearer the new interval."""
        if item.decision == "replace":
            return 0.0 if self.gone.issuperset(item.systems) else None
        step, starts, gaps = math.log(item.factor or 1), [], self._gaps(item)
        for usual, later, begins in gaps:
            is_new = np.log(later / usual) * step > step**2 / 2
            if len(later) and is_new[-2:].all():
                starts.append(begins[np.flatnonzero(~is_new).max(initial=-1) + 1])
        if len(starts) <= 0.6 * len(gaps) or (len(gaps) < 5 and min(len(x[1]) for x in gaps) < 2):
            return None
        return max(float(np.median(starts)), self.time_of(item.advised_on))

    def _with_effect(self, item: ReviewedAdvice) -> ReviewedAdvice:
        record, began = self.record, self.time_of(item.followed_on or "")
        systems, lead = (
            self._systems(item),
            f"Followed from about {words.day(item.followed_on or '')}",
        )
        text = f"{lead}: {_what(item, self.record)}."
        if item.decision == "replace":
            return replace(
                item, summary=f"It has left service, as was advised: {_what(item, self.record)}."
            )
        if item.decision == "trial":
            items = (
                x for x in self.plan.advice if (x.group, x.action) == (item.group, item.action)
            )
            result = next((x.trial_result for x in items if x.trial_result), None)
            stands = of_trial(result) if result else "It is too early to read the result."
            return replace(item, summary=f"{text} {stands}")
        events = record.events_of(systems)
        events = events[record.times[events] > began + record.slack]
        came = int(record.failed[events].sum())
        running = 1 - len(self.gone.intersection(item.systems)) / len(item.systems)
        mean = np.array([item.yearly_failures * running * -began / record.year])
        without = of_counts(mean, mean + _DOUBT * mean**2, self.plan.confidence)[0]
        text += f" Since then they had {words.count(came, 'failure')}, against "
        text += f"{words.amount(without)} expected with no change"
        prices, saving = next((x for x in self.plan.costs if x.group == item.group), None), None
        if prices and prices.cm is not None and prices.pm is not None:
            done = np.count_nonzero(record.actions[events] == self.kinds.get(item.action, -1))
            spared = prices.pm * (running * sum(-began / x[0] for x in self._gaps(item)) - done)
            saving = Amount(
                *(float(prices.cm * (x - came) + spared) for x in vars(without).values())
            )
            ends = f"{words.signed(saving.lower)} to {words.signed(saving.upper)}"
            text += f"; with the PM, the saving so far is {words.signed(saving.mean)} ({ends})"
            text += ", which is too early to judge" * (saving.lower < 0 < saving.upper)
        return replace(
            item, failures_without=without, failures=came, saving=saving, summary=f"{text}."
        )

    def of_earlier(self, item: ReviewedAdvice, now: ReviewedAdvice | None) -> ReviewedAdvice | None:
        """Return how an earlier item stands. `now` is this plan's like it, if there is one."""
        if item.followed_on is None and (began := self._began(item)) is not None:
            item = replace(item, status="followed", followed_on=self.record.date(began))
        if item.followed_on:
            years = -self.time_of(item.followed_on) / self.record.year
            return self._with_effect(item) if years < 1 + 2 * (item.decision == "trial") else None
        if now is None:
            return replace(
                item, status="withdrawn", summary=f"No longer advised: {_what(item, self.record)}."
            )
        if not _asks_the_same(item, now):
            old, new = (_what(each, self.record) for each in (item, now))
            return replace(
                now,
                status="changed",
                summary=f"Changed: {new}. It was to {old}.",
            )
        # A trial keeps its assets; so does a change, as those that have made it drop out.
        item = (
            item
            if item.decision == "trial" or set(now.systems) <= set(item.systems)
            else replace(item, id=now.id, systems=now.systems, yearly_failures=now.yearly_failures)
        )
        since = words.day(item.advised_on)
        text = (
            f"Advised since {since}, and not yet seen in the records: {_what(item, self.record)}."
        )
        return replace(item, status="unchanged", summary=text)


def reviewed_advice(
    record: Record, plan: Plan, earlier: list[ReviewedAdvice]
) -> list[ReviewedAdvice]:
    brief = orjson.loads(as_json({x: getattr(plan, x) for x in ("as_of", "periods", "advice")}))
    brief["systems"] = [
        {"id": x.id, "expected_failures": x.expected_failures} for x in plan.systems
    ]
    present: list[ReviewedAdvice] = from_plain(list[ReviewedAdvice], advised(brief))
    following, found = _Following(record, plan), []
    for item in sorted(earlier, key=lambda each: each.followed_on is not None):
        alike = [each for each in present if _is_like(item, each)]
        same = [each for each in alike if _asks_the_same(item, each)] or alike[:1]
        if not (stands := following.of_earlier(item, same[0] if same else None)):
            continue
        found.append(stands)
        # Once the records have caught up with a change, advice like it is a further step.
        if not stands.followed_on or -following.time_of(stands.followed_on) < record.year / 2:
            present = [each for each in present if each not in same]
    found += [replace(each, summary=f"New: {_what(each, record)}.") for each in present]
    return sorted(found, key=lambda each: _NEWS.index(each.status))
