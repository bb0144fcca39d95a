"""A dataset's past plans in brief, and how their forecasts came out."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from virtage.fields import about
from virtage.histories.fleet import Fleet
from virtage.jobs.plan import words
from virtage.jobs.plan.figures import CHANGES, Outlook
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.result import Outcome
from virtage.plant.record import Record


@dataclass(kw_only=True)
class PlanBrief:
    """One past plan. It stays after its job has expired."""

    job: str = about("Its job's id.")
    label: str | None = about("That job's.")
    as_of: str = about("The date that it looked from.")
    until: str = about("The last of its horizon.")
    confidence: float = about("Of its intervals.")
    in_service: int = about("How many assets were.")
    has_idle: bool = about("Whether it knew assets that had had no order, as from a register.")
    total: Outlook = about("Its forecast.")
    own_cost: bool = about("Whether that cost is by the recorded prices, with no discount.")
    changes: int = about("How many it advised.")
    saving: float = about("Theirs, a year.")
    alerts: int | None = about("How many it raised. Null without a review.")
    outcome: Outcome | None = about(
        "Of the assets known then, by the dataset as it is now. Null until the horizon has passed. "
        "Its cost is null without `own_cost`.",
        None,
    )


@dataclass(kw_only=True)
class TrackRecord:
    """How the failures came out, for the plans whose horizons have passed and do not overlap."""

    plans: int = about("How many those are.")
    held: int = about("How many of their ranges held the outcome.")
    bias: float | None = about("The sum of the forecasts over that of the outcomes; 1 is right.")
    summary: str = about("The same in plain words.")


@dataclass(kw_only=True)
class PlanTrail:
    """A named dataset's past plans."""

    plans: list[PlanBrief] = about("Newest first: the last 60, and before those one in 28 days.")
    track_record: TrackRecord = about("What came of them.")


def brief_of(plan: Plan, job: str, label: str | None) -> PlanBrief:
    """The plan must have dates."""
    changes = [each.saving.mean for each in plan.advice if each.decision in CHANGES]
    sources = {x for each in plan.costs for x in (each.cm_source, each.pm_source)}
    return PlanBrief(
        job=job,
        label=label,
        as_of=str(plan.as_of),
        until=str(plan.periods[-1].end),
        confidence=plan.confidence,
        in_service=sum(each.status == "in_service" for each in plan.systems),
        has_idle=any(not (x.record.failures or x.record.preventive) for x in plan.systems),
        total=plan.total,
        own_cost=sources <= {"records", None} and not plan.discount,
        changes=len(changes),
        saving=float(sum(changes)),
        alerts=len(plan.review.alerts) if plan.review else None,
    )


def _outcome(record: Record, brief: PlanBrief) -> Outcome | None:
    today = date.fromisoformat(record.date(0.0) or "")
    first, last = (
        (date.fromisoformat(x) - today).days * record.day for x in (brief.as_of, brief.until)
    )
    if last > 0 or first < -record.span or not record.is_recorded(np.array(first), last - first):
        return None
    known = (record.starts if brief.has_idle else record.first_orders) <= first + record.slack
    inside = known[record.owners] & (record.times > first + record.slack)
    inside &= record.times <= last + record.slack
    cost, hours = (
        None if own is None or not wanted else float(np.nansum(own[record.events[inside]]))
        for own, wanted in (
            (record.fleet.costs, brief.total.cost and brief.own_cost),
            (record.fleet.downtimes, brief.total.downtime),
        )
    )
    failures = int(record.failed[inside].sum())
    pm = int(inside.sum()) - failures if brief.total.preventive else None
    return Outcome(failures=failures, preventive=pm, cost=cost, downtime=hours)


def trail_of(briefs: list[PlanBrief], fleet: Fleet) -> PlanTrail:
    """Score the plans, which come newest first, against the fleet."""
    record, pairs, reached = Record.of(fleet), [], ""
    for brief in sorted(briefs, key=lambda each: (each.until, each.as_of)) if fleet.dated else ():
        brief.outcome = _outcome(record, brief)
        if brief.outcome and brief.as_of >= reached:
            pairs.append((brief.total.failures, brief.outcome.failures))
            reached = brief.until
    held = sum(said.lower <= came <= said.upper for said, came in pairs)
    said, came = sum(each.mean for each, _ in pairs), sum(each for _, each in pairs)
    summary = "No plan's horizon has passed yet."
    if pairs:
        summary = (
            f"Of {words.count(len(pairs), 'plan')}, {held} had the failures in range. In all, "
            f"{words.rounded(said, 3)} were forecast, and {came:,} came."
        )
    scored = TrackRecord(
        plans=len(pairs), held=held, bias=said / came if came else None, summary=summary
    )
    return PlanTrail(plans=briefs, track_record=scored)
