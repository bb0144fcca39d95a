"""What a table says of its assets beside their dates: their kind, their parent, their weight."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import quoted
from virtage.histories.calendar import DAYS_PER_YEAR
from virtage.importing.cells.dates import read_dates
from virtage.importing.cells.numbers import read_numbers
from virtage.importing.cells.text import Concept
from virtage.importing.columns import headers as h
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.ledger import Ledger
from virtage.importing.meanings.assets import Facts, by_asset, one_spelling
from virtage.refusals import refusal

_WEIGHTS = {
    0.5: Concept("noncritic notcritic niedrig", "c low baja baixa basse minor"),
    2.0: Concept("critic crític", "a high alta hoch haute vital"),
    1.0: Concept("medium", "b media mittel moyenne normal"),
}
_FEW_NAMES = 5
_YEAR_2000 = date(2000, 1, 1).toordinal()


def _is_attribute(roles: Roles, column: Column, assets: Array) -> bool:
    """A value that only one asset has, such as a serial number, says nothing of its like."""
    if not column.header or column.length > limits.NAME_LENGTH or column.header in h.PERSON:
        return False
    if roles.holds == "register":
        owners = len(column.filled)
    elif column.steadiness(roles["asset"]) == 1 and roles["asset"]:
        owners = roles["asset"].distinct
    else:
        return False
    is_measure = column.is_dates or (column.is_numbers and column.header not in h.IDENTIFIER)
    is_a_name = any(column.header in x for x in (h.NAME, h.IDENTIFIER, h.DESCRIPTION))
    shared = column.distinct < 0.9 * owners or (owners <= _FEW_NAMES and not is_a_name)
    return (is_measure or shared) and (column.distinct > 1 or roles.holds == "register")


def _typed(column: Column, texts: list[str]) -> Sequence[float | str]:
    """Return numbers if all are, with a date as its year; and else the texts, as of 0042."""
    numbers = read_numbers(texts, column.delimiter)
    if column.is_dates:
        days = read_dates(texts, "dmy")[0]
        numbers = [
            round(2000 + (days[x] - _YEAR_2000) / DAYS_PER_YEAR, 1) if x in days else None
            for x in texts
        ]
    elif any(each.isdigit() and each.startswith("0") and len(each) > 1 for each in texts):
        return texts
    known = [each for each in numbers if each is not None and abs(each) <= limits.LONGEST_TIME]
    return known if len(known) == len(texts) else texts


def read_covariates(roles: Roles, assets: Array, tidy: bool, facts: Facts, ledger: Ledger) -> None:
    """Read the columns asked for; or else those that describe the asset and not the order."""
    table, asked = roles.table, roles.options.covariate_column
    known = {name for each in h.HEADERS.values() for name in each}
    if asked:
        columns = [own[0] for name in asked if name and (own := table.named(name))]
    elif tidy:
        columns = [each for each in roles.free() if each.header and each.name not in known]
    else:
        columns = [each for each in roles.free() if _is_attribute(roles, each, assets)]
    names = {name for own in facts.covariates.values() for name in own}
    for column in columns:
        values, conflict = by_asset(assets, one_spelling(column.texts))
        if conflict and asked:
            detail = (
                f"{quoted(column.header)} varies within {quoted(conflict)}; a covariate must not"
            )
            raise refusal("/covariate_column", detail)
        if conflict and tidy:
            message = f"{quoted(column.header)} varies within a system, so it is not a covariate."
            ledger.warn("not_a_covariate", message)
        elif len(names | {column.header}) > limits.COVARIATES:
            message = (
                f"Only {limits.COVARIATES} attributes of an asset are kept, and the rest are "
                "listed as unused. Choose them with covariate_column."
            )
            ledger.warn("too_many_attributes", message)
        elif not conflict:
            names.add(column.header)
            roles.also_read.append(column)
            for asset, value in zip(values, _typed(column, list(values.values())), strict=True):
                facts.covariates[asset][column.header] = value


def _weights(column: Column, texts: dict[str, str], ledger: Ledger) -> dict[str, float | None]:
    if column.is_numbers:
        ledger.warn(
            "criticality",
            f"{quoted(column.header)} is kept as a weight, where 1 is ordinary and more is more "
            "critical. If it is a rank, leave criticality_column empty.",
        )
        numbers = read_numbers(list(texts.values()), column.delimiter)
        usable = [x if x is not None and 0 <= x <= limits.LONGEST_TIME else None for x in numbers]
        return dict(zip(texts, usable, strict=True))
    ledger.warn(
        "criticality",
        f"{quoted(column.header)} is kept as a weight: 2 for high or A, 1 for medium or B, and 0.5 "
        "for low or C. Other values are unknown.",
    )
    return {
        asset: next((weight for weight, concept in _WEIGHTS.items() if text in concept), None)
        for asset, text in texts.items()
    }


def read_traits(roles: Roles, assets: Array, facts: Facts, ledger: Ledger) -> None:
    """Read each asset's parent and criticality. One that varies by order is the order's own."""
    for purpose in ("parent", "criticality"):
        if (column := roles[purpose]) is None:
            continue
        if roles.score(purpose) < np.inf and (column.steadiness(roles["asset"]) or 1) < 1:
            roles.prefer(purpose, None)
            continue
        texts = by_asset(assets, one_spelling(column.texts))[0]
        facts.traits[purpose] |= (
            _weights(column, texts, ledger) if purpose == "criticality" else texts
        )
