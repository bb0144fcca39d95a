"""A description as plain words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

Words = tuple[str, ...]
BREAK = ","
"""It stands for any punctuation that ends a phrase."""

# Scripts that are written without spaces are read a character at a time.
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff"
# The vowel signs of Arabic and Indian scripts are no letters to Python.
_LETTER = rf"(?:[^\W\d_{_UNSPACED}]|[\u064b-\u065f\u0900-\u0963\u0971-\u0dff])"
_MARKS = ",;:.()&+~-"
_INITIALS = re.compile(r"(?<![^\W\d_])([^\W\d_])[/.-](?=[^\W\d_](?![^\W\d_]))")
_TOKEN = re.compile(rf"[{_UNSPACED}]|{_LETTER}+|\d+(?:[.,:/]\d+)*|[,;:.()&+~]|(?<=\s)-|-(?=\s)")
_ACCENTS = re.compile("[\u0300-\u036f'\u2019`]")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "\u0131": "i"})
_LONGEST, _NEARLY_ALWAYS, _USUAL = 300, 0.9, 0.3


def words_of(text: str) -> Words:
    """Return the words and numbers without case or accents. `L/H` is one word.

    Only the start of a long text is read, since that is where an order names its part.
    """
    bare = text[:_LONGEST].casefold()
    if not bare.isascii():
        bare = unicodedata.normalize("NFKD", bare.translate(_LETTERS))
    bare = unicodedata.normalize("NFC", _ACCENTS.sub("", bare))
    found = _TOKEN.findall(_INITIALS.sub(r"\1", bare))
    return tuple(BREAK if each in _MARKS else each for each in found)


def proper_names(texts: Iterable[str]) -> set[str]:
    """Return the words that have a capital even within a sentence, as people's names do.

    Where most words do, as German nouns, nothing is told.
    """
    seen, titled = Counter[str](), Counter[str]()
    for text in (each[:_LONGEST] for each in texts if not each.isupper() and not each.istitle()):
        for word in re.findall(r"(?<=\w )[^\W\d_]{3,}", text):
            seen[word.casefold()] += 1
            titled[word.casefold()] += word.istitle()
    found = {word for word, count in seen.items() if titled[word] >= _NEARLY_ALWAYS * count}
    is_usual = sum(seen[each] for each in found) > _USUAL * seen.total()
    return set() if is_usual else {x for each in found for x in words_of(each)}


def is_unspaced(word: str) -> bool:
    return bool(re.match(f"[{_UNSPACED}]", word))


def as_text(words: Words) -> str:
    return ("" if all(map(is_unspaced, words)) else " ").join(words)
