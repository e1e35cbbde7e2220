"""Cuts another program's words down to those that may be passed on.

A program that fails may echo its arguments, its licence key, a folder or its machine's name. No search could
know all of those, so its text is told only as far as it keeps to the words in plain_words.txt and to short
numbers. That list leaves out the words that introduce a secret, such as key, user and host.
"""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path

WITHHELD = "[...]"

# A word runs to the next blank, bracket or equals sign, without the punctuation around it.
_WORD = re.compile(r"""[^\s=()\[\]'"`,:;](?:[^\s=()\[\]]*[^\s=()\[\]'"`,:;.?!])?""")
_SHORT_NUMBER = re.compile(r"[-+±]?(\d{1,5}(\.\d+)?|\d{1,3}0+(\.0)?)(e[-+]?\d{1,3})?[%°]?|\.+")
_EXCEPTION = re.compile(r"[A-Z][A-Za-z]*Error|SystemExit")
# Each ending, and what the word's stem has in its place.
_ENDINGS = [("", ""), ("s", ""), ("es", ""), ("ly", ""), ("ies", "y"), ("ied", "y")]
_ENDINGS += [(ending, last) for ending in ("ed", "ing", "er", "est") for last in ("", "e")]


def words_of(text: str) -> list[str]:
    """Split a text into the words that `is_plain` judges."""
    return _WORD.findall(text)


def is_plain(word: str) -> bool:
    """Tell whether a word is a short number, the name of an exception, or made of listed words."""
    if _SHORT_NUMBER.fullmatch(word) or _EXCEPTION.fullmatch(word):
        return True
    word = word.lower().removesuffix("'s")
    return word in _listed() or all(map(_is_listed, re.split("[-_]", word)))


def plain_opening(text: str, names: Collection[str] = (), private: Collection[str] = ()) -> str:
    """Give a text up to its first word that is `private`, or is neither plain nor one of `names`.

    >>> plain_opening('it exited with status 1; log.solver: "bad key A7-X9"')
    'it exited with status 1; [...]'
    """
    for word in _WORD.finditer(text):
        if word[0] not in names and (word[0] in private or not is_plain(word[0])):
            return text[: word.start()].rstrip("([`'\"") + WITHHELD
    return text


def _is_listed(word: str) -> bool:
    stems = (word.removesuffix(ending) + last for ending, last in _ENDINGS if word[3:].endswith(ending))
    return any(stem in _listed() for stem in stems)


@cache
def _listed() -> frozenset[str]:
    return frozenset(Path(__file__).with_suffix(".txt").read_text().split())
