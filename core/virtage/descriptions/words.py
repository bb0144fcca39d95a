"""A description as plain words."""

import re
import unicodedata

Words = tuple[str, ...]
BREAK = ","
"""It stands for any punctuation that ends a phrase."""

# Scripts that are written without spaces are read a character at a time.
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff"
_INITIALS = re.compile(r"(?<![^\W\d_])([^\W\d_])[/.-](?=[^\W\d_](?![^\W\d_]))")
_TOKEN = re.compile(rf"[{_UNSPACED}]|[^\W\d_{_UNSPACED}]+|\d+(?:[.,:/]\d+)*|[,;:.()&+~]|\s-|-\s")
_ACCENTS = re.compile("[\u0300-\u036f'\u2019`]")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "\u0131": "i"})
_LONGEST = 300


def words_of(text: str) -> Words:
    """Return the words and numbers without case or accents. `L/H` is one word.

    Only the start of a long text is read, since that is where an order names its part.
    """
    bare = text[:_LONGEST].casefold()
    if not bare.isascii():
        bare = unicodedata.normalize("NFKD", bare.translate(_LETTERS))
    bare = unicodedata.normalize("NFC", _ACCENTS.sub("", bare))
    found = _TOKEN.findall(_INITIALS.sub(r"\1", bare))
    return tuple(each if each[0].isalpha() or each[0].isdigit() else BREAK for each in found)


def is_unspaced(word: str) -> bool:
    return bool(re.match(f"[{_UNSPACED}]", word))


def as_text(words: Words) -> str:
    return ("" if all(map(is_unspaced, words)) else " ").join(words)
