"""What a row's type means."""

from collections import Counter
from typing import Any

import numpy as np

from virtage.arrays import Array
from virtage.errors import quoted
from virtage.importing.cells.codes import NO, READING, YES, Meaning, mentions, work_type
from virtage.importing.cells.text import plain, text_of, tokens
from virtage.importing.columns import headers as h
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.ledger import Doubt, Ledger
from virtage.importing.schemas import BLANK, Answer, Code

_MOST_CODES, _EXAMPLES = 100, 3
# Shares of the rows: unknown codes on more stop the import, and so many left out draw a question.
_FEW, _MANY = 0.03, 1 / 3


def code_key(code: str) -> str:
    return plain(code) or code.strip() or plain(BLANK)


def _is_worded(column: Column) -> bool:
    """Whether it says what was done, so that only the PM can be told by a word."""
    if column.name in h.HEADERS["type"] or column.is_flags:
        return False
    remarks = column.header in h.DESCRIPTION and 2 * len(column.filled) < len(column.sample)
    if column.distinct > _MOST_CODES or (
        (column.is_prose or remarks) and column.header not in h.KIND
    ):
        return True
    about_the_work = any(column.header in x for x in (h.DESCRIPTION, h.COMPONENT, h.ACTION, h.MODE))
    said = {mentions(text) for text in set(column.sample)}
    return about_the_work and column.header not in h.KIND and said == {"PM", None}


def _meanings(roles: Roles, column: Column) -> dict[str, Any]:
    """The caller's codes come first. Plain words serve the side that the caller left open."""
    options, worded = (
        roles.options,
        _is_worded(column) if roles.is_worded is None else roles.is_worded,
    )
    given = {
        **{code_key(code): "PM" for code in options.pm},
        **{code_key(code): "CM" for code in options.cm},
    }
    flags: dict[str, Meaning] = {}
    if column.name in h.BREAKDOWN_FLAGS:
        flags = {**dict.fromkeys(YES, "CM"), **dict.fromkeys([*NO, ""], "other")}
    elif column.name in h.PLANNED_FLAGS:
        flags = {**dict.fromkeys(YES, "PM"), **dict.fromkeys(NO, "CM")}
    meanings, closed = {}, set(given.values())
    given = dict.fromkeys(map(code_key, options.ignore), "other") | given
    for text in set(map(text_of, column.values)):
        usual = flags.get(plain(text)) or work_type(text)
        if worded:
            usual = usual or mentions(text) or "CM"
        elif not text and roles.is_of_stoppages and not flags:
            # In a log of breakdowns, only those that led to an order have a type.
            usual = "CM"
        meanings[text] = given.get(code_key(text)) or ("other" if usual in closed else usual)
    return meanings


def _type_column(roles: Roles, ledger: Ledger) -> Column | None:
    """The first whose values can be understood, and else the likeliest."""
    asked = set(map(code_key, roles.options.cm))
    for column in roles.all("type"):
        meanings = {text: meaning for text, meaning in _meanings(roles, column).items() if text}
        if asked & set(map(code_key, meanings)) if asked else all(meanings.values()):
            roles.prefer("type", column)
            break
    holding = [
        each.header
        for each in roles.all("type")
        if asked and each.distinct <= _MOST_CODES and asked <= set(map(code_key, set(each.sample)))
    ]
    if len(holding) > 1 and (taken := roles["type"]) and taken.header == holding[0]:
        ledger.doubt(Doubt("type_column", "Which column holds these codes?", holding[:3]))
    return roles["type"]


def _codes(roles: Roles, column: Column, meanings: dict[str, Any]) -> list[Code]:
    wordy = [
        each
        for each in roles.columns
        if each is not column
        and not each.is_dates
        and each.header not in h.PERSON
        and each.text_share(lambda text: len(tokens(text)) > 1) > 0.5
    ]
    told = max(
        wordy,
        key=lambda each: (each.header in h.DESCRIPTION, each.header in h.MODE, each.length),
        default=None,
    )
    codes: list[Code] = []
    for text, count in Counter(column.texts.tolist()).most_common(_MOST_CODES):
        if text or (meanings[text] is None and count > _FEW * len(column.texts)):
            said = Counter(
                told.texts[column.texts == text][:500].tolist()
                if told and len(codes) < 30 and told.length > 12
                else []
            )
            examples = [each[:80] for each, _ in said.most_common(_EXAMPLES + 1) if each][
                :_EXAMPLES
            ]
            codes.append(
                Code(
                    code=text[:200] or BLANK, count=count, meaning=meanings[text], examples=examples
                )
            )
    return codes


def listed(codes: list[Code]) -> str:
    return ", ".join(f"{quoted(each.code)} ({each.count:,})" for each in codes[:30])


def _ask_codes(header: str, codes: list[Code], refuses: bool, ledger: Ledger) -> None:
    """Ask for both lists, since a list that is given must be whole."""
    unknown, known = ([x for x in codes if (x.meaning is None) == own] for own in (True, False))
    detail = (
        f"the column {quoted(header)} holds codes with no sure meaning: {listed(unknown)}"
        + f", beside {listed(known)}" * bool(known)
        + ". Set cm to each code that means a repair, and pm to each that means preventive work; "
        "the rest are left out"
    )
    for option, work, result in (("cm", "a repair", "failures"), ("pm", "preventive work", "PM")):
        choices = [
            Answer(
                value=each.code,
                effect=f"{each.count:,} row(s) would be {result}"
                + "".join(f", such as {quoted(text)}" for text in each.examples[:1]),
                taken=each.meaning == option.upper() and not refuses,
            )
            for each in codes
            if each.meaning not in ("start", "end")
        ]
        question = f"Which values of {quoted(header)} mean {work}?"
        members = {"codes": [vars(each) for each in codes]}
        ledger.doubt(Doubt(option, question, [], detail * refuses, choices, members=members))


def _untyped(roles: Roles, several: bool, ledger: Ledger) -> Meaning:
    """Return what every row of a table without types is."""
    name = quoted(roles.table.sheet.label)
    if roles.holds == "readings":
        return "other"
    if roles.holds != "orders":
        work = "PM" if roles.holds == "pm" else "a failure"
        ledger.warn("type_from_name", f"Every row of {name} is taken as {work}.")
    elif "end" not in roles.ranked and not roles["count"]:
        ledger.warn(
            "no_type_column",
            f"No column{f' of {name}' * several} tells repairs from PM, so every row is a failure; "
            "if one does, set type_column.",
        )
    return "PM" if roles.holds == "pm" else "CM"


def read_types(roles: Roles, several: bool, ledger: Ledger) -> tuple[Array, list[Code]]:
    """Each row's meaning, "unknown", or "" where it has no type; and the codes found."""
    column = _type_column(roles, ledger)
    if column is None:
        return np.full(len(roles.table), _untyped(roles, several, ledger), object), []
    roles.holds = "orders"
    meanings = _meanings(roles, column)
    roles.is_worded = _is_worded(column) if roles.is_worded is None else roles.is_worded
    codes = _codes(roles, column, meanings)
    by_row = column.read(lambda text: meanings[text] or ("unknown" if text else ""))
    # A flag that is not set says only that the row is no breakdown.
    lost = np.isin(by_row, ("", "other")) & ~is_reading(roles) & (not column.is_flags)
    ledger.types.update(
        unknown=int((by_row == "unknown").sum()), lost=int(lost.sum()), rows=len(lost)
    )
    return by_row, codes


def settle_codes(header: str, meanings: Array, codes: list[Code], ledger: Ledger) -> Array:
    """Ask, once for all tables, about codes that are unknown or leave much out.

    Return the meanings with the unknown left out. If the import must stop for the answer, they
    stand for failures meanwhile, so that the other questions can be found too.
    """
    options, tally, has_repairs = ledger.options, ledger.types, bool((meanings == "CM").any())
    told = bool(options.cm or (options.pm and has_repairs))
    many = tally["unknown"] > _FEW * tally["rows"]
    refuses = not told and (many or (tally["unknown"] > 0 and not (has_repairs or options.pm)))
    if not told and (tally["unknown"] or tally["lost"] > _MANY * tally["rows"]):
        _ask_codes(header, codes, refuses, ledger)
    return np.where(meanings == "unknown", "CM" if refuses else "other", meanings)


def is_reading(roles: Roles) -> Array:
    """Tell of each row whether it is only a reading of the meter."""
    if (column := roles["type"]) is None:
        return np.full(len(roles.table), roles.holds == "readings")
    return column.read(lambda text: plain(text) in READING, bool)
