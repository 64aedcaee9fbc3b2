"""How wide a label is, and how much of a name fits into a space."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from string import digits

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from flowtrim.model.text import clipped


def short_names(names: Sequence[str]) -> list[str]:
    """The number that ends each name, as in "WO-101", if that tells them apart; else blanks."""
    numbers = [name[len(name.rstrip(digits)) :] for name in names]
    usable = len(set(numbers)) == len(names) and all(numbers)
    return numbers if usable else [""] * len(names)


def fitted(name: str, room: float, number: str = "") -> str:
    """The name, its order number, or as much as fits. Its end is kept, since ids differ there."""
    text = clipped(name)
    shorter = (
        f"{text[: kept // 2]}\u2026{text[kept // 2 - kept :]}"
        for kept in range(len(text) - 2, 2, -1)
    )
    return next(
        (each for each in (text, number, *shorter) if each and text_width(each) <= room), ""
    )


def text_width(text: str) -> float:
    return sum(map(_letter_width, text))


@cache
def _letter_width(letter: str) -> float:
    """In ems. Measuring whole labels would take longer than drawing the chart."""
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    font = FontProperties(size=100)
    return text_to_path.get_text_width_height_descent(letter, font, ismath=False)[0] / 100
