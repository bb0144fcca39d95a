"""Finds the words that name each description's part.

1. Spellings of one word are joined.
2. Words for the work, the fault and the position are set aside. They are those of the lexicon, and
   those that tell far less about an order than the words beside them, and seldom stand alone.
3. What is left of a text are phrases, and the head of the first is its part. Heads come last in
   "boom cylinder", and first in "cilindro de pluma". Where the language does not say, the end that
   tells the costs better is taken.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.descriptions.evidence import Likeness, Sample, incidence, of_costs, telling
from virtage.descriptions.lexicon import Lexicon
from virtage.descriptions.spellings import usual_spellings
from virtage.descriptions.words import BREAK, Words, is_unspaced

FEWEST_ORDERS, COMMON = 5, 12
DEAR = 0.005
"""The share of all cost from which a part matters, however few its orders."""
# A general word tells less than this share of what its best companions do. Beside a lexicon few
# such words are left, and the risk is rather to lose a part that goes with many others.
_GENERAL, _GENERAL_BESIDE_A_LEXICON = 0.45, 0.25
# The shares of its texts in which a word is the only one left: below the first it may be general,
# and below the second it is no head in an unknown language.
_SELDOM_ALONE, _NEVER_ALONE = 0.15, 0.05
# A part is the head of so many of its texts, and so many of those have no other phrase.
_AS_A_HEAD, _THE_ONLY_PHRASE = 0.15, 0.3
_LONGEST_LINK = 2


class Phrase(NamedTuple):
    """The words that name a text's part."""

    usual: Words  # the head, and any word that describes it, in their usual spellings
    written: Words  # those as the text has them, with any small word between


def _is_word(word: str) -> bool:
    return word.isalpha() and (len(word) > 1 or is_unspaced(word))


class Reader:
    """The arrays are by text. `logs` are those of the costs, and `shares` theirs of the whole."""

    def __init__(
        self, texts: list[Words], groups: Array, is_pm: Array, logs: Array, shares: Array
    ) -> None:
        self.texts, self.logs, self.shares = texts, logs, shares
        self.lexicon = lexicon = Lexicon(Counter(texts))
        plain = [[word for word in text if _is_word(word)] for text in texts]
        counts, known = (
            Counter(word for text in plain for word in set(text)),
            lexicon.general | lexicon.vague,
        )
        likeness = Likeness(Sample(plain, groups, logs))

        def alike(word: str, other: str) -> float:
            """A word of the lexicon is no slip, and nor is a common word one for such a word."""
            is_apart = (word in known) != (other in known)
            return (
                -1.0
                if is_apart and (word in known or counts[word] > FEWEST_ORDERS)
                else likeness(word, other)
            )

        self.usual = usual_spellings(counts, alike)
        self.words = [sorted({self.usual[word] for word in text}) for text in plain]
        self.counts = Counter(word for text in self.words for word in text)
        self.general, self.vague = (
            {self.usual[word] for word in own if word in self.usual}
            for own in (lexicon.general, lexicon.vague)
        )
        self.learned = self._learned(Sample(self.words, groups, logs))
        self.set_aside(self.learned | (set() if lexicon.is_known else self._of_pm(is_pm)))

    def set_aside(self, words: set[str]) -> None:
        """Take these as general words too."""
        self.general |= words
        alone = self._alone(self.general)
        self.unfit = {
            word
            for word, count in self.counts.items()
            if alone[word] < _NEVER_ALONE * count and not self.lexicon.is_known
        }

    def _alone(self, aside: set[str]) -> Counter[str]:
        """Count, for each word, the texts that have no other but those set aside."""
        alone = Counter[str]()
        for text in self.words:
            left = [word for word in text if word not in aside and word not in self.vague]
            alone.update(left if len(left) == 1 else () if left else text)
        return alone

    def _learned(self, sample: Sample) -> set[str]:
        told, rivals = telling(sample), defaultdict(list)
        for text in self.words:
            ranked = sorted((told[x] for x in text if x not in self.general), reverse=True)
            for word in text:
                others = ranked[1:] if ranked and told[word] == ranked[0] else ranked
                rivals[word].append(others[0] if others else told[word])
        least = _GENERAL_BESIDE_A_LEXICON if self.lexicon.is_known else _GENERAL
        weak = {
            x for x, own in rivals.items() if len(own) >= COMMON and told[x] < least * np.mean(own)
        }
        alone = self._alone(self.general | weak)
        return {
            word for word in weak - self.general if alone[word] < _SELDOM_ALONE * self.counts[word]
        }

    def _of_pm(self, is_pm: Array) -> set[str]:
        """Return the words for planned work: those of PM alone, that go with repairs' words."""
        failing = Counter(
            word for text, pm in zip(self.words, is_pm, strict=True) if not pm for word in text
        )
        beside = Counter(
            word
            for text in self.words
            if any(failing[x] >= FEWEST_ORDERS and x not in self.learned for x in text)
            for word in text
        )
        return {
            x
            for x, n in beside.items()
            if not failing[x] and n >= max(COMMON, 0.9 * self.counts[x])
        }

    def _runs(self, text: Words, linked: bool) -> Iterator[list[int]]:
        """Yield the places of each phrase's words. If `linked`, a short word may join two."""
        run: list[int] = []
        for at, word in enumerate((*text, BREAK)):
            may_link = (
                linked and run[-1:] == [at - 1] and word.isalpha() and len(word) <= _LONGEST_LINK
            )
            if word in self.usual and self.usual[word] not in self.general:
                run.append(at)
            elif run and not may_link:
                yield run
                run = []

    def _phrases_of(self, text: Words, heads_first: bool) -> Iterator[Phrase]:
        for run in self._runs(text, heads_first):
            places = run if heads_first else run[::-1]
            usual = [self.usual[text[place]] for place in places]
            if nouns := [at for at, word in enumerate(usual) if word not in self.vague]:
                at = next((each for each in nouns if usual[each] not in self.unfit), nouns[0])
                own = places[at : at + 2]
                yield Phrase(tuple(usual[at : at + 2]), text[min(own) : max(own) + 1])

    def _parts(self, heads_first: bool) -> list[Phrase | None]:
        """Return each text's first phrase whose head is a part."""
        found = [list(self._phrases_of(text, heads_first)) for text in self.texts]
        counts, lone, shares = Counter[str](), Counter[str](), defaultdict[str, float](float)
        for own, share in zip(found, self.shares.tolist(), strict=True):
            for head in [each.usual[0] for each in own[:1]]:
                counts[head] += 1
                lone[head] += len(own) == 1
                shares[head] += share
        heads = {
            word
            for word, count in counts.items()
            if count
            >= (FEWEST_ORDERS if len(word) > _LONGEST_LINK or is_unspaced(word) else 2 * COMMON)
            and lone[word] >= min(_THE_ONLY_PHRASE * count, 2 * COMMON)
            and (count >= _AS_A_HEAD * self.counts[word] or shares[word] > DEAR)
        }
        # A rare head is a part too, so the text's later phrases only say where it is.
        tags = {word for word, count in counts.items() if count >= FEWEST_ORDERS} - heads
        firsts = [next((x for x in own if x.usual[0] not in tags), None) for own in found]
        return [each if each and each.usual[0] in heads else None for each in firsts]

    def parts(self) -> list[Phrase | None]:
        """Return each text's part. Without costs, a head is the word that more texts have alone."""
        found = list(map(self._parts, self.lexicon.orders))
        alone, scores = self._alone(self.general), []
        for phrases in found:
            has = incidence([each.usual[:1] if each else () for each in phrases])[1]
            lone = sum(np.log1p(alone[x.usual[0]]) for x in phrases if x and len(x.usual) > 1)
            scores.append(np.maximum(of_costs(has, self.logs), 0).sum() + 1e-3 * lone)
        return found[int(np.argmax(scores))]

    def sides(self, parts: list[Phrase | None]) -> set[str]:
        """Return the pairs of words that act as left and right do.

        They never meet or stand alone, and are about as common. Between them they are in most texts
        of some parts, and in hardly any of the others.
        """
        by_head = defaultdict(list)
        for part, words in zip(parts, self.words, strict=True):
            by_head[part and part.usual[0]].append(set(words))
        heads = [own for head, own in by_head.items() if head and len(own) >= COMMON]
        tried = sorted(x for x in self.learned | self.unfit if self.counts[x] >= COMMON)
        shares = {
            x: np.array([np.mean([x in text for text in own]) for own in heads]) for x in tried
        }
        found = set[str]()
        for one, other in itertools.combinations([x for x in tried if (shares[x] > 0.2).any()], 2):
            both = shares[one] + shares[other]
            sided = (both > 0.6) & (np.minimum(shares[one], shares[other]) > 0.25 * both)
            if sided.any() and not sided.all() and (both[~sided] < 0.1).all():
                met = sum(one in text and other in text for text in self.words)
                found |= {one, other} if met < 0.1 * self.counts[one] else set()
        return found
