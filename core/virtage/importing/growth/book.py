"""All that a dataset must keep to grow: its orders as they were read, before any was judged."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.rules import parse_rules
from virtage.errors import OPEN_QUESTION, Notice
from virtage.histories.components import READ_FIELDS, read_texts
from virtage.histories.fleet import Fleet
from virtage.importing.columns.column import factorised
from virtage.importing.events import places
from virtage.importing.growth.layout import Layout
from virtage.importing.ledger import Ledger
from virtage.importing.meanings.assets import Facts
from virtage.importing.orders import Orders
from virtage.importing.schemas import ImportOptions
from virtage.importing.tables import Tables

if TYPE_CHECKING:
    from virtage.importing.reading import Outcome

LONG_JOB_DAYS, _MOST_RECURRING = 31, 0.05


@dataclass
class Book:
    options: ImportOptions
    layouts: list[Layout]  # those of the orders by their `sources`, and then the registers'
    orders: Orders  # with no descriptions
    facts: Facts
    listed: list[str]  # the assets of the registers
    since: float | None
    until: float | None  # the latest end that a caller has given
    date_order: str | None
    meter_unit: str | None
    rules: list[str]
    numbers_recur: bool  # whether an order's number comes again for other work
    warnings: list[Notice]  # of how the columns were read
    open_codes: list[str]  # the types whose meaning has been asked for


def without_descriptions(orders: Orders, rules: list[str]) -> Orders:
    """Return the orders with what the rules make of their descriptions, in place of those."""
    details = dict(orders.details)
    source = "description" if "description" in details else "component"
    texts = details.get(source)
    details.pop("description", None)
    if texts is not None and rules:
        blank = np.full(len(texts), "", object)
        named = blank if source == "component" else details.get("component", blank)
        said = (
            named,
            details.get("position", blank),
            details.get("part_kept", np.full(len(texts), np.nan)),
        )
        found = read_texts(parse_rules(rules), *factorised(texts.tolist()), said)
        details |= dict(zip(READ_FIELDS, found, strict=True))
        if source == "component":
            details["component"] = np.where(found[0] == "", texts, found[0])
    return dataclasses.replace(orders, details=details)


def _in_order(orders: Orders) -> Orders:
    """Sort them as the later stages will, which then have far less to do."""
    owners = places(orders.assets, sorted(set(orders.assets.tolist())))
    return orders.taken(np.lexsort((orders.times, owners, orders.sources)))


def _numbers_recur(orders: Orders) -> bool:
    if "id" not in orders.details:
        return False
    rows = np.flatnonzero(np.isfinite(orders.times) & (orders.details["id"] != ""))
    keys = 2 * factorised(orders.details["id"][rows].tolist())[1] + (orders.meanings[rows] == "PM")
    firsts: Array = np.full(keys.max(initial=0) + 1, np.inf)
    np.minimum.at(firsts, keys, orders.times[rows])
    late = orders.times[rows] - firsts[keys] > LONG_JOB_DAYS
    return bool(late.sum() > _MOST_RECURRING * len(rows))


def book_of(tables: Tables, outcome: "Outcome", fleet: Fleet, ledger: Ledger) -> Book | None:
    """Return None unless each row is one dated order: ages, counts and spells cannot grow."""
    gathered = outcome.gathered
    reading, facts = gathered.reading, gathered.facts
    is_of_spells = np.isfinite(reading.orders.entries).any()
    if not tables.main.dated or gathered.periods or is_of_spells or "end" in tables.main.ranked:
        return None
    covariates = {name for own in facts.covariates.values() for name in own}
    asked = [each for each in ledger.warnings if each.code == OPEN_QUESTION]
    return Book(
        options=dataclasses.replace(ledger.options, until=None),
        layouts=[
            Layout.of(x, covariates, tables.by_name) for x in (*tables.orders, *tables.registers)
        ],
        orders=without_descriptions(_in_order(reading.orders), fleet.component_rules),
        facts=facts,
        listed=gathered.listed,
        since=reading.since,
        until=reading.until,
        date_order=ledger.date_order,
        meter_unit=fleet.meter_unit,
        rules=fleet.component_rules,
        numbers_recur=_numbers_recur(reading.orders),
        warnings=asked + gathered.warnings,
        open_codes=[],
    )
