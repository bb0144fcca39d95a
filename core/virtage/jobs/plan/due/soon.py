"""The part of the due list that the shop needs next."""

from datetime import date
from typing import NamedTuple

from virtage.histories.calendar import UNITS_PER_DAY
from virtage.jobs.plan import words
from virtage.jobs.plan.due.result import SOON_DAYS, Due
from virtage.jobs.plan.figures import When
from virtage.jobs.plan.result import Plan

_MOST_SHOWN = 1_000


class Soon(NamedTuple):
    lines: list[Due]
    span: str
    counts: str
    notes: str


def order_of(when: When | None) -> float:
    """Return a number by which dates, or times from now, can be sorted."""
    return date.fromisoformat(when).toordinal() if isinstance(when, str) else when or 0.0


def due_soon(plan: Plan) -> Soon:
    """Return what is overdue or falls due within a month."""
    if plan.unit in UNITS_PER_DAY:
        span, end = f"{SOON_DAYS} days", SOON_DAYS * (1 if plan.as_of else UNITS_PER_DAY[plan.unit])
        end += order_of(plan.as_of)
    else:
        span = words.span(end := order_of(plan.periods[0].end), plan.unit)
    lines = [each for each in plan.due if each.due is not None and order_of(each.due) <= end]
    lapsed, undated = sum(x.lapsed for x in lines), sum(x.due is None for x in plan.due)
    overdue = sum(x.overdue for x in lines) - lapsed
    coming = words.count(len(lines) - overdue - lapsed, "PM falls", "PM fall")
    counts = f"By the intervals that the records show, {coming} due in the next {span}, "
    counts += f"and {words.count(overdue, 'is', 'are')} overdue."
    notes = [
        f"{words.count(lapsed, 'more', 'more')} lapsed long ago." * bool(lapsed),
        f"For {undated:,}, the records give no date." * bool(undated),
        f"The table has the first {_MOST_SHOWN:,}, and the workbook all."
        * (len(lines) > _MOST_SHOWN),
    ]
    return Soon(lines[:_MOST_SHOWN], span, counts, " ".join(filter(None, notes)))
