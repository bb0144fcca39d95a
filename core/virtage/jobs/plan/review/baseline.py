"""What a review needs of the previous plan. It comes from that plan's JSON alone."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from virtage.errors import InputError
from virtage.jobs.plan.figures import CHANGES, Outlook
from virtage.jobs.plan.review.result import Alert, ReviewedAdvice
from virtage.validation import from_plain


@dataclass(kw_only=True)
class Forecast:
    """The plant's, or one group's."""

    name: str | None
    total: Outlook
    periods: list[Outlook]  # empty where the plan has none for a group
    prices: list[float | None]  # of a failure and of a PM
    given: list[bool]  # whether each is not the records' alone


@dataclass(kw_only=True)
class Memory:
    """What one review hands on to the next."""

    advice: list[ReviewedAdvice]
    alerts: list[Alert]


@dataclass(kw_only=True)
class Baseline:
    as_of: str
    ends: list[str]  # of the periods
    confidence: float
    discount: float
    plant: Forecast
    groups: list[Forecast]
    systems: dict[str, int]  # each one's place among the groups
    memory: Memory

    def days(self, when: str) -> int:
        """Return how long after the plan's date this one is."""
        return (date.fromisoformat(when) - date.fromisoformat(self.as_of)).days


def _outlook(line: Mapping[str, Any]) -> dict[str, Any]:
    return {each.name: line[each.name] for each in dataclasses.fields(Outlook)}


def advised(plan: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a plan's changes and trials as a review has them when they are new."""
    days = (date.fromisoformat(plan["periods"][-1]["end"]) - date.fromisoformat(plan["as_of"])).days
    rates = {x["id"]: x["expected_failures"] * 365.25 / max(days, 1) for x in plan["systems"]}
    found = []
    for item in plan["advice"]:
        if (asked := item.get("trial") or item) is not item or item["decision"] in CHANGES:
            factor = asked.get("factor") or (
                item["every"] and item["every"] / item["present_every"]
            )
            found.append(
                {name: item.get(name) for name in ("id", "group", "action")}
                | {"status": "new", "systems": asked["systems"], "factor": factor}
                | {"decision": "trial" if item.get("trial") else item["decision"]}
                | {
                    "advised_on": plan["as_of"],
                    "every": factor and item["present_every"] and factor * item["present_every"],
                }
                | {"yearly_failures": sum(rates[each] for each in asked["systems"])}
            )
    return found


def memory_of(plan: Mapping[str, Any]) -> dict[str, Any]:
    if not (review := plan.get("review")):
        return {"advice": advised(plan), "alerts": []}
    kept = [each for each in review["advice"] if each["status"] != "withdrawn"]
    return {"advice": kept, "alerts": review["alerts"] + review["standing"]}


def in_brief(plan: Mapping[str, Any]) -> dict[str, Any]:
    """Return a `Baseline` as plain data, from a plan with dates as plain data."""
    lines: dict[str | None, list[dict[str, Any]]] = {}
    for line in plan["breakdown"] if plan.get("budget") and not plan["budget"]["by"] else ():
        lines.setdefault(line["by"], []).append(_outlook(line))
    costs, periods = {x["group"]: x for x in plan["costs"]}, list(map(_outlook, plan["periods"]))
    groups = [
        {
            "name": (name := each["name"]),
            "total": _outlook(each),
            "periods": own if len(own := lines.get(name, [])) == len(periods) else [],
            "prices": [costs.get(name, {}).get(x) for x in ("cm", "pm")],
            "given": [
                costs.get(name, {}).get(f"{x}_source") in ("request", "both") for x in ("cm", "pm")
            ],
        }
        for each in plan["groups"]
    ]
    places = {each["name"]: at for at, each in enumerate(groups)}
    return {
        "as_of": plan["as_of"],
        "ends": [each["end"] for each in plan["periods"]],
        "confidence": plan["confidence"],
        "discount": plan.get("discount", 0.0),
        "plant": {
            "name": None,
            "total": plan["total"],
            "periods": periods,
            "prices": [],
            "given": [],
        },
        "groups": groups,
        "systems": {each["id"]: places[each["group"]] for each in plan["systems"]},
        "memory": memory_of(plan),
    }


def baseline_of(plan: Any) -> Baseline:
    """Take a plan as plain data, or the job that holds one."""
    try:
        plan = plan.get("result") or plan
        if plan["as_of"] is None:
            raise InputError("/previous", "that plan has no dates, so no time has passed since")
        found: Baseline = from_plain(Baseline, in_brief(plan), "previous")
        found.days(found.ends[-1])
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError("/previous", "this is no plan; give a plan's whole JSON") from None
    return found
