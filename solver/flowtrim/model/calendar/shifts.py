"""Weekly shifts, as the open minutes of a week on the local clock."""

import re
from collections.abc import Sequence

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.model.errors import Faults
from flowtrim.model.records import Shift
from flowtrim.model.timestamps import SECOND

DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
MAX_SHIFTS = 1000

_FULL_DAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_DAY_NUMBERS = {name: number for names in (DAYS, _FULL_DAYS) for number, name in enumerate(names)}
_MINUTE = 60 * SECOND
_DAY_MINUTES = 24 * 60
_WEEK_MINUTES = 7 * _DAY_MINUTES
_EPOCH_MINUTE = DAYS.index("THU") * _DAY_MINUTES
"""Of the week, at the start of 1970."""
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:00(\.0+)?)?", re.ASCII)
"""Other languages write the seconds too, which must be zero."""


def check_shifts(faults: Faults, path: str, shifts: Sequence[Shift]) -> None:
    if len(shifts) > MAX_SHIFTS:
        faults.add(path, f"must hold at most {MAX_SHIFTS:,} shifts", len(shifts))
    for place, (days, start, end) in enumerate(shifts):
        if not days:
            faults.add(f"{path}[{place}].days", "must name a day, or the shift is never open")
        for day in dict.fromkeys(days):
            if day.upper() not in _DAY_NUMBERS:
                faults.add(f"{path}[{place}].days", f"must be among {', '.join(DAYS)}", day)
        for name, time in (("start", start), ("end", end)):
            if not _TIME_OF_DAY.fullmatch(time):
                faults.add(
                    f"{path}[{place}].{name}",
                    "must be a time such as 06:00, in whole minutes",
                    time,
                )
        if _TIME_OF_DAY.fullmatch(start) and _TIME_OF_DAY.fullmatch(end):
            if _minute(start) == _DAY_MINUTES:
                faults.add(f"{path}[{place}].start", "must be before 24:00", start)
            elif _minute(start) == _minute(end):
                rule = "must differ from the start: a whole day is 00:00 to 24:00"
                faults.add(f"{path}[{place}].end", rule, end)


class Week:
    """Readings of the local clock are microseconds since 1970. Without shifts it is always open."""

    def __init__(self, shifts: Sequence[Shift]) -> None:
        from_monday = np.full(_WEEK_MINUTES, not shifts)
        for days, start, end in shifts:
            first = _minute(start)
            last = _minute(end)
            minutes = np.arange(first, last + _DAY_MINUTES if last < first else last)
            for day in {_DAY_NUMBERS[name.upper()] for name in set(days)}:
                from_monday[(day * _DAY_MINUTES + minutes) % _WEEK_MINUTES] = 1
        self.open: Flags = np.roll(from_monday, -_EPOCH_MINUTE)
        self._open_minutes = np.flatnonzero(self.open)
        self._open_before: Ints = np.cumsum(self.open) - self.open

    def is_open(self, readings: Ints) -> Flags:
        return self.open[readings // _MINUTE % _WEEK_MINUTES]

    def worked(self, readings: Ints) -> Ints:
        """The open time from the start of 1970 to each reading."""
        minutes, rest = np.divmod(readings, _MINUTE)
        weeks, minute = np.divmod(minutes, _WEEK_MINUTES)
        whole = weeks * len(self._open_minutes) + self._open_before[minute]
        return np.asarray(whole * _MINUTE + rest * self.open[minute])

    def reading(self, worked: Ints) -> Ints:
        """The inverse of `worked`. At the end of a shift it is the start of the next."""
        minutes, rest = np.divmod(worked, _MINUTE)
        weeks, minute = np.divmod(minutes, len(self._open_minutes))
        return np.asarray((weeks * _WEEK_MINUTES + self._open_minutes[minute]) * _MINUTE + rest)

    @property
    def changes_a_week(self) -> Ints:
        """The minutes at which it opens or closes."""
        return np.flatnonzero(self.open != np.roll(self.open, 1))

    def changes(self, first: int, last: int) -> Ints:
        """The readings between these two at which it opens or closes."""
        length = _WEEK_MINUTES * _MINUTE
        weeks = np.arange(first // length, last // length + 1)[:, None]
        readings = (weeks * length + self.changes_a_week * _MINUTE).ravel()
        return np.asarray(readings[(first < readings) & (readings < last)])


def _minute(time: str) -> int:
    hours, minutes, *_ = time.split(":")
    return 60 * int(hours) + int(minutes)
