"""Working times as people read them: dates on the plant's clock, and lengths with their unit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.calendar import Calendar, end_dates, start_dates
from flowtrim.model.calendar.zones import zone_named
from flowtrim.model.enums import TimeUnit
from flowtrim.model.errors import InvalidInput
from flowtrim.model.text import precise, rounded

_SYMBOLS = {TimeUnit.SECONDS: "s", TimeUnit.MINUTES: "min", TimeUnit.HOURS: "h", TimeUnit.DAYS: "d"}
_LAST_DATE = datetime(9999, 12, 30, tzinfo=UTC)
_LAST_YEAR = 9998
"""Later, a day or a shift may end on a date that Python cannot hold."""


def dates_of(
    calendar: Calendar,
    times: ArrayLike,
    convert: Callable[[Calendar, Floats], NDArray[Any]] = end_dates,
) -> NDArray[Any]:
    """The date of each working time. None before the start, past the year 9999, and if unset."""
    times = np.asarray(times, np.float64)
    dates = np.full(times.shape, None)
    known = np.isfinite(times) & (times >= 0)
    try:
        dates[known] = convert(calendar, times[known])
    except InvalidInput:
        known &= times < calendar.working_time(_LAST_DATE)
        dates[known] = convert(calendar, times[known])
    return dates


def local(calendar: Calendar, moment: datetime) -> datetime:
    """On the plant's clock; but in UTC where that clock would leave the years 1 to 9999."""
    try:
        return moment.astimezone(zone_named(calendar.time_zone))
    except OverflowError:
        return moment


def to_the_second(calendar: Calendar, moment: datetime) -> datetime:
    """`local`, rounded. A time in hours is seldom a whole number of seconds to the last digit."""
    half = timedelta(seconds=0.5 if moment < _LAST_DATE else 0)
    return local(calendar, (moment + half).replace(microsecond=0))


def local_starts(calendar: Calendar, times: ArrayLike) -> list[datetime]:
    """Beginnings on the plant's clock, to the second. Empty unless each has a date."""
    dates = dates_of(calendar, times, start_dates)
    if not all(moment and 1 < moment.year <= _LAST_YEAR for moment in dates):
        return []
    return [to_the_second(calendar, moment) for moment in dates]


def offset_if_repeated(moment: datetime) -> str:
    """Such as +02:00, if the clock reads this twice because it is put back. Else empty."""
    if moment.utcoffset() == moment.replace(fold=1 - moment.fold).utcoffset():
        return ""
    return moment.isoformat().removeprefix(moment.replace(tzinfo=None).isoformat())


def day_text(moment: datetime) -> str:
    return f"{moment:%a} {moment.date()}"


def clock_text(moment: datetime) -> str:
    return format(moment, "%H:%M:%S" if moment.second else "%H:%M") + offset_if_repeated(moment)


@dataclass(frozen=True)
class TimeWords:
    """Puts times into words. Without a calendar they stay plain numbers."""

    calendar: Calendar | None

    @property
    def unit(self) -> str:
        """One of them."""
        return self.calendar.unit.removesuffix("s") if self.calendar else "unit of time"

    def key(self) -> str | None:
        """How to read the dates and the lengths."""
        if not (calendar := self.calendar):
            return None
        working = "working " if calendar.shifts or calendar.closures else ""
        return f"dates in {calendar.time_zone}, lengths in {working}{calendar.unit}"

    def heading(self, words: str) -> str:
        """Of a column of lengths."""
        return f"{words} ({_SYMBOLS[self.calendar.unit]})" if self.calendar else words

    def length(self, time: float, number: Callable[[float], str] = rounded) -> str:
        return f"{number(time)} {_SYMBOLS[self.calendar.unit]}" if self.calendar else number(time)

    def date(self, moment: datetime) -> str:
        assert self.calendar
        shown = to_the_second(self.calendar, moment)
        return f"{day_text(shown)} {clock_text(shown)}"

    def start(self, time: float) -> str:
        """A beginning: at a shift's edge, the next opening."""
        if self.calendar and (moment := dates_of(self.calendar, [time], start_dates)[0]):
            return self.date(moment)
        return self.end(time)

    def end(self, time: float, number: Callable[[float], str] = rounded) -> str:
        """A finish or a limit on one: at a shift's edge, the last closing."""
        if not self.calendar:
            return number(time)
        if moment := dates_of(self.calendar, [time])[0]:
            return self.date(moment)
        return f"{self.length(abs(time), number)} {'before' if time < 0 else 'after'} the start"

    def limit(self, given: datetime | None, time: float) -> str:
        """A due time or deadline. A date that was given stays, even if the plant is closed then."""
        return self.date(given) if given else self.end(time)

    def exact_end(self, time: float) -> str:
        """With its working time too, which can be typed back as a deadline and mean the same."""
        if self.calendar and (moment := dates_of(self.calendar, [time])[0]):
            return f"{self.date(moment)} = {self.length(time, precise)}"
        return self.end(time, precise)
