"""Keyword rules, such as `Hose=hose,hyd line`, and what they make of a description."""

from collections.abc import Sequence
from typing import NamedTuple

from virtage import limits
from virtage.descriptions.words import BREAK, Words, as_text, words_of
from virtage.errors import InputError, quoted

POSITION = "@"
"""A rule whose name starts with it tells a position, such as `@left=lh,left`."""
KEPT, REPLACED = "!kept", "!replaced"
"""The rules for the work. A part stayed in place if the first fits a text, and the second does not.
"""
MOST_GIVEN, _MOST_CHARACTERS = 1_000, 200_000
_MOST_NUMBERED = 12
_NUMBER = {"no", "nr", "n", "num", "number", "pos"}
_UNITS = {
    "h",
    "hr",
    "hrs",
    "hours",
    "min",
    "mins",
    "days",
    "x",
    "times",
    "mm",
    "cm",
    "m",
    "in",
    "inch",
    "pcs",
    "off",
    "std",
    "horas",
    "l",
    "v",
    "bar",
}


class Rule(NamedTuple):
    name: str
    keywords: list[Words]

    @property
    def is_component(self) -> bool:
        return not self.name.startswith(POSITION) and self.name not in (KEPT, REPLACED)

    def __str__(self) -> str:
        return f"{self.name}={','.join(map(as_text, self.keywords))}"


def parse_rules(texts: Sequence[str]) -> list[Rule]:
    """Read rules as users write them. An empty one says that there are to be none."""
    if len(texts) > MOST_GIVEN or sum(map(len, texts)) > _MOST_CHARACTERS:
        detail = f"the limit is {MOST_GIVEN:,} rules of {_MOST_CHARACTERS:,} characters in all"
        raise InputError("/component", detail)
    rules = []
    for text in filter(None, texts):
        name, _, listed = (each.strip() for each in text.partition("="))
        keywords = [words_of(each.strip(" .;:()&+~-")) for each in listed.split(",")]
        is_named = name.lstrip(POSITION) and (name[0] != KEPT[0] or name in (KEPT, REPLACED))
        if not is_named or not any(keywords) or len(name) > limits.NAME_LENGTH:
            raise InputError(
                "/component",
                f"{quoted(text)} is no rule; write a name of up to {limits.NAME_LENGTH} characters "
                "and its keywords, such as Hose=hose,hyd line",
            )
        rules.append(Rule(name, [each for each in keywords if each]))
    return rules


class Match(NamedTuple):
    start: int
    end: int
    rule: int


def _number(words: Words, part: Match | None) -> str | None:
    """Return which one of several a part is: "pump 2", or "no 2 pump". It is not "2 pumps"."""
    for at, word in enumerate(words):
        if word.isdecimal() and len(word) < 3 and 0 < int(word) <= _MOST_NUMBERED:
            is_marked = not _NUMBER.isdisjoint([x for x in words[:at] if x != BREAK][-1:])
            if (is_marked or (part and at == part.end)) and _UNITS.isdisjoint(
                words[at + 1 : at + 2]
            ):
                return str(int(word))
    return None


class Matcher:
    """The first rule with a keyword in the text wins, unless that is part of a longer keyword."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules = rules
        self.starts: dict[str, list[tuple[Words, int]]] = {}
        for place, rule in enumerate(rules):
            for keyword in rule.keywords:
                self.starts.setdefault(keyword[0], []).append((keyword, place))

    def matches(self, words: Words) -> list[Match]:
        found = [
            Match(at, at + len(keyword), place)
            for at, word in enumerate(words)
            for keyword, place in self.starts.get(word, ())
            if words[at : at + len(keyword)] == keyword
        ]
        return [
            own
            for own in found
            if not any(
                x.start <= own.start and own.end <= x.end and x[:2] != own[:2] for x in found
            )
        ]

    def read(self, words: Words) -> tuple[str, str, bool | None]:
        """Return the text's component and position, or empty texts; and whether the part stayed.

        Several positions are joined by "+". A part's number is a position too.
        """
        found = self.matches(words)
        names = [self.rules[each.rule].name for each in found]
        places = {name[1:] for name in names if name.startswith(POSITION)}
        parts = [each for each in found if self.rules[each.rule].is_component]
        best = min(parts, key=lambda each: each.rule, default=None)
        places |= {number} if (number := _number(words, best)) else set()
        kept = False if REPLACED in names else True if KEPT in names else None
        return self.rules[best.rule].name if best else "", "+".join(sorted(places)), kept
