"""A table's dates: 2027-04-02 12:00, 2.4.2027, 04/13/27, 2 April, 14-abr or KW 12."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache

from flowtrim.files.dates import on_the_clock
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import TimeUnit
from flowtrim.model.timestamps import EPOCH

WEEK_NUMBERS = "week_numbers"
"""The unit of a column in which 12 is the twelfth week of the year."""

_NUMERIC = re.compile(
    r"(?:[a-z]{2,9}\.?,? )?(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{1,4})\b|\d{4}-\d\d-\d\dt", re.I
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_SPELLED = re.compile(
    rf"\b\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}(?!\w*[a-z])|\b{_MONTH}[- ]\d\d?(?!\d)", re.I
)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_YEARLESS = re.compile(r"(\d\d?)(?:(\.)(\d\d?)\.|(/)(\d\d?))((?: \d\d?:\d\d)?)")
_DAY_DOT_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])")
_WEEK = re.compile(r"(?:(\d{4})[- ]?)?(?:[kc]?w|wk|week) ?(\d\d?)(?:[/ ](\d{4}))?", re.I)
_LOCAL = re.compile(r"(\d\d?)[-./ ]+(?:de )?([^\W\d_]{3,})\.?(?:[-./ ]+(?:de )?(\d.*))?")
_EAST_ASIAN = re.compile(r"(?:(\d{4})[年년] ?)?(\d\d?)[月월] ?(\d\d?)[日号일](.*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LANGUAGES = "en de pl cs sk es fr it pt nl sv da nb fi hu ro hr sl tr ru uk bg el id"
"""Those whose names of months are known. Each takes some milliseconds to load."""
_LONGEST_DATE = 60
_HALF_A_YEAR = timedelta(days=183)


def looks_like_a_date(cell: str) -> bool:
    return len(cell) < _LONGEST_DATE and bool(_NUMERIC.match(cell) or _SPELLED.search(cell))


def has_date(cell: str) -> bool:
    """More lenient, for a cell under a heading that announces a date."""
    (spelled,) = in_english([cell])
    return looks_like_a_date(spelled) or bool(_YEARLESS.fullmatch(cell) or _WEEK.fullmatch(cell))


def date_ranks(cells: Sequence[str], date_order: str | None) -> list[float]:
    """Numbers in the order of these dates; none unless all are dates."""
    reader = DateReader(cells, Calendar(start=EPOCH, unit=TimeUnit.HOURS), date_order)
    try:
        return [reader.moment(cell, is_end=False).timestamp() for cell in cells]
    except ValueError:
        return []


def may_be_days_and_months(cells: Iterable[str]) -> bool:
    """Whether they are all such as 14.03, which is a number too."""
    return all(map(_DAY_DOT_MONTH.fullmatch, cells))


def in_english(cells: Sequence[str]) -> list[str]:
    """With the months of any one language translated, unless languages differ about them."""
    found = {c: m for c in set(cells) if len(c) < _LONGEST_DATE and (m := _LOCAL.fullmatch(c))}
    words = sorted({match[2].lower() for match in found.values()})
    months: dict[str, str] = {}
    if not set(words) <= set(_MONTHS):
        fitting = (names for names in _month_names() if names.keys() >= set(words))
        if len(readings := {tuple(names[word] for word in words) for names in fitting}) == 1:
            months = dict(zip(words, readings.pop(), strict=True))

    def translated(cell: str) -> str:
        if months and (match := found.get(cell)):
            return f"{match[1]} {months[match[2].lower()]} {match[3] or ''}".strip()
        if (match := _EAST_ASIAN.fullmatch(cell)) and 1 <= int(match[2]) <= len(_MONTHS):
            return f"{match[3]} {_MONTHS[int(match[2]) - 1]} {match[1] or ''} {match[4]}".strip()
        return cell

    return list(map(translated, cells))


@cache
def _month_names() -> list[dict[str, str]]:
    """For each language, the English for its names, their abbreviations and their first letters."""
    from babel import Locale  # Slow to load, and seldom needed.

    languages = []
    for language in _LANGUAGES.split():
        meanings: dict[str, set[str]] = {}
        for context in Locale(language).months.values():
            for month, name in (*context["wide"].items(), *context["abbreviated"].items()):
                for spelling in (name.lower().rstrip("."), name.lower()[:3]):
                    meanings.setdefault(spelling, set()).add(_MONTHS[month - 1])
        languages.append({name: min(meant) for name, meant in meanings.items() if len(meant) == 1})
    return languages


class DateReader:
    def __init__(self, cells: Iterable[str], calendar: Calendar, date_order: str | None) -> None:
        cells = {_YEARLESS.sub(_with_any_year, c) if _YEARLESS.fullmatch(c) else c for c in cells}
        dates = set(filter(looks_like_a_date, cells))
        numeric = [match for cell in dates if (match := _NUMERIC.match(cell)) and match[1]]
        shown = {"dmy" for m in numeric if not m[1][2:] and (int(m[1]) > 12 or m[2] == ".")}
        shown |= {"mdy" for m in numeric if not m[1][2:] and int(m[3]) > 12}
        self.date_order = date_order or (shown.pop() if len(shown) == 1 else None)
        self._calendar = calendar
        # Exports write a day as its midnight.
        self._only_days = all(map(_MIDNIGHT.search, dates))
        self.saw_a_day = False

    def moment(self, cell: str, *, is_end: bool) -> datetime:
        """Raises ValueError with the rule that the cell breaks."""
        if week := _WEEK.fullmatch(cell):
            given = self._day_of_week(int(week[2]), week[1] or week[3], is_end)
        else:
            given = self._parse(_MIDNIGHT.sub("", cell) if self._only_days else cell)
        self.saw_a_day |= not isinstance(given, datetime)
        return on_the_clock(given, self._calendar.time_zone, is_end=is_end)

    def _day_of_week(self, week: int, year: str | None, is_end: bool) -> date:
        """The Monday or the Sunday of an ISO week: by default, of the one nearest the start."""
        start = self._calendar.start.date()
        days = []
        for each in [int(year)] if year else range(start.year - 1, start.year + 2):
            with suppress(ValueError):
                days.append(date.fromisocalendar(each, week, 7 if is_end else 1))
        if not days:
            raise ValueError("must be the number of a week of the year")
        return min(days, key=lambda day: abs(day - start))

    def _parse(self, cell: str) -> date:
        from dateutil.parser import parse  # Slow to load, and seldom needed.

        if yearless := _YEARLESS.fullmatch(cell):
            cell = _with_any_year(yearless)
        if (match := _NUMERIC.match(cell)) and match[1] and not match[1][2:]:
            if self.date_order is None and int(match[1]) != int(match[3]):
                raise ValueError(
                    "could have its day or its month first: give --date-order dmy or mdy"
                )
            day, month = (match[3], match[1]) if self.date_order == "mdy" else (match[1], match[3])
            year = int(match[4]) + 2000 * (len(match[4]) < 3)
            if yearless and 1 <= int(month) <= len(_MONTHS):
                cell = f"{day} {_MONTHS[int(month) - 1]}{cell[match.end() :]}"
            else:
                cell = f"{year}-{month:0>2}-{day:0>2}{cell[match.end() :]}"
        start = self._calendar.start
        try:
            # What differs between two defaults is what the cell leaves out.
            defaults = datetime(start.year, 1, 1), datetime(start.year + 4, 3, 3, 3)
            one, other = (parse(cell, default=each, tzinfos=_offset) for each in defaults)
            if not looks_like_a_date(cell) or (one.month, one.day) != (other.month, other.day):
                raise ValueError
            if one.year != other.year and one.date() < start.date() - _HALF_A_YEAR:
                one = one.replace(year=one.year + 1)
        except (ValueError, ArithmeticError):
            raise ValueError("must be a date, such as 2027-04-02 12:00") from None
        given: date = one if one.hour == other.hour else one.date()
        return given


def _with_any_year(yearless: re.Match[str]) -> str:
    mark = yearless[2] or yearless[4]
    return f"{yearless[1]}{mark}{yearless[3] or yearless[5]}{mark}2000{yearless[6]}"


def _offset(name: str | None, seconds: int | None) -> int | None:
    if name and seconds is None:
        raise ValueError(name)  # CST is three different zones.
    return seconds
