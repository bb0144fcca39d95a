"""Puts the review together, and words it."""

from collections import Counter
from dataclasses import replace

from virtage.errors import Notice
from virtage.jobs.plan import words
from virtage.jobs.plan.figures import Amount
from virtage.jobs.plan.result import Plan
from virtage.jobs.plan.review.alerts import alerts
from virtage.jobs.plan.review.baseline import Baseline
from virtage.jobs.plan.review.following import reviewed_advice
from virtage.jobs.plan.review.outcome import Elapsed
from virtage.jobs.plan.review.result import Review
from virtage.plant.fit import Fit
from virtage.plant.record import Record


def _beside(came: float, said: Amount) -> str:
    verdict = "above" if came > said.upper else "below" if came < said.lower else "in line with"
    return f"{verdict} the {words.amount(said)} expected"


def _of_the_outcome(found: Review, elapsed: Elapsed) -> list[str]:
    if not elapsed.days:
        return ["No time has passed since the previous plan."]
    said, came = found.total.forecast, found.total.outcome
    days, failures = words.count(elapsed.days, "day"), words.count(came.failures, "failure")
    sentences = [
        f"In the {days.removeprefix('1 ')} after {words.day(found.since)}, the plant had "
        f"{failures}, {_beside(came.failures, said.failures)}."
    ]
    if said.cost and came.cost is not None:
        is_given = any(any(each.given) for each in elapsed.before.groups)
        text = f"The orders cost {words.rounded(came.cost, 3)}"
        text += " at the prices of that plan" * is_given
        text += f", {_beside(came.cost, said.cost)}"
        if not is_given and (unpriced := elapsed.unpriced):
            text += f"; {words.count(unpriced, 'has', 'have')} no cost yet"
        sentences.append(f"{text}.")
    if said.downtime and came.downtime is not None:
        hours = words.rounded(came.downtime, 3)
        sentences.append(
            f"They took {hours} hours of downtime, {_beside(came.downtime, said.downtime)}."
        )
    if found.arrivals:
        sentences.append(
            f"Assets that it did not know had {words.count(found.arrivals, 'more failure')}."
        )
    if elapsed.absent:
        absent = words.count(elapsed.absent, "of its assets is", "of its assets are")
        sentences.append(f"But {absent} missing from these records, so the outcome is too low.")
    if elapsed.since > elapsed.days:
        sentences.append(f"That plan looked no further than {words.day(found.until)}.")
    return sentences


def review(record: Record, fitted: Fit, plan: Plan, before: Baseline) -> Review:
    elapsed = Elapsed(record, before)
    total, groups = elapsed.reviewed()
    # Records that were put back to an earlier date know nothing of what came after it.
    today, memory = plan.as_of or "", before.memory
    known = [each for each in memory.alerts if each.raised_on <= today]
    advice = [each for each in memory.advice if (each.followed_on or each.advised_on) <= today]
    raised, standing = alerts(record, fitted, plan, known, elapsed.first)
    # A silence would make PM look needless, so the advice's story waits for the feed.
    if quiet := [each for each in raised + standing if each.kind == "quiet_feed"]:
        plan.warnings.insert(0, Notice("quiet_feed", quiet[0].message))
        advice = [x if x.followed_on else replace(x, status="unchanged") for x in advice]
    found = Review(
        since=before.as_of,
        until=record.date(elapsed.last) or "",
        summary=[],
        total=total,
        groups=groups,
        arrivals=elapsed.arrivals,
        advice=advice if quiet else reviewed_advice(record, plan, advice),
        alerts=raised,
        standing=standing,
    )
    found.summary = _of_the_outcome(found, elapsed)
    if not quiet and (statuses := Counter(each.status for each in found.advice)):
        counts = [
            f"{words.count(n, 'item is', 'items are') if not at else n} {x}"
            for at, (x, n) in enumerate(statuses.items())
        ]
        found.summary.append(f"Of the advice, {words.listing(counts, 5)}.")
    still = (
        f", and {words.count(len(standing), 'earlier one stands', 'earlier ones stand')}"
        * bool(standing)
    )
    found.summary.append(
        f"There {'is' if len(raised) < 2 else 'are'} "
        f"{words.count(len(raised), 'new alert') if raised else 'no new alert'}{still}."
    )
    return found
