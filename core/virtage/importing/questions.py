"""Turns a reading's doubts into questions, by trying each other answer to see what it gives."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from virtage.errors import OPEN_QUESTION, Notice, quoted, some_of
from virtage.histories.fleet import Fleet
from virtage.importing.account import dates_of, failures_of
from virtage.importing.ledger import SAME, Doubt, Ledger
from virtage.importing.schemas import Answer, ImportOptions, Question

_OF_DATES = ("time_column", "date_order", "since", "until")


class Trial(NamedTuple):
    """A reading and its ledger. It has no fleet if it was refused."""

    fleet: Fleet | None
    ledger: Ledger


def _total(values: np.ndarray | None) -> float:
    return 0.0 if values is None else float(np.nansum(values))


def _figures(fleet: Fleet) -> list[float]:
    sums = _total(fleet.orders.costs), _total(fleet.orders.downtimes)
    return [len(fleet), failures_of(fleet), fleet.preventive, fleet.time_watched, *sums]


def _blocking(trial: Trial) -> set[str]:
    return {option for option, doubt in trial.ledger.doubts.items() if doubt.refusal}


def _differ(one: Trial, other: Trial) -> bool:
    if one.fleet is None or other.fleet is None or _blocking(other) - _blocking(one):
        return True
    return not np.allclose(_figures(one.fleet), _figures(other.fleet), rtol=SAME, atol=0)


def _effect(option: str, trial: Trial) -> str:
    if (fleet := trial.fleet) is None:
        return "no events"
    effect = f"{len(fleet):,} asset{'s' * (len(fleet) != 1)}"
    if "cm" in _blocking(trial):
        effect += ", with codes that you then sort into repairs and PM"
    else:
        effect += f", {failures_of(fleet):,} failures and {fleet.preventive:,} PM"
    if option in _OF_DATES and (dates := dates_of(fleet)):
        return f"{effect}, from {dates[0]} to {dates[1]}"
    if option in (*_OF_DATES, "times"):
        return f"{effect}, up to an age of {fleet.ends.max():,.6g}"
    if option == "downtime_unit":
        return f"{_total(fleet.orders.downtimes):,.0f} hours of downtime"
    if option == "cost_column":
        return f"a cost of {_total(fleet.orders.costs):,.0f} in all"
    return effect


def _question(doubt: Doubt, own: Trial, read: Callable[[ImportOptions], Trial]) -> Question | None:
    options, option = own.ledger.options, doubt.option
    if doubt.choices is not None:
        return Question(option=option, question=doubt.question, choices=doubt.choices, several=True)
    trials = {doubt.values[0]: own}
    for place, value in enumerate(doubt.values[1:], 1):
        if place == doubt.decisive and len(trials) < 2:
            break
        given = [value] if isinstance(getattr(options, option), list) else value
        trial = read(dataclasses.replace(options, **{option: given}))  # type: ignore[arg-type]
        if trial.fleet is not None and (doubt.refusal or _differ(own, trial)):
            trials[value] = trial
    if len(trials) < 2 and (own.fleet is None or not doubt.refusal):
        return None
    choices = [
        Answer(value=value, effect=_effect(option, trial), taken=trial is own and not doubt.refusal)
        for value, trial in trials.items()
    ]
    return Question(option=option, question=doubt.question, choices=choices)


def questions_of(own: Trial, read: Callable[[ImportOptions], Trial]) -> list[Question]:
    """Return the questions whose answers matter, with those that stop the import first."""
    doubts = sorted(own.ledger.doubts.values(), key=lambda each: not each.refusal)
    if own.fleet is None:
        doubts = [each._replace(refusal=each.refusal or "no events") for each in doubts]
    return [question for each in doubts if (question := _question(each, own, read))]


def _of_codes(question: Question, questions: list[Question]) -> str:
    if question.option == "done":
        counted = [each.value for each in question.choices if each.taken]
        return (
            f"Orders with the status {some_of(counted)} count as done. If some are not, list the "
            "others in done."
        )
    lists = [each for each in questions if each.option in ("cm", "pm")]
    taken = {choice.value for each in lists for choice in each.choices if choice.taken}
    rest = [each.value for each in question.choices if each.value not in taken]
    return (
        f"Orders of type {some_of(rest)} are left out. If some are repairs or PM, list all the "
        "codes in cm and pm."
    )


def _of_a_choice(question: Question) -> str:
    taken, other = (
        f"{quoted(choice.value) if choice.value else 'none'} ({choice.effect})"
        for choice in question.choices[:2]
    )
    return (
        f"{question.question} Virtage took {taken}, but it could be {other}. Set "
        f"{question.option} to settle it."
    )


def as_notices(questions: list[Question]) -> list[Notice]:
    """Word the questions for a result, whose reader may not have seen the import."""
    texts = [
        _of_codes(each, questions) if each.several else _of_a_choice(each) for each in questions
    ]
    return [Notice(OPEN_QUESTION, f"Check the reading. {each}") for each in dict.fromkeys(texts)]
