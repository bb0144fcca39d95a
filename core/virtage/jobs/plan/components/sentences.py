"""A component's life and its decision, in a planner's words."""

from typing import TYPE_CHECKING

from virtage.jobs.plan import words
from virtage.jobs.plan.components.result import Component
from virtage.jobs.plan.summary import BEYOND_THE_RECORDS

if TYPE_CHECKING:
    from virtage.jobs.plan.components.deciding import Decided

UNASSIGNED = "These orders name no component."
TOO_FEW = "The records hold too few of its failures to tell its life."
NONE_IN_SERVICE = "None is in service."
NO_STEADY_AGE = "Its change-outs show no steady age, so they cannot be judged."
BY_THE_COMPONENT = "This PM is the change-out of a part, which is judged under the components."
OVERLAPS = "The action on this group's PM goes the same way, so do not add their savings."
BY_THE_ACTIONS = "Its change-outs are this group's regular PM, which is judged under the actions."


def of_minor(least: float) -> str:
    cost = words.rounded(least)
    return f"Most of its jobs are small, so its life and stock go by those that cost over {cost}."


def _of_life(line: Component, unit: str, is_bunched: bool) -> str:
    if is_bunched:
        return (
            "It fails most soon after work on it, which hints at repeat jobs or at several parts."
        )
    text = {
        "wears": "It wears",
        "no_wear": "It fails by chance, at any age",
        "cannot_tell": "The records cannot tell whether it wears",
    }[line.wear.verdict]
    if line.wear.verdict == "no_wear" and line.present_change_out:
        text = "It shows no wear up to the age at which it is changed out"
    if line.wear.verdict == "wears" and line.b10:
        text += f": a tenth fail within {words.amount(line.b10)} {unit}"
    return f"{text}."


def _of_decision(found: "Decided", unit: str) -> str:
    age, present = (f"{words.rounded(x or 0)} {unit}" for x in (found.age, found.present))
    prices = ""
    if found.prices:
        failure, change = map(words.rounded, found.prices)
        prices = f"At {failure} for a failure and {change} for a change-out, "
    if found.saving:
        now = f" instead of {present}" if found.present else ""
        text = f"{prices}changing it at {age}{now} should save {words.amount(found.saving)} a year."
        return f"{text} {BEYOND_THE_RECORDS if found.decision == 'lengthen' else found.why}".strip()
    if found.why:
        return found.why
    if found.decision == "keep":
        return f"{prices}no other age than the present {present} is worth a change."
    if found.decision == "run_to_failure":
        return (
            f"{prices}changing it early would not pay."
            if prices
            else "No change-out by age would help."
        )
    if found.break_even > 0:
        return (
            f"A change-out would pay if it cost under {found.break_even:.0%} of a failure; give "
            "this component's prices for the best age."
        )
    if prices:
        return f"{prices}the records cannot yet tell what is best."
    if found.present:
        return f"It is changed out at about {present}; advice needs this component's prices."
    return ""


def reason(line: Component, found: "Decided", unit: str, is_bunched: bool, inspected: bool) -> str:
    """`inspected` is whether its PM was found to leave the part as it was."""
    sentences = [
        _of_life(line, unit, is_bunched),
        "Its PM does not renew it." * inspected,
        _of_decision(found, unit),
    ]
    return " ".join(filter(None, sentences))


def how_to_read(lines: list[Component], lead_time: str, level: float) -> list[str]:
    """Say what the components hold, and what the stock is for."""
    costs = [max(each.recorded_cost or 0, 0) for each in lines]
    what = "cost" if any(costs) else "failures"
    sizes = costs if any(costs) else [float(each.recorded_failures) for each in lines]
    named = sorted((x for x, line in zip(sizes, lines, strict=True) if line.name), reverse=True)
    total, reached, count = max(sum(sizes), 1e-300), 0.0, 0
    while count < len(named) and reached < total / 2:
        reached, count = reached + named[count], count + 1
    first = (
        f"Of {words.count(len(named), 'component')}, the first {count:,} had "
        if count > 1
        else ("The first component had ")
    )
    left = 1 - sum(named) / total
    return [
        f"{first}{reached / total:.0%} of the recorded {what}"
        + f", and orders that name none had {left:.0%}" * (left >= 0.005)
        + ".",
        "Each repair is taken to renew its part. Where an asset has several and the orders do not "
        "say which, a life is the time between their failures.",
        f"The stock covers a lead time of {lead_time}, {level:.0%} of the time, at one part for "
        "each repair or change-out.",
    ]
