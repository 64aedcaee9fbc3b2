"""Splits text into words, and tells their kinds from `words.toml`."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import lru_cache
from importlib.resources import files
from typing import NamedTuple

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
LONGEST_TEXT = 200
"""Characters. No more is split into words, which bounds the work on one cell."""

_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "\N{LATIN SMALL LETTER DOTLESS I}": "i"})
_TOKEN = re.compile(r"[^\W\d_]+|\d+|[/%#$€£¥]")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_BRACKETS = re.compile(r"[(\[\uff08][^()\[\]\uff08\uff09]*[)\]\uff09]")


class Word(NamedTuple):
    text: str
    start: int
    end: int
    bracketed: bool
    kinds: frozenset[str]


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_UNACCENTED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_KINDS: dict[str, set[str]] = defaultdict(set)
for _kind, _words in tomllib.loads((files(__package__) / "words.toml").read_text("utf-8")).items():
    for _word in _plain(_words).split():
        _KINDS[_word] |= {_kind, "cost"} if _kind == "currency" else {_kind}
_ENDINGS = [word for word in _KINDS if word.startswith("*")]


@lru_cache(maxsize=2**12)
def _kinds(word: str) -> frozenset[str]:
    if word in _KINDS:
        return frozenset(_KINDS[word])
    root = re.sub("(ing|e?s|[eo]rs?|ed)$", "", word)
    stems = (root, root + "e", root[:-1] if root[-1:] == root[-2:-1] else root)
    is_gerund = len(word) > 5 and word.endswith("ing")
    if is_gerund or any("process" in _KINDS.get(stem, ()) for stem in stems):
        return frozenset({"process"})
    return frozenset(kind for end in _ENDINGS if word.endswith(end[1:]) for kind in _KINDS[end])


@lru_cache(maxsize=2**12)
def words_in(text: str) -> tuple[Word, ...]:
    """A known phrase counts as one word."""
    text = text[:LONGEST_TEXT]
    brackets = [match.span() for match in _BRACKETS.finditer(text)]
    words: list[Word] = []
    for match in _TOKEN.finditer(text):
        end = match.start()
        for part in _CAMEL_CASE_BREAK.split(match[0]):
            word, start, end = _plain(part), end, end + len(part)
            for count in (2, 1):
                phrase = "_".join([*(each.text for each in words[-count:]), word])
                if len(words) >= count and phrase in _KINDS:
                    word, start, words = phrase, words[-count].start, words[:-count]
                    break
            bracketed = any(left < start < right for left, right in brackets)
            words.append(Word(word, start, end, bracketed, _kinds(word)))
    return tuple(words)


@lru_cache(maxsize=2**12)
def kinds_in(text: str) -> frozenset[str]:
    return frozenset().union(*(word.kinds for word in words_in(text)))


def says_only(text: str, kinds: str) -> bool:
    """Whether every word is of one of these kinds, which are set apart by spaces."""
    return all(not word.kinds.isdisjoint(kinds.split()) for word in words_in(text))


def is_plural(text: str) -> bool:
    return text.endswith("s") and not text.endswith(("ss", "as", "us"))


def time_unit_named(word: str) -> str | None:
    return next(iter(_kinds(_plain(word[:LONGEST_TEXT]).rstrip(".")) & SECONDS.keys()), None)
