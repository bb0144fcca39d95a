"""The import's account of the components that it found in descriptions."""

from collections import Counter

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.lexicon import Lexicon
from virtage.descriptions.words import proper_names, words_of
from virtage.errors import some_of
from virtage.histories.components import Assigned
from virtage.histories.fleet import Fleet
from virtage.importing.ledger import Ledger
from virtage.importing.schemas import ComponentRule, ComponentsFound

_EXAMPLES, _LEFT_OVER, _LONGEST, _SAMPLED = 3, 10, 80, 2_000


def _examples(texts: Array, most: int, names: set[str]) -> list[str]:
    """Return the commonest wordings, and of equals the shortest. Those seldom hold a name."""
    counts, spelled = Counter[tuple[str, ...]](), {}
    for text, count in sorted(Counter(texts.tolist()).items()):
        if text and len(text) <= _LONGEST and names.isdisjoint(words := words_of(text)):
            counts[words] += count
            spelled[words] = text
    return [spelled[x] for x in sorted(counts, key=lambda x: (-counts[x], len(x), x))[:most]]


def warn_of_rules(assigned: Assigned, ledger: Ledger) -> None:
    """Warn of given rules that took nothing, and of rules learned without a list of words."""
    names = {each.name for each in assigned.rules if each.is_component}
    if ledger.options.component and (idle := sorted(names - set(assigned.names.tolist()))):
        ledger.warn("unused_rules", f"No order fits the rules for {some_of(idle)}.")
    elif (
        names
        and not ledger.options.component
        and not Lexicon(Counter(map(words_of, assigned.texts[:_SAMPLED]))).is_known
    ):
        message = (
            "The descriptions hold no known words of maintenance, so a word for the work or the "
            "fault may have been taken for a component. Check the components' rules."
        )
        ledger.warn("unknown_language", message)


def components_found(before: Fleet, assigned: Assigned) -> ComponentsFound | None:
    """Return the rules with what each took, or None if there are none."""
    if not assigned.rules:
        return None
    costs, people = before.orders.costs, proper_names(assigned.texts[: 10 * _SAMPLED])
    people -= {word for rule in assigned.rules for keyword in rule.keywords for word in keyword}
    paid = np.zeros(len(assigned.names)) if costs is None else np.fmax(costs, 0)

    def share_of_cost(chosen: Array) -> float | None:
        return float(paid[chosen].sum() / paid.sum()) if paid.any() else None

    names, places = np.unique(assigned.names.astype(str), return_inverse=True)
    order = np.argsort(places, kind="stable")
    taken = dict(zip(names.tolist(), np.split(order, np.cumsum(np.bincount(places))), strict=False))
    found = [
        ComponentRule(
            name=name,
            orders=len(own := taken.get(name, order[:0])),
            share_of_cost=share_of_cost(own),
            examples=_examples(assigned.texts[own], _EXAMPLES, people),
        )
        for name in dict.fromkeys(x.name for x in assigned.rules if x.is_component)
    ]
    left = assigned.tried & (assigned.names == "")
    return ComponentsFound(
        rules=list(map(str, assigned.rules)),
        found=sorted(found, key=lambda each: (-(each.share_of_cost or 0), -each.orders)),
        unassigned=float(left.mean()),
        unassigned_cost=share_of_cost(left),
        unassigned_examples=_examples(assigned.texts[left], _LEFT_OVER, people),
    )
