"""Users' text as it appears in notes and refusals."""

from collections.abc import Sequence

_MOST_LISTED = 12
_LONGEST_NAME = 50


def printable(text: str) -> str:
    """The text with control codes spelled out, so that no terminal obeys them."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def brief(name: str) -> str:
    name = " ".join(name.split())
    return printable(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "...")


def listed(names: Sequence[str]) -> str:
    """The names, with the middle of a long list left out."""
    if len(names) <= _MOST_LISTED:
        return ", ".join(map(brief, names))
    return f"{listed(names[: _MOST_LISTED - 2])} ... {brief(names[-1])} ({len(names)} in all)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
