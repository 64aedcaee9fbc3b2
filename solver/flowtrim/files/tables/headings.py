"""What one heading says: "Printing cost per hour" is a unit cost, of Printing, in hours.

Its unit is taken out first. The first rule that fits the kinds of its words then gives the role,
and the words that are left name the machine.
"""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import lru_cache
from itertools import pairwise

from flowtrim.files.tables.cells import PERCENT
from flowtrim.files.vocabulary import LONGEST_TEXT, SECONDS, Word, says_only, words_in


class Role(StrEnum):
    """What a column holds, as `--column` spells it."""

    JOB = auto()
    MACHINE = auto()
    STEP = auto()
    MODE = auto()
    UNIT = auto()
    QUANTITY = auto()
    IGNORE = auto()
    DURATION = auto()
    SETUP_TIME = auto()
    MAX_COMPRESSION = auto()
    MIN_DURATION = auto()
    COMPRESSIBLE = auto()
    UNIT_COST = auto()
    NORMAL_COST = auto()
    CRASH_COST = auto()
    EXTRA_COST = auto()
    COST = auto()
    """Of one kind or another: its neighbours tell which."""
    ABOVE = auto()
    SECOND_UNIT_COST = auto()
    MIN_WAIT = auto()
    MOVE_TIME = auto()
    """A further least wait."""
    MAX_WAIT = auto()
    RELEASE_TIME = auto()
    DUE_TIME = auto()
    DEADLINE = auto()
    TARDINESS_COST = auto()
    FAMILY = auto()
    PRODUCT = auto()
    """By which an order finds its routing."""
    WORK_CENTER = auto()
    ALTERNATIVES = auto()
    """Further machines for a row's operation, on the same terms."""
    MACHINE_COST = auto()
    OVERLAP = auto()
    AFTER = auto()
    NEEDS = auto()
    STATE = auto()
    REMAINING = auto()


LIMITS = (Role.MAX_COMPRESSION, Role.MIN_DURATION)
COSTS = (Role.UNIT_COST, Role.NORMAL_COST, Role.CRASH_COST, Role.EXTRA_COST, Role.COST)
WAITS = (Role.MIN_WAIT, Role.MOVE_TIME, Role.MAX_WAIT)
MOMENTS = (Role.RELEASE_TIME, Role.DUE_TIME, Role.DEADLINE)
WORK = (Role.DURATION, Role.SETUP_TIME, *LIMITS, Role.ABOVE)
PRICES = (Role.UNIT_COST, Role.SECOND_UNIT_COST, Role.TARDINESS_COST)
OF_ROUTE = (Role.MACHINE_COST, Role.OVERLAP, Role.AFTER, Role.NEEDS)
"""A line has no place for these."""
SPANS = (*WORK, *WAITS, Role.OVERLAP, Role.REMAINING)
"""An operation's lengths of time."""
OF_OPERATION = (
    *(*WORK, *COSTS, *WAITS, *OF_ROUTE),
    *(Role.SECOND_UNIT_COST, Role.COMPRESSIBLE, Role.REMAINING),
)
OF_JOB = (*MOMENTS, Role.TARDINESS_COST)

_NAMES = "job article name counter"
_LABELS = (
    (Role.FAMILY, "family", f"{_NAMES} sort setup"),
    (Role.STATE, "status", "job article step"),
    (Role.JOB, "job", f"{_NAMES} machine step"),
    (Role.JOB, "", _NAMES),
    (Role.MACHINE, "machine", f"{_NAMES} step"),
    (Role.STEP, "step", _NAMES),
    (Role.MODE, "mode", "name machine of_time"),
    (Role.UNIT, "uom", "time of_time setup normal"),
    (Role.IGNORE, "sort setup", "name"),
)
"""For columns of names: the role, the kinds of word that it needs, and the only others allowed."""
_OF_LIMIT = "time of_time compression crash maximum minimum means extra can able amount by to"
_OF_COST = "time of_time cost compression crash normal per means extra each"
_OF_MOMENT = "time due deadline release need date by"
_RULES = (
    (Role.TARDINESS_COST, "penalty, late cost, late per_time", f"{_OF_COST} late penalty"),
    (Role.IGNORE, "setup cost", ""),
    (Role.SECOND_UNIT_COST, "cost above per_time, cost above each", f"{_OF_COST} second above"),
    (Role.ABOVE, "second above, second cost after", f"{_OF_COST} second above after"),
    (Role.SECOND_UNIT_COST, "cost above, cost second", f"{_OF_COST} second above"),
    (Role.UNIT_COST, "cost unit, cost each, extra per_time, means per_time", _OF_COST),
    (
        Role.EXTRA_COST,
        "cost extra crash, cost extra total, cost compression total, cost mode",
        f"{_OF_COST} total mode",
    ),
    (Role.CRASH_COST, "cost crash", f"{_OF_COST} total"),
    (Role.NORMAL_COST, "cost normal", f"{_OF_COST} total"),
    (Role.COST, "cost", _OF_COST),
    (Role.SETUP_TIME, "setup", "time setup normal"),
    (Role.MAX_WAIT, "wait maximum, resting after maximum", "time wait after maximum"),
    (Role.MIN_WAIT, "wait, resting after", "time wait after minimum"),
    (Role.RELEASE_TIME, "release", _OF_MOMENT),
    (Role.DEADLINE, "deadline", _OF_MOMENT),
    (Role.DUE_TIME, "due, need by, need dated", _OF_MOMENT),
    (Role.ABOVE, "above", f"{_OF_LIMIT} above"),
    (Role.MIN_DURATION, "compression to, compression minimum time", _OF_LIMIT),
    (Role.MAX_COMPRESSION, "compression, crash by, crash maximum, crash amount", _OF_LIMIT),
    (Role.MAX_COMPRESSION, "means maximum, percent maximum", _OF_LIMIT),
    (Role.MIN_DURATION, "crash, minimum", _OF_LIMIT),
    (Role.IGNORE, "percent", ""),
    (Role.DURATION, "time", "time of_time normal"),
    (Role.DURATION, "unit, nominal, bracketed", "normal"),
    (Role.DURATION, "", ""),
)
"""For numbers: the role; the kinds of word that it needs, with commas between the alternatives;
and the kinds that then are no part of the machine's name."""
_ONLY_BESIDE = {"of_time", "each", "can", "able", "amount"}
"""Away from the other words of a rule, these are part of a name: "Can washer limit"."""
_PRICED_OR_DATED = {"cost", "penalty", "due", "deadline", "release", "need"}
_OTHER = "attribute quantity note total mean"
_BATCHES = ("10", "100", "1000")
_BLANK = Word("", 0, 0, False, frozenset())
_CLOCK_FORMAT = re.compile(r"[(\[]?\b(?:(hh?:mm(?::ss)?)|mm?:ss)\b[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """A heading that says nothing else is taken for the duration on a machine of that name."""

    text: str
    role: Role = Role.DURATION
    machine: str = ""
    key: tuple[str, ...] = ()
    """The words that tell the machine: "Machine 1" and "m1" have the same."""
    unit: str = ""
    """A unit of time or PERCENT. For a price, the unit of time that it buys."""
    kinds: frozenset[str] = frozenset()
    """Of all its words, and of its form: per_time, per_piece, per_bulk, bare_min and mm:ss."""
    rest: frozenset[str] = frozenset()
    """The kinds of the words that its role does not explain."""
    explicit: bool = False
    """It says what it holds, as "M1", "Oven (h)" and "max compression" do."""
    batch: int = 1
    """The number of pieces that a time `per_piece` is for."""


@lru_cache(maxsize=2**12)
def parse_heading(text: str, name: tuple[str, ...] = ()) -> Heading:
    """The words in `name` are known to be a machine's, whatever else they could mean."""
    text = " ".join(text.split())
    if len(text) > LONGEST_TEXT:
        return Heading(text, machine=text, key=(text,), rest=frozenset({"doubtful"}))
    short = (clock := _CLOCK_FORMAT.search(text)) is not None and clock[1] is None
    spelled = _CLOCK_FORMAT.sub("(min)" if short else "(h)", text)
    words = [w._replace(kinds=frozenset()) if w.text in name else w for w in words_in(spelled)]
    if _is_time_per_piece(words):  # "Run rate (min/unit)" is no price.
        words = [w._replace(kinds=frozenset({"time"})) if w.text == "rate" else w for w in words]
    basis, form = _take_basis(words)
    unit, taken, unit_form = _take_unit(spelled, words, basis)
    form |= unit_form
    kinds = _kinds([word for word in words if word not in taken]) | form
    kinds |= {"mm:ss"} if short else set()
    if not taken and (label := _label_role(text, kinds)):
        return Heading(text, label, kinds=kinds, rest=kinds)
    role, takes = next(
        (role, set(takes.split()))
        for role, needs, takes in _RULES
        if any(kinds.issuperset(each.split()) for each in needs.split(","))
    )
    taken |= {word for word in words if word.kinds & takes - _ONLY_BESIDE}
    for word, neighbour in (*pairwise(words), *pairwise(reversed(words))):
        if word in taken and neighbour.kinds & takes:
            taken.add(neighbour)
    rest = [word for word in words if word not in taken]
    for end in (0, -1):
        while taken and rest and rest[end].kinds & {"filler", "per"}:
            if end and rest[1:] and spelled[rest[-2].end : rest[-1].start] == "-":  # "Burn-in"
                break
            del rest[end]
    batch = next((int(word.text) for word in basis if word.text.isdecimal()), 1)
    heading = Heading(
        text, role, unit=unit, kinds=kinds, rest=_kinds(rest), explicit=bool(taken), batch=batch
    )
    return _named(heading, rest, spelled[rest[0].start : rest[-1].end] if taken and rest else text)


def paper_letters(texts: Sequence[str]) -> list[str]:
    """Each heading without its subscript, if they include the paper's a, u and b; else nothing."""
    letters = ["".join(parse_heading(text).key).rstrip("ji") for text in texts]
    return letters if {"a", "u", "b"} <= set(letters) and "d" not in letters else []


def _kinds(words: Sequence[Word]) -> frozenset[str]:
    return frozenset().union(*(word.kinds for word in words))


def _trios(words: Sequence[Word]) -> list[tuple[Word, Word, Word]]:
    return list(zip([_BLANK, *words], words, [*words[1:], _BLANK], strict=False))


def _is_time_per_piece(words: Sequence[Word]) -> bool:
    return "currency" not in _kinds(words) and any(
        unit.kinds & SECONDS.keys() and "per" in word.kinds and "piece" in piece.kinds
        for unit, word, piece in _trios(words)
    )


def _take_basis(words: Sequence[Word]) -> tuple[set[Word], set[str]]:
    """The words that say what a time is for, as "each", "per 100" and "min/kg" do; and its form."""
    kinds = _kinds(words)
    for before, word, after in _trios(words) if "cost" not in kinds else ():
        is_last = after is _BLANK or after.bracketed or bool(after.kinds & SECONDS.keys())
        if "of_each" in word.kinds and is_last:
            return {word}, {"per_piece"}
        if "per" not in before.kinds:
            continue
        if "piece" in word.kinds:
            return {before, word}, {"per_piece"}
        if "whole" in word.kinds and "setup" in kinds:
            return {before, word}, set()
        others = _kinds([each for each in words if each.start < before.start])
        if others.isdisjoint({"time", *SECONDS}):  # "Pieces/m" is a speed.
            continue
        if word.text in _BATCHES and after.kinds.isdisjoint({"bulk", "hours"}):
            return {before, word, after} if "piece" in after.kinds else {before, word}, {
                "per_piece"
            }
        if "bulk" in word.kinds:
            return {before, word}, {"per_piece", "per_bulk"}
    return set(), set()


def _take_unit(
    text: str, words: Sequence[Word], basis: Set[Word]
) -> tuple[str, set[Word], set[str]]:
    """The unit, the words that state it or its `basis`, and the kinds of the heading's form."""
    kinds = _kinds(words)
    taken = set(basis)
    form = {"bracketed"} if any(word.bracketed for word in words) else set()
    form |= {"per_time"} if "speed" in kinds else set()
    for before, word, after in reversed(_trios(words)):
        unit = next(iter(word.kinds & SECONDS.keys()), PERCENT * ("percent" in word.kinds))
        is_of_the_name = "in" in before.kinds and text[before.start - 1 : before.start] == "-"
        introduced = bool(before.kinds & {"per", "in"}) and not is_of_the_name
        is_last = (after is _BLANK or "per" in after.kinds) and "unit_if_marked" not in word.kinds
        signs = (
            word.bracketed or introduced or unit == PERCENT,
            is_last and (word.text != "h" or (word.start and text[word.start] == "h")),  # "Oven H"
            "unit_anywhere" in word.kinds and not before.text.isdecimal(),  # "24 hours soak"
            "unit_if_priced" in word.kinds and kinds & _PRICED_OR_DATED,
        )
        if unit and any(signs) and word not in basis:
            taken |= {word, before} if introduced else {word}
            # A row of units may have added what the heading already said.
            taken |= {each for each in words if each.bracketed and unit in each.kinds}
            form |= {"percent" if unit == PERCENT else "unit"} | word.kinds & {"dated", "cost"}
            form |= before.kinds & {"in"}
            form |= {"per_time"} if "per" in before.kinds else set()
            form |= {"bare_min"} if word.text == "min" and not word.bracketed else set()
            return unit, taken, form
    return "", taken, form


def _label_role(text: str, kinds: frozenset[str]) -> Role | None:
    if text.lower() == "unnamed: 0":  # what pandas calls its own index
        return Role.JOB
    for role, needs, others in _LABELS if text.lower() != "m" else ():
        is_meant = kinds.issuperset(needs.split()) and kinds & {*needs.split(), *others.split()}
        if is_meant and says_only(text, f"{needs} {others} filler per"):
            return None if "quantity" in kinds and role is Role.UNIT else role
    return None


def _named(heading: Heading, rest: Sequence[Word], name: str) -> Heading:
    """The heading with the machine that its other words name, unless they show that it has none."""
    kinds, said = heading.rest, [word.text for word in rest]
    if heading.role in OF_JOB:
        is_past = kinds & {"history", "planned"} and not heading.kinds & {
            "due",
            "release",
            "deadline",
        }
        other = is_past or kinds & {"quantity", "weeks", "counter", "amount", "note"}
        return replace(heading, role=Role.IGNORE) if other else heading
    if not rest or (heading.explicit and _label_role(name, kinds) in (Role.MACHINE, Role.STEP)):
        return heading  # "machine hours", "operation time"
    if heading.explicit and says_only(name, "job"):
        return heading
    numbered = said[-1].isdecimal() and all(
        word.kinds & {"machine", "step"} or word.text in ("no", "nr", "p", "t", "work")
        for word in rest[:-1]
    )
    if numbered or (len(rest) == 2 and len(said[1]) == 1 and "machine" in rest[0].kinds):
        name = f"M{name}" if name.isdecimal() else name
        key: tuple[str, ...] = (said[-1].lstrip("0") or "0",)
        return replace(heading, machine=name, key=key, rest=frozenset(), explicit=True)
    key = tuple(word.text for word in rest if "of_time" not in word.kinds) or tuple(said)
    name += ")" * (name.count("(") - name.count(")"))
    heading = replace(heading, machine=name, key=key)
    if len(rest) > 2 and "process" in rest[0].kinds and "to" in rest[1].kinds:  # "Cut to size"
        return replace(heading, rest=frozenset({"process"}))
    is_a_stage = said[-1].isdecimal() or ("process" in rest[-1].kinds and said[-1][-2:] != "ed")
    is_a_stage |= "of_time" in rest[-1].kinds and heading.explicit  # "Temp cycle (min)"
    if len(rest) == 2 and "condition" in rest[0].kinds and is_a_stage:  # not "Area painted"
        return replace(heading, rest=rest[1].kinds)
    is_other = (
        rest[-1].kinds & {"attribute", "quantity", "note"},
        "counter" in rest[0].kinds and said[1:2] == ["of"],
        kinds & set(_OTHER.split())
        and says_only(name, f"{_OTHER} {_NAMES} piece doubtful suspect of_time filler"),
        "quantity" in kinds and says_only(name, "quantity history planned"),
        "time" in heading.kinds and says_only(name, "derived"),
        heading.explicit and _label_role(name, kinds) is Role.JOB,
    )
    is_speed = "per_time" in heading.kinds and "process" in kinds
    return replace(heading, role=Role.IGNORE) if any(is_other) and not is_speed else heading
