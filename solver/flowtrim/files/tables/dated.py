"""A table's dates: 2027-04-02 12:00, 2.4.2027, 04/13/27 or 2 April."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from flowtrim.files.dates import on_the_clock
from flowtrim.model.calendar.calendar import Calendar

_NUMERIC = re.compile(
    r"(?:[a-z]{2,9}\.?,? )?(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{1,4})\b|\d{4}-\d\d-\d\dt", re.I
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_SPELLED = re.compile(
    rf"\b\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}(?!\w*[a-z])|\b{_MONTH}[- ]\d\d?(?!\d)", re.I
)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_LONGEST_DATE = 60
_HALF_A_YEAR = timedelta(days=183)


def looks_like_a_date(cell: str) -> bool:
    return len(cell) < _LONGEST_DATE and bool(_NUMERIC.match(cell) or _SPELLED.search(cell))


class DateReader:
    def __init__(self, cells: Iterable[str], calendar: Calendar, date_order: str | None) -> None:
        dates = set(filter(looks_like_a_date, set(cells)))
        numeric = [match for cell in dates if (match := _NUMERIC.match(cell)) and match[1]]
        shown = {"dmy" for m in numeric if not m[1][2:] and (int(m[1]) > 12 or m[2] == ".")}
        shown |= {"mdy" for m in numeric if not m[1][2:] and int(m[3]) > 12}
        self._date_order = date_order or (shown.pop() if len(shown) == 1 else None)
        self._calendar = calendar
        # Exports write a day as its midnight.
        self._only_days = all(map(_MIDNIGHT.search, dates))
        self.saw_a_day = False

    def moment(self, cell: str, *, is_end: bool) -> datetime:
        """Raises ValueError with the rule that the cell breaks."""
        given = self._parse(_MIDNIGHT.sub("", cell) if self._only_days else cell)
        self.saw_a_day |= not isinstance(given, datetime)
        return on_the_clock(given, self._calendar.time_zone, is_end=is_end)

    def _parse(self, cell: str) -> date:
        from dateutil.parser import parse  # Slow to load, and seldom needed.

        if (match := _NUMERIC.match(cell)) and match[1] and not match[1][2:]:
            if self._date_order is None and int(match[1]) != int(match[3]):
                raise ValueError(
                    "could have its day or its month first: give --date-order dmy or mdy"
                )
            day, month = (match[3], match[1]) if self._date_order == "mdy" else (match[1], match[3])
            year = int(match[4]) + 2000 * (len(match[4]) < 3)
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


def _offset(name: str | None, seconds: int | None) -> int | None:
    if name and seconds is None:
        raise ValueError(name)  # CST is three different zones.
    return seconds
