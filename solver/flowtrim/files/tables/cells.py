"""One cell as a number, however it is written: 15.5, 15,5, $1,200.00, 20%, 90 min or 1:30."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Self

from flowtrim.files.vocabulary import time_unit_named

PERCENT = "%"
FRACTION = "fractions"
"""Shares of the duration, where 0.2 is 20%."""
MONEY = "money"
CLOCK = "clock"
"""A length of time in seconds that names no one unit: 1:30:00, or 1h 30m."""
SHORT_CLOCK = "h:mm"
"""Likewise, from two fields: hours and minutes, unless the heading says minutes and seconds."""

NEVER_CALCULATED = "a formula never calculated"
ESTIMATE = re.compile(
    r"(?:[~<>≈]|ca\.?|approx\.?) ?\d.{0,20}|\d[\d.,]{0,9}[?+*]"
    r"|\d[\d.,]{0,9} ?(?:[-\N{EN DASH}/]|to|or) ?\d[\d.,]{0,9} ?\w{0,9}"
)
"""Stands where a number should: ~10, 10? or 10-12."""

_CURRENCIES = "eur euro euros usd gbp chf pln czk sek nok dkk huf cad aud jpy cny inr brl mxn rub"

_CURRENCY = rf"(?:us|[racs])?\$|[€£¥₹₩₽₺元円]|zł|zl|kč|kr\.?|rs\.?|{_CURRENCIES.replace(' ', '|')}"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>{_CURRENCY})? ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>e[-+]?\d{1,3})? ?"
    rf"(?:(?P<after>{_CURRENCY})|(?P<unit>%|[^\W\d_]+\.?))?"
    r"(?: ?(?:/|per ) ?(?P<per>[^\W\d_]+\.?))?"
)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?")
_HOURS_AND_MINUTES = re.compile(r"(\d+) ?h(?:rs?|ours?)? ?([0-5]?\d) ?(?:m|mins?|minutes?)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(?:\d{3}\1|\d\d,)*\d{3}")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')
_OTHER_MARK = {".": ",", ",": "."}
_NOTHING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "$-", "$ -", "- €"}
_PLACEHOLDERS = {"tbd", "tba", "tbc", "n/a", "na", "n.a.", "nan", "null", "none", "inf", "?", "x"}
_LONGEST_NUMBER = 60
"""Characters. A longer cell is text, and the patterns are not tried on it."""


class Number(NamedTuple):
    value: float
    unit: str = ""
    """A unit of time, PERCENT, MONEY, CLOCK or SHORT_CLOCK."""
    per: str = ""
    """The unit of time in a price such as $18/h."""
    mark: str = ""
    """The decimal mark that `value` assumes, if any."""
    as_thousands: float | None = None
    """For 1,250 or 1.250: the value if that mark is not the decimal one after all."""


class Typed(str):
    """A workbook's cell that holds a number: its text for names, and its exact value for sums."""

    number: Number

    def __new__(cls, text: str, number: Number) -> Self:
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


def trimmed(cell: str) -> str:
    """The cell without padding, or the ="007" by which exports protect leading zeros."""
    cell = cell.strip().strip("\0\u200b\ufeff").strip()
    if cell.startswith("=") and (match := _KEPT_AS_TEXT.fullmatch(cell)):
        return match[1]
    return cell


def is_nothing(cell: str) -> bool:
    return cell in _NOTHING


def listed_in(cell: str) -> list[str]:
    """The names in a cell such as "Saw, Laser"."""
    return [name for part in re.split("[,;|]", cell) if not is_nothing(name := part.strip())]


def is_placeholder(cell: str) -> bool:
    """Whether the cell stands where a number should: tbd, n/a, #DIV/0! and the like."""
    is_error = cell.startswith("#") and cell.endswith(("!", "?", "N/A"))
    return is_error or cell.lower() in _PLACEHOLDERS or cell == NEVER_CALCULATED


def parse_number(cell: str) -> Number | None:
    if isinstance(cell, Typed):
        return cell.number
    if not 0 < len(cell) <= _LONGEST_NUMBER:
        return None
    return Number(float(cell)) if cell.isdecimal() else _parse(cell)


def difference(larger: float, smaller: float) -> float:
    """Subtraction as on paper: 19.5 - 19.4 is 0.1, not 0.10000000000000142."""
    return float(Decimal(repr(larger)) - Decimal(repr(smaller)))


def total(time: float | None, more: float | None) -> float:
    return difference(time or 0.0, -more) if more else time or 0.0


def product(time: float, count: float) -> float:
    return float(Decimal(repr(time)) * Decimal(repr(count)))


def share_of(duration: float, percent: float) -> float:
    return float(Decimal(repr(duration)) * Decimal(repr(percent)) / 100)


@lru_cache(maxsize=2**14)
def _parse(cell: str) -> Number | None:
    # Full-width digits are digits, but a superscript or a fraction must not join its neighbour.
    if not cell.isascii() and any(unicodedata.category(char) == "No" for char in cell):
        return None
    text = unicodedata.normalize("NFKC", cell).lower()
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    if match := _AMOUNT.fullmatch(text):
        return _amount(match)
    if match := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        total = ((24 * days + hours) * 60 + minutes) * 60 + seconds
        return Number(total, CLOCK if match[4] or text.endswith("h") else SHORT_CLOCK)
    if match := _HOURS_AND_MINUTES.fullmatch(text):
        return Number(3_600.0 * int(match[1]) + 60 * int(match[2]), CLOCK)
    return None


def _amount(match: re.Match[str]) -> Number | None:
    unit: str | None = MONEY if match["before"] or match["after"] else ""
    if word := match["unit"]:
        unit = None if unit else PERCENT if word == PERCENT else time_unit_named(word)
    per = time_unit_named(match["per"]) if match["per"] else ""
    plain = _plain_digits(match["digits"])
    if unit is None or per is None or plain is None:
        return None
    digits, mark = plain
    sign = "-" if "-" in (match["sign"], match["inner_sign"]) else ""
    value = float(sign + digits + (match["exponent"] or ""))
    if "." not in digits or match["exponent"] or not _GROUPED.fullmatch(match["digits"]):
        return Number(value, unit, per, mark)
    thousands = float(sign + digits.replace(".", ""))
    if mark == "," and match["before"] in ("$", "£"):
        return Number(thousands, unit, per, ".")
    return Number(value, unit, per, mark, thousands)


def _plain_digits(digits: str) -> tuple[str, str] | None:
    """The digits as `float` wants them, and the decimal mark that they show or imply."""
    last = max(digits.rfind("."), digits.rfind(","))
    mark = digits[last] if last >= 0 and digits.count(digits[last]) == 1 else ""
    whole, fraction = (digits[:last], digits[last + 1 :]) if mark else (digits, "")
    if fraction and not fraction.isdecimal():
        return None
    if whole and not whole.isdecimal():
        grouped = _GROUPED.fullmatch(whole)
        if grouped is None:
            return None
        whole = re.sub(r"\D", "", whole)
        mark = mark or _OTHER_MARK.get(grouped[1], "")
    return (f"{whole}.{fraction}" if fraction else whole), mark
