"""Joins the spellings of one word: its endings, its slips of the keys, and its abbreviations."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from virtage.descriptions.lexicon import IRREGULAR

_SHORTEST_STEM, _LONGEST_ENDING, _SHORTEST_TYPO = 4, 2, 5
_ENDINGS = "aeiouynrst"
"""Words are mostly inflected by a last one of these letters."""
_RARE, _SLIP = 3, 0.25
_ANY, _ALIKE, _VERY_ALIKE = -0.5, 0.3, 0.55


@functools.lru_cache(maxsize=16_384)
def _shortened(word: str) -> set[str]:
    """Two words that share one of these differ by a letter, or by two that are swapped."""
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)))}


def _is_within(short: str, word: str) -> bool:
    letters = iter(word)
    return short[0] == word[0] and all(each in letters for each in short)


def _needs(word: str, other: str, rare: bool) -> Iterator[float]:
    """Yield how alike their uses must be, for each way in which they may be one word."""
    short, long = sorted((word, other), key=len)
    unlike = [at for at, (x, y) in enumerate(zip(short, long, strict=False)) if x != y]
    stem = unlike[0] if unlike else len(short)
    if len(long) - stem == 1 and stem == len(short) >= _SHORTEST_STEM - 1:
        is_ending = stem >= _SHORTEST_STEM and long[-1] in _ENDINGS
        yield _ANY if is_ending else _ALIKE / 3 if long[-1] in _ENDINGS else _ALIKE
    elif stem >= _SHORTEST_STEM and len(long) - stem <= max(_LONGEST_ENDING, stem // 2):
        yield _ALIKE
    if _shortened(word) & _shortened(other) and len(long) >= _SHORTEST_STEM:
        # With one letter for another, a short word is as often another word.
        is_long = len(long) >= _SHORTEST_TYPO + (len(short) == len(long) and len(unlike) == 1)
        yield 0.0 if rare and is_long else _VERY_ALIKE
    if len(long) > len(short) >= 3 and _is_within(short, long):
        yield _ALIKE if stem == len(short) else _VERY_ALIKE
    if {word, other} in IRREGULAR:
        yield _ANY


def usual_spellings(
    counts: Mapping[str, float], likeness: Callable[[str, str], float]
) -> dict[str, str]:
    """Return each word's commonest spelling.

    Like spelling is not enough, as of a seal and a seat. The words must also be used alike, the
    more so the less alike they look. `likeness` tells that, up to 1.
    """
    usual: dict[str, str] = {}
    by_initial = defaultdict[str, list[str]](list)
    for word in sorted(counts, key=lambda each: (-counts[each], each)):
        margins = [(-1.0, 0.0, word)]
        for other in by_initial[word[0]]:
            rare = (
                counts[word] <= max(_RARE, _SLIP * counts[other]) and counts[word] < counts[other]
            )
            if needs := list(_needs(word, other, rare)):
                margins.append((likeness(word, other) - min(needs), counts[other], other))
        margin, _, best = max(margins)
        usual[word] = best if margin >= 0 else word
        if usual[word] == word and counts[word] >= _RARE:
            by_initial[word[0]].append(word)
    return usual
