"""Learns keyword rules from descriptions.

Each head that `phrases.py` finds gets a rule. A phrase gets one of its own where it is plainly
another part than the rest of its head's. The rules are put in the order that gives most texts their
own part.
"""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.lexicon import general_rules
from virtage.descriptions.phrases import COMMON, DEAR, FEWEST_ORDERS, Phrase, Reader
from virtage.descriptions.rules import POSITION, Matcher, Rule
from virtage.descriptions.words import Words, as_text

MOST_RULES = 150
_BOUND, _RIVAL = 0.8, 0.12
"""A phrase with the first share of its head's orders names it. With the second it may rival
another.
"""
_CLEAR_SCORE, _OTHER_PRICE, _PASSES = 3.0, math.log(1.6), 5


def _costs_differ(own: Array, rest: Array) -> bool:
    own, rest = own[np.isfinite(own)], rest[np.isfinite(rest)]
    if min(len(own), len(rest)) < 3:
        return False
    error = math.sqrt(own.var() / len(own) + rest.var() / len(rest))
    return bool(abs(own.mean() - rest.mean()) > max(_CLEAR_SCORE * error, _OTHER_PRICE))


def _orders_by_part(
    reader: Reader, phrases: list[Phrase | None], is_pm: Array
) -> dict[Words, list[int]]:
    """Return the orders of each part, which is a head or a phrase, the weightiest first.

    A phrase is a part of its own if its orders cost otherwise than the rest of its head's, or if
    another phrase rivals it, as a boom cylinder does a bucket cylinder. One that only tells PM from
    repairs names the work.
    """
    by_head: dict[str, dict[Words, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, phrase in enumerate(phrases):
        if phrase:
            by_head[phrase.usual[0]][phrase.usual].append(at)
    found: dict[Words, list[int]] = {}
    for head, own in by_head.items():
        whole = np.concatenate(list(own.values()))
        common = [
            key
            for key, orders in own.items()
            if len(key) > 1
            and len(orders) >= (FEWEST_ORDERS if reader.shares[orders].sum() > DEAR else COMMON)
        ]
        rivals = [key for key in common if len(own[key]) >= _RIVAL * len(whole)]
        for key in common:
            rest = np.setdiff1d(whole, own[key])
            if len(own[key]) >= _BOUND * len(whole) or (
                is_pm[own[key]].mean() > _BOUND and not is_pm[whole].all()
            ):
                continue
            if (key in rivals and len(rivals) > 1) or _costs_differ(
                reader.logs[own[key]], reader.logs[rest]
            ):
                found[key] = own[key]
        if others := sorted(at for key, orders in own.items() if key not in found for at in orders):
            found[head,] = others
    weights = {
        key: len(own) / len(phrases) + reader.shares[own].sum() for key, own in found.items()
    }
    return {key: found[key] for key in sorted(found, key=lambda key: (-weights[key], key))}


def _in_full(counts: Counter[Words]) -> Words:
    """Return the commonest spelling, or a common one of which that is an abbreviation."""
    (usual, count), *others = counts.most_common()
    common = (x for x, own in others if own >= _RIVAL * count and len(x) == len(usual))
    return next((x for x in common if len(as_text(x)) > len(as_text(usual)) + 2), usual)


def _rule(
    key: Words, phrases: list[Phrase], orders: int, spellings: dict[str, list[Words]]
) -> Rule:
    written = Counter(each.written for each in phrases)
    commonest = _in_full(written)
    if len(key) > 1:
        return Rule(as_text(commonest).capitalize(), list(dict(written.most_common())))
    count = Counter(each.usual for each in phrases).most_common(1)[0][1]
    heads = Counter[Words](
        (x,) for each in phrases for x in each.written if (x,) in spellings[key[0]]
    )
    name = commonest if count >= _BOUND * orders else _in_full(heads)
    return Rule(as_text(name).capitalize(), spellings[key[0]])


def _rules(
    reader: Reader, phrases: list[Phrase | None], spellings: dict[str, list[Words]], is_pm: Array
) -> tuple[list[Rule], Array]:
    """Return the rules in no order, and the one that each text should get; or -1.

    Those whose names differ only by a space are one.
    """
    rules, places, wanted = list[Rule](), dict[str, int](), np.full(len(phrases), -1)
    for key, orders in list(_orders_by_part(reader, phrases, is_pm).items())[:MOST_RULES]:
        # PM's wording is often a template, which would name the part after the task.
        named = [at for at in orders if not is_pm[at] and len(key) == 1] or orders
        rule = _rule(key, [each for at in named if (each := phrases[at])], len(orders), spellings)
        place = wanted[orders] = places.setdefault(rule.name.replace(" ", ""), len(rules))
        if place == len(rules):
            rules.append(Rule(rule.name, []))
        rules[place].keywords.extend(rule.keywords)
    return rules, wanted


def _in_order(rules: list[Rule], texts: list[Words], wanted: Array) -> list[Rule]:
    """Move each rule in turn to where it wins and loses most of the texts that it should."""
    matcher, wins = Matcher(rules), np.zeros((len(rules), len(rules)))
    for text, winner in zip(texts, wanted.tolist(), strict=True):
        if winner >= 0:
            wins[winner, list({each.rule for each in matcher.matches(text)} - {winner})] += 1
    order = np.argsort(-(wins.sum(1) + 1) / (wins.sum(0) + 1), kind="stable").tolist()
    for rule in order * _PASSES:
        now = order.index(rule)
        order.remove(rule)
        losses = np.cumsum([0, *(wins[rule, order] - wins[order, rule])])
        order.insert(now if losses[now] == losses.min() else int(losses.argmin()), rule)
    return [rules[at] for at in order]


def find_rules(
    texts: list[Words], groups: Array, is_pm: Array, costs: Array, names: set[str]
) -> list[Rule]:
    """Learn the rules from some orders. The arrays are by order, and unknown costs are NaN.

    `names` are words that seem to be people's.
    """
    logs, paid = np.log(np.where(costs > 0, costs, np.nan)), np.nan_to_num(costs).clip(0)
    for own in (is_pm, ~is_pm):
        logs[own] -= np.nanmean(logs[own]) if np.isfinite(logs[own]).any() else 0.0
    reader = Reader(texts, groups, is_pm, logs, paid / max(paid.sum(), 1e-300))
    reader.set_aside({reader.usual[each] for each in names if reader.usual.get(each) in names})
    spellings = defaultdict[str, list[Words]](list)
    for word, usual in reader.usual.items():
        spellings[usual].append((word,))
    placed, phrases = general_rules(texts), reader.parts()
    if not reader.lexicon.positions and (sides := reader.sides(phrases)):
        placed += [Rule(POSITION + side, spellings[side]) for side in sorted(sides)]
        reader.set_aside(sides)
        phrases = reader.parts()
    rules, wanted = _rules(reader, phrases, spellings, is_pm)
    # Lists of parts put the head first, as in "cylinder boom".
    pairs = {each for text in texts for each in itertools.pairwise(text)}
    pairs -= {keyword for rule in rules for keyword in rule.keywords}
    for rule in rules:
        rule.keywords.extend([each[::-1] for each in rule.keywords if each[::-1] in pairs])
    return [*_in_order(rules, texts, wanted), *placed] if rules else []
