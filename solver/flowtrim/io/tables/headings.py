"""What one heading says: "Printing cost per hour" is a unit cost, of Printing, in hours."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from flowtrim.io.tables import vocabulary as words
from flowtrim.io.tables.cells import CURRENCIES, PERCENT
from flowtrim.io.tables.units import time_unit_named


class Role(Enum):
    JOB = "job"
    MACHINE = "machine"
    STEP = "step"
    DURATION = "duration"
    LIMIT = "max compression"
    MINIMUM = "minimum duration"
    UNIT_COST = "unit cost"
    NORMAL_COST = "normal cost"
    CRASH_COST = "crash cost"
    COST = "cost"
    """Of one kind or another: its neighbours tell which."""
    OTHER = "other"


LIMITS = (Role.LIMIT, Role.MINIMUM)
COSTS = (Role.UNIT_COST, Role.NORMAL_COST, Role.CRASH_COST, Role.COST)
QUANTITIES = (Role.DURATION, *LIMITS, *COSTS)


@dataclass(frozen=True)
class Heading:
    """A heading that says nothing else is taken for the duration on a machine of that name."""

    text: str
    role: Role = Role.DURATION
    machine: str = ""
    key: tuple[str, ...] = ()
    """The words that tell the machine: "Machine 1" and "m1" have the same."""
    unit: str = ""
    """A unit of time or PERCENT. For a cost, the unit of time that it buys."""
    explicit: bool = False
    """It says what it holds, as "M1", "Oven (h)" and "max compression" do."""
    doubtful: bool = False
    """It has a word, such as "setup", that is often not a machine's."""
    may_be_minimum: bool = False
    """It ends in a bare "min": minutes, unless the machine's duration is in another column."""
    minutes_and_seconds: bool = False


class _Token(NamedTuple):
    word: str
    start: int
    end: int
    bracketed: bool


_TOKEN = re.compile(r"[^\W\d_]+|\d+|[/%#$€£¥]")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_BRACKETS = re.compile(r"[(\[\uff08][^()\[\]\uff08\uff09]*[)\]\uff09]")
_CLOCK_FORMAT = re.compile(r"[(\[]?\b(?:(hh?:mm(?::ss)?)|mm?:ss)\b[)\]]?", re.IGNORECASE)
_SIGNS = {"/": "per", "%": "percent", "#": "no"} | dict.fromkeys(
    [*"$€£¥", "zl", *CURRENCIES.replace(" sek", "").replace(" cad", "").split()], "money"
)
# At the end of a heading these are as likely to be part of a name, or to count days.
_NOT_BARE_UNITS = {"d", "s", "day", "week", "second", "tag", "woche", "dia", "jour", "ore", "std"}
_LABELS = words.JOB | words.ARTICLE | words.NAME | words.COUNTER
_LONGEST_HEADING = 200
"""Characters. Longer text is not split into words, which bounds the work on one cell."""


@lru_cache(maxsize=2**12)
def parse_heading(text: str) -> Heading:
    text = " ".join(text.split())
    if len(text) > _LONGEST_HEADING:
        return Heading(text, machine=text, key=(text,), doubtful=True)
    clock = _CLOCK_FORMAT.search(text)
    short = clock is not None and clock[1] is None
    parser = _HeadingParser(_CLOCK_FORMAT.sub("(min)" if short else "(h)", text))
    may_be_minimum = parser.ends_in_bare_min()
    unit = parser.take_unit()
    role, explicit = parser.take_quantity(unit)
    rest = [token.word for token in parser.rest()]
    label = _label_role(rest)
    if label is not None and not parser.taken:
        return Heading(text, label, key=tuple(rest))
    if label in (Role.MACHINE, Role.STEP) or (rest and set(rest) <= words.JOB):
        rest = []  # "machine hours", "operation time"
    elif label is Role.JOB or _is_other(rest, parser.timed):
        return Heading(text, Role.OTHER, key=tuple(rest))
    numbered = _is_numbered_machine(rest)
    return Heading(
        text,
        role,
        machine=parser.name() if rest else "",
        key=(rest[-1].lstrip("0") or "0",) if numbered else _key(rest),
        unit=unit,
        explicit=explicit or numbered,
        doubtful=not numbered and _is_doubtful(rest),
        may_be_minimum=may_be_minimum and role is Role.DURATION,
        minutes_and_seconds=short,
    )


def words_of(text: str) -> list[str]:
    return [token.word for token in _tokens(text[:_LONGEST_HEADING])]


def paper_letters(texts: Sequence[str]) -> list[str]:
    """Each heading without its subscript, if they include the paper's a, u and b; else nothing."""
    letters = ["".join(words_of(parse_heading(text).machine)).rstrip("ji") for text in texts]
    return letters if {"a", "u", "b"} <= set(letters) and "d" not in letters else []


class _HeadingParser:
    """A heading's words, from which those that are understood are taken away in turn."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._words = [token.word for token in self._tokens]
        self.taken: set[int] = set()
        self.timed = False

    def ends_in_bare_min(self) -> bool:
        return self._words[-1:] == ["min"] and not self._tokens[-1].bracketed

    def take_unit(self) -> str:
        for place, token in reversed(list(enumerate(self._tokens))):
            unit = PERCENT if token.word == "percent" else time_unit_named(token.word)
            before = self._words[place - 1] if place else ""
            introduced = before in words.PER or before in ("in", "en", "w")
            if unit and (token.bracketed or introduced or self._is_bare_unit(place)):
                self.taken |= {place, place - 1} if introduced else {place}
                # A row of units may have added what the heading already said.
                again = (t.bracketed and time_unit_named(t.word) == unit for t in self._tokens)
                self.taken.update(at for at, repeated in enumerate(again) if repeated)
                return unit
        return ""

    def _is_bare_unit(self, place: int) -> bool:
        token = self._tokens[place]
        if token.word == "h":  # "oven_h", but not "Oven H"
            return place > 0 and self._text[token.start :] == "h"
        last = place == len(self._tokens) - 1
        return token.word == "percent" or (last and token.word not in _NOT_BARE_UNITS)

    def take_quantity(self, unit: str) -> tuple[Role, bool]:
        """What the column measures, and whether the heading says so beyond doubt."""
        self.timed = self._take(words.TIME)
        if self.timed:
            self._take(words.OF_TIME, beside_taken=True)
        if not words.COST.isdisjoint(self._words):
            return self._take_cost(unit), True
        if self._words[-2:] == ["max", "cut"]:
            self.taken |= {len(self._words) - 2, len(self._words) - 1}
            return Role.LIMIT, True
        if self._take(words.COMPRESSION):
            bounded = self._take(words.MAXIMUM)
            self._take(words.CRASH | words.MEANS)
            return Role.LIMIT, bounded or bool(unit)
        if self._take(words.CRASH):
            return (Role.LIMIT if self._take(words.MAXIMUM) else Role.MINIMUM), True
        if self._take(words.MINIMUM) or self._take({"min"}):
            return Role.MINIMUM, True
        qualified = self.taken or any(token.bracketed for token in self._tokens)
        normal = self._take(words.NORMAL if qualified else {"normal", "nominal"})
        if unit == PERCENT:
            return (Role.LIMIT if self._take(words.MAXIMUM) else Role.OTHER), True
        return Role.DURATION, self.timed or normal or bool(unit)

    def _take_cost(self, unit: str) -> Role:
        present = set(self._words)
        self._take(words.COST)
        for kind in (words.COMPRESSION, words.CRASH, words.NORMAL, words.PER, words.MEANS):
            self._take(kind)
        each = self._take(words.EACH, beside_taken=True) or bool(present & words.EACH & words.COST)
        if each or unit:
            return Role.UNIT_COST
        if present & words.CRASH:
            return Role.CRASH_COST
        return Role.NORMAL_COST if present & words.NORMAL else Role.COST

    def _take(self, kind: Collection[str], beside_taken: bool = False) -> bool:
        found = {place for place, word in enumerate(self._words) if word in kind} - self.taken
        if beside_taken:
            found = {place for place in found if self.taken & {place - 1, place + 1}}
        self.taken |= found
        return bool(found)

    def rest(self) -> list[_Token]:
        rest = [token for place, token in enumerate(self._tokens) if place not in self.taken]
        while self.taken and rest and rest[0].word in words.FILLER:
            del rest[0]
        while self.taken and rest and rest[-1].word in words.FILLER:
            del rest[-1]
        return rest

    def name(self) -> str:
        """What is left, as it was typed."""
        rest = self.rest()
        if len(rest) == 1 and rest[0].word.isdecimal():
            return f"M{rest[0].word}"
        if not self.taken:
            return self._text
        name = self._text[rest[0].start : rest[-1].end]
        return name + ")" * (name.count("(") - name.count(")"))


def _tokens(text: str) -> list[_Token]:
    brackets = [match.span() for match in _BRACKETS.finditer(text)]
    tokens = []
    for match in _TOKEN.finditer(text):
        start = match.start()
        for part in _CAMEL_CASE_BREAK.split(match[0]):
            word = words.plain(unicodedata.normalize("NFKC", part))
            bracketed = any(left < start < right for left, right in brackets)
            tokens.append(_Token(_SIGNS.get(word, word), start, start + len(part), bracketed))
            start += len(part)
    return tokens


def _label_role(rest: Sequence[str]) -> Role | None:
    """The role of a heading such as "job id" or "work center", whose column holds names."""
    said = set(rest) - words.FILLER - {"per"}
    if tuple(rest) == ("unnamed", "0"):  # what pandas calls its own index
        return Role.JOB
    if not said or not said <= _LABELS | words.MACHINE | words.STEP or said == {"m"}:
        return None
    if said & words.JOB or said <= _LABELS:
        return Role.JOB
    return Role.MACHINE if said & words.MACHINE else Role.STEP


def _is_other(rest: Sequence[str], timed: bool) -> bool:
    """Whether the heading is plainly of something else: "due date", "paper weight", "total"."""
    if not rest:
        return False
    said = set(rest) - words.FILLER
    other = words.NOT_A_MACHINE | words.TOTAL | words.MEAN
    return (
        rest[-1] in words.NOT_A_MACHINE | {"id", "no", "nr", "number", "code"}
        or rest[-1].endswith(words.NOT_A_MACHINE_ENDINGS)
        or (bool(said & other) and said <= other | words.DOUBTFUL | words.OF_TIME | _LABELS)
        or (timed and said <= words.AS_TIMES)
    )


def _is_doubtful(rest: Sequence[str]) -> bool:
    doubtful = words.DOUBTFUL | words.NOT_A_MACHINE | words.TOTAL | words.MEAN | {"order", "id"}
    return any(word in doubtful or word.endswith(("kosten", "preis")) for word in rest)


def _is_numbered_machine(rest: Sequence[str]) -> bool:
    """Whether it is "M1", "Machine no. 1", "Stage 1", "p1", "Machine A" or just a number."""
    if not rest:
        return False
    kinds = words.MACHINE | words.STEP | {"no", "nr", "p", "t", "work"}
    if rest[-1].isdecimal():
        return set(rest[:-1]) <= kinds
    return len(rest) == 2 and len(rest[1]) == 1 and rest[0] in words.MACHINE


def _key(rest: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in rest if word not in words.OF_TIME) or tuple(rest)
