"""Gives orders their component and position from their descriptions, which are then dropped.

A description often holds a person's name, so no fleet keeps one.
"""

import dataclasses
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.lexicon import general_rules
from virtage.descriptions.rules import Matcher, Rule, parse_rules
from virtage.descriptions.words import Words, proper_names, words_of
from virtage.errors import InputError
from virtage.histories.counting import count_once
from virtage.histories.fields import EVENT_FIELDS, names_fault
from virtage.histories.fleet import PM, Fleet

READ_FIELDS = "component", "position", "part_kept"
_MOST_LEARNED_FROM = 20_000
_FIELDS = {each.name: each for each in EVENT_FIELDS}


class Assigned(NamedTuple):
    """The arrays are by order of the fleet that was given."""

    fleet: Fleet
    rules: list[Rule]
    texts: Array  # what the rules were tried on
    names: Array  # the component that they gave, or the empty text
    tried: Array  # whether its component was left to them


def _labels(orders: Fleet, field: str) -> Array:
    """Return each order's text in this field, which is empty if it has none."""
    codes = orders.details.get(field, np.full(len(orders.times), np.nan))
    names = np.array([*orders.names.get(field, ()), ""], object)
    return np.asarray(names[np.nan_to_num(codes, nan=-1).astype(int)])


def _learned(orders: Fleet, codes: Array, words: list[Words], chosen: Array) -> list[Rule]:
    """Learn from the chosen orders; or from a sample, which their order does not decide."""
    # The finder needs SciPy, which most readings do not.
    from virtage.descriptions.finding import find_rules

    rows = np.flatnonzero(chosen)
    marks = np.array([zlib.crc32(" ".join(each).encode()) for each in words])[codes[rows]]
    keys = (marks * 1e-3 + orders.times[rows] * np.pi) % 1
    rows = rows[np.argsort(keys, kind="stable")[:_MOST_LEARNED_FROM]]
    groups = np.unique([each or "" for each in orders.groups], return_inverse=True)[1]
    costs = np.full(len(codes), np.nan) if orders.costs is None else orders.costs
    names = proper_names(orders.names["description"][x] for x in codes[rows].tolist())
    texts = [words[each] for each in codes[rows].tolist()]
    return find_rules(
        texts, groups[orders.owners[rows]], orders.actions[rows] >= PM, costs[rows], names
    )


def _with_labels(orders: Fleet, labels: dict[str, Array]) -> Fleet:
    dropped = "description", *labels
    details = {name: own for name, own in orders.details.items() if name not in dropped}
    names = {name: own for name, own in orders.names.items() if name not in dropped}
    for field, texts in labels.items():
        if own := sorted(set(texts.tolist()) - {""}):
            if fault := names_fault(_FIELDS[field], own):
                raise InputError("/component", f"{fault}; give fewer rules")
            places = {name: float(at) for at, name in enumerate(own)}
            names[field] = own
            details[field] = np.array([places.get(each, np.nan) for each in texts.tolist()])
    return dataclasses.replace(orders, details=details, names=names)


def read_texts(
    rules: list[Rule], texts: list[str], codes: Array, said: tuple[Array, Array, Array]
) -> tuple[Array, Array, Array]:
    """Fill in what the orders have not `said` of `READ_FIELDS`. `codes` are their texts' places."""
    if not rules:
        return said
    matcher, (named, positions, flags) = Matcher(rules), said
    found, places, kept = np.array([matcher.read(words_of(x)) for x in texts], object)[codes].T
    components = np.where(named == "", found, named)
    return (
        components,
        np.where((positions == "") & (components != ""), places, positions),
        np.where(np.isnan(flags) & (components != ""), kept.astype(float), flags),
    )


def with_components(fleet: Fleet, given: Sequence[str] | None, on_names: bool = False) -> Assigned:
    """Apply the given rules, or else rules that are learned from the descriptions.

    A component that an order names stands. But `on_names`, and with no descriptions, the given
    rules are tried on those names, so that they can join spellings.
    """
    orders, rules = fleet.orders, None if given is None else parse_rules(given)
    source = "description" if "description" in orders.details else "component"
    if source not in orders.details or (source == "component" and not (rules and on_names)):
        nothing = np.zeros(0, object)
        same = dataclasses.replace(fleet, component_rules=list(map(str, rules or ())))
        return Assigned(same, [], nothing, nothing, nothing.astype(bool))
    named = _labels(orders, "component")
    codes = np.nan_to_num(orders.details[source], nan=-1).astype(int)
    tried = (named == "") | (source == "component")
    if rules is None:
        words = [*map(words_of, orders.names[source]), ()]
        wanting = tried & (codes >= 0)
        is_needed = wanting.sum() > np.count_nonzero(~tried)
        rules = _learned(orders, codes, words, wanting) if is_needed else []
        rules = rules or general_rules(words) * bool((~tried).any())
    flags = orders.details.get("part_kept", np.full(len(codes), np.nan))
    said = np.where(tried, "", named), _labels(orders, "position"), flags
    found, positions, flags = read_texts(rules, [*orders.names[source], ""], codes, said)
    components = np.where(found != "", found, named)
    labelled = _with_labels(orders, {"component": components, "position": positions})
    labelled.details.update({} if np.isnan(flags).all() else {"part_kept": flags})
    whole = dataclasses.replace(
        labelled,
        warnings=fleet.warnings,
        meter_unit=fleet.meter_unit,
        component_rules=list(map(str, rules)),
    )
    return Assigned(
        count_once(whole), rules, _labels(orders, source), np.where(tried, found, ""), tried
    )
