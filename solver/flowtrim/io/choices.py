"""The options that settle how a table is read."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from flowtrim.model.errors import Fault, InvalidInput, show


@dataclass(frozen=True)
class Choices:
    """What the caller said. None leaves it to the file."""

    machines: Sequence[str] | None = None
    job_column: str | None = None
    orientation: str | None = None
    time_unit: str | None = None
    decimal: str | None = None


def one_of(option: str, value: str | None, allowed: Collection[str]) -> str | None:
    if value is not None and value.lower() not in allowed:
        rule = f"must be one of {', '.join(map(repr, allowed))}"
        raise InvalidInput(Fault(option, rule, show(value)))
    return value and value.lower()


def find_name(wanted: str | int, names: Sequence[str], numbers: Sequence[int] = ()) -> int | None:
    """The place of a name: as typed, else in any letter case or spacing, else by its number."""
    text = str(wanted)
    if text in names:
        return names.index(text)
    for labels in ([folded(name) for name in names], [str(number) for number in numbers]):
        if folded(text) in labels:
            return labels.index(folded(text))
    return None


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
