"""What else an order records: its kind of PM, its degree, and the fields of `histories.fields`."""

import itertools
from collections import Counter
from collections.abc import Callable

import numpy as np

from virtage import limits
from virtage.arrays import Array
from virtage.errors import quoted, some_of
from virtage.histories.fields import EVENT_FIELDS, Field, names_fault
from virtage.importing.cells.numbers import has_pointed_thousands
from virtage.importing.cells.text import Concept
from virtage.importing.columns import headers as h
from virtage.importing.columns import scores
from virtage.importing.columns.choosing import Roles
from virtage.importing.columns.column import Column
from virtage.importing.ledger import Doubt, Ledger
from virtage.importing.meanings.assets import one_spelling
from virtage.refusals import refusal

_WHOLE_COST = 5.0
"""The score from which a column is an order's whole cost, and not a part such as the labour."""
_MOST_PARTS, _AGREEING = 8, 0.95
_FEWEST_PAIRS, _NEAR = 20, 0.25
_LONG_FOR_HOURS = 30
_CURRENCY = Concept("currency währung waehrung moneda moeda devise valuta валют")
# Sums over a million orders, and a change of unit, must stay within the limit of a number.
_LARGEST = limits.LONGEST_TIME / 1e9


def _amounts(
    roles: Roles, column: Column, what: str, lowest: float, most: float, ledger: Ledger
) -> Array:
    values = np.where((column.numbers >= lowest) & (column.numbers <= most), column.numbers, np.nan)
    if len(bad := roles.table.numbers[np.isnan(values) & ~column.blank]):
        fault = (
            "are not between 0 and 1"
            if most == 1
            else f"under {quoted(column.header)} are not numbers"
        )
        ledger.warn(
            f"unreadable_{what}",
            f"{len(bad)} {what}(s) {fault}, and are ignored; the first is in row {bad[0]}.",
        )
    return values


def _numbers(roles: Roles, column: Column, field: Field, ledger: Ledger) -> Array:
    return _amounts(roles, column, field.name, max(field.lowest, -_LARGEST), _LARGEST, ledger)


def _without_totals(columns: list[Column]) -> list[Column]:
    """Where one column is the sum of others on nearly every row, it stands for them."""
    columns, values = list(columns), {each: np.nan_to_num(each.numbers) for each in columns}
    for size in range(min(len(columns), _MOST_PARTS) - 1, 0, -1):
        for total in list(columns[:_MOST_PARTS]):
            others = [each for each in columns[:_MOST_PARTS] if each is not total]
            for parts in itertools.combinations(others, size) if total in columns else ():
                added = sum(values[each] for each in parts)
                some = (added != 0) | (values[total] != 0)
                equal = np.isclose(added, values[total], rtol=1e-3, atol=0.02)[some]
                if len(equal) and equal.mean() >= _AGREEING:
                    columns = [each for each in columns if each not in parts]
                    break
    return columns


def _are_rivals(one: Column, other: Column) -> bool:
    """Parts of a cost vary apart. An offer and an invoice, or a net and a gross, move together."""
    both = (one.numbers > 0) & (other.numbers > 0)
    logs = np.log([one.numbers[both], other.numbers[both]])
    if both.sum() < _FEWEST_PAIRS or not np.ptp(logs[0]):
        return False
    return bool(np.median(np.abs(logs[0] - logs[1])) < min(_NEAR, logs[0].std() / 3))


def _without_rivals(columns: list[Column], ledger: Ledger) -> list[Column]:
    """Of columns that state one amount in several ways, the first stands for the rest."""
    wholes = [each for each in columns[:_MOST_PARTS] if each.header not in h.COST_PART]
    pairs = [each for each in itertools.combinations(wholes, 2) if _are_rivals(*each)]
    if not pairs:
        return columns
    rivals = list(dict.fromkeys(each.header for pair in pairs for each in pair))
    ledger.warn(
        "like_costs",
        f"{some_of(rivals)} are nearly equal, so only the first counts as a cost; set cost_column "
        "for another.",
    )
    kept = [each for each in columns if each not in {later for _, later in pairs}]
    if len(kept) == 1:
        question = "Some columns of money are nearly equal. Which holds what the work cost?"
        ledger.doubt(Doubt("cost_column", question, rivals))
    return kept


def _is_foreign(roles: Roles, ledger: Ledger) -> Array:
    """Tell which rows are in another currency than most. No rate of exchange is known."""
    for column in roles.columns:
        if column.header in _CURRENCY and not column.is_numbers and column.distinct > 1:
            names = one_spelling(column.texts)
            usual = Counter(names[~column.blank].tolist()).most_common(1)[0][0]
            roles.also_read.append(column)
            if (foreign := ~column.blank & (names != usual)).any():
                ledger.warn(
                    "mixed_currencies",
                    f"By {quoted(column.header)}, {foreign.sum():,} row(s) are not in "
                    f"{quoted(usual)}, so their costs are taken as unknown. Convert them to "
                    "use them.",
                )
            return np.asarray(foreign)
    return np.zeros(len(roles.table), bool)


def _costs(roles: Roles, column: Column, field: Field, ledger: Ledger) -> Array:
    columns = roles.added_costs or [column]
    if roles.score("cost") < _WHOLE_COST:
        columns = _without_totals(roles.all("cost"))
        columns = _without_rivals(columns, ledger)
        roles.prefer("cost", columns[0])
        roles.also_read += columns
    roles.added_costs = columns
    if len(columns) > 1:
        added = " and ".join(quoted(each.header) for each in columns)
        ledger.warn(
            "added_costs", f"An order's cost is the sum of {added}; set cost_column for one alone."
        )
    parts = np.array([_numbers(roles, each, field, ledger) for each in columns])
    return np.where(
        np.isnan(parts).all(0) | _is_foreign(roles, ledger), np.nan, np.nansum(parts, 0)
    )


def _downtimes(roles: Roles, column: Column, field: Field, ledger: Ledger) -> Array:
    """In hours. The unit is the caller's, the header's, or that in the next column."""
    amounts = _numbers(roles, column, field, ledger)
    if column.is_durations:
        return amounts
    if unit := roles.options.downtime_unit or scores.unit_of(column.header):
        return amounts * h.HOURS_IN[unit]
    for beside in roles.columns:
        if beside.place == column.place + 1 and scores.is_time_units(beside):
            roles.also_read.append(beside)
            hours = beside.read(lambda text: h.HOURS_IN.get(scores.unit_of(text) or ""), float)
            return np.asarray(amounts * hours)
    some = amounts[amounts > 0]
    if len(some) and np.median(some) >= _LONG_FOR_HOURS and column.is_whole_numbers:
        question = f"In what unit is {quoted(column.header)}?"
        ledger.doubt(Doubt("downtime_unit", question, ["hours", "minutes"]))
    return amounts


def _meters(roles: Roles, column: Column, field: Field, ledger: Ledger) -> Array:
    """No meter is read to three decimals, so there a point groups the thousands."""
    readings = _numbers(roles, column, field, ledger)
    if has_pointed_thousands({each.strip() for each in column.values if isinstance(each, str)}):
        pointed = column.spread([isinstance(x, str) and "." in x for x in column.values], bool)
        return np.where(pointed & (readings < 1_000), np.round(1_000 * readings), readings)
    return readings


def _texts(roles: Roles, column: Column, field: Field, ledger: Ledger) -> Array | None:
    if field.kind == "text":
        return column.texts
    texts = one_spelling(column.texts)
    if fault := names_fault(field, list(set(texts.tolist()))):
        if roles.asked(field.purpose):
            raise refusal(f"/{field.purpose}_column", f"{fault}; choose a column of codes")
        ledger.warn(f"too_many_{field.name}s", f"{quoted(column.header)} is not read: {fault}.")
        roles.prefer(field.purpose, None)
        return None
    return texts


_READERS: dict[str, Callable[[Roles, Column, Field, Ledger], Array | None]] = {
    "cost": _costs,
    "downtime": _downtimes,
    "meter": _meters,
}


def read_details(roles: Roles, ledger: Ledger) -> dict[str, Array]:
    """Return, by row, each field that has a column. Unknown is NaN, or the empty text."""
    found = {}
    for field in EVENT_FIELDS:
        reader = _READERS.get(field.name, _numbers if field.is_number else _texts)
        if (column := roles[field.purpose]) and (
            values := reader(roles, column, field, ledger)
        ) is not None:
            found[field.name] = values
    return found


def read_degrees(roles: Roles, ledger: Ledger) -> Array:
    """Return each row's recorded repair degree."""
    for column in roles.table.known("degree")[:1]:
        roles.also_read.append(column)
        return _amounts(roles, column, "degree", 0, 1, ledger)
    return np.full(len(roles.table), np.nan)


def read_actions(roles: Roles, owners: Array, is_pm: Array) -> Array:
    """Return each row's kind of PM.

    A column that was only guessed must hold a few kinds, each done again and again on an asset
    that has several. Elsewhere it is free text, or another name for the asset's kind.
    """
    tidy = not roles.dated or ((assets := roles["asset"]) is not None and assets.name == "system")
    for score, column in roles.ranked["action"]:
        kinds = np.where(is_pm, one_spelling(column.texts), "")
        named = kinds != ""
        count = len(set(kinds[named].tolist()))
        pairs = len(set(zip(owners[named].tolist(), kinds[named].tolist(), strict=True)))
        few = 1 < count <= min(limits.ACTIONS, named.sum() / 3) and column.length <= 60
        if (
            score == np.inf
            or (tidy and column.name == "action")
            or (few and pairs > len(set(owners[named].tolist())))
        ):
            roles.prefer("action", column)
            return kinds
    roles.prefer("action", None)
    return np.full(len(roles.table), "", object)
