"""Time zones, and the moments at which their clocks change."""

from bisect import bisect_left
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_DAY = 86_400
_SAMPLED_DAYS = 3
"""No zone has changed its clocks and changed them back within so many days."""
_FIRST_YEAR = 1800
"""No clock was changed before."""
_CYCLE_START, _CYCLE_YEARS = 2100, 400
"""From then on every zone follows a rule, and the Gregorian calendar repeats to the weekday."""
_OF_THIS_COMPUTER = ("localtime", "posixrules")


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return name not in _OF_THIS_COMPUTER


def new_year(year: int) -> int:
    """Seconds from 1970 to its first moment in UTC. The year may be 10000."""
    day = date(year, 1, 1).toordinal() if year <= date.max.year else date.max.toordinal() + 1
    return (day - date(1970, 1, 1).toordinal()) * _DAY


def offsets(zone: str, year: int) -> list[tuple[int, int]]:
    """(moment, offset from UTC) in seconds, for the start of the year and each change in it."""
    alike = max(year, _FIRST_YEAR)
    if year >= _CYCLE_START:
        alike = _CYCLE_START + (year - _CYCLE_START) % _CYCLE_YEARS
    start = new_year(year)
    return [(start + since, offset) for since, offset in _changes(zone, alike)]


@lru_cache(maxsize=4096)
def _changes(name: str, year: int) -> tuple[tuple[int, int], ...]:
    """zoneinfo does not list them, so they are found by bisection between samples."""
    zone, start, last = ZoneInfo(name), new_year(year), new_year(year + 1) - 1

    def offset(moment: int) -> int:
        return int(
            (datetime.fromtimestamp(moment, zone).utcoffset() or timedelta()).total_seconds()
        )

    found = [(0, offset(start))]
    for before, after in pairwise([*range(start, last, _SAMPLED_DAYS * _DAY), last]):
        while offset(after) != (old := found[-1][1]):
            before += bisect_left(range(before, after), True, key=lambda at: offset(at) != old)
            found.append((before - start, offset(before)))
    return tuple(found)
