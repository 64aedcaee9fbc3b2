"""Time zones by the rules of the tzdata package, and the moments at which their clocks change.

`ZoneInfo(name)` prefers the host's files, so a caller, a service and a worker could disagree about
when a shift opens. Take every zone from `zone_named`.
"""

import re
from bisect import bisect_left
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from flowtrim.model.arrays import Ints

_DAY = 86_400
_SAMPLED_DAYS = 3
"""No zone has changed its clocks and changed them back within so many days."""
_FIRST_YEAR = 1800
"""No clock was changed before."""
_RULE_YEARS = np.arange(2101, 2129)
"""From these on every zone follows a rule, and they hold each of the 14 calendars of a year."""
_OF_THIS_COMPUTER = ("localtime", "posixrules")
_HOST_FOLDER = re.compile("^(posix|right)/")
"""Some hosts keep further copies of each zone in these."""


class _PackagedZone(ZoneInfo):
    def __reduce__(self) -> tuple[Any, ...]:
        """By name. zoneinfo refuses to pickle or copy a zone that was read from a file."""
        return zone_named, (self.key,)


@cache
def zone_names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("utf-8").split())


@cache
def zone_named(name: str) -> ZoneInfo:
    """Always the same object, since datetimes compare their zones by identity.

    Raises as `ZoneInfo` does. Only a zone that the package lacks follows the host's rules.
    """
    listed = _HOST_FOLDER.sub("", name)
    if listed not in zone_names():
        # A host may have zones of its own, or file names that ignore case.
        of_the_host = ZoneInfo(name)
        spellings = [each for each in zone_names() if each.lower() == listed.lower()]
        if not spellings:
            return of_the_host
        listed = spellings[0]
    with files("tzdata").joinpath("zoneinfo", *listed.split("/")).open("rb") as file:
        return _PackagedZone.from_file(file, key=name)


def is_zone(name: str) -> bool:
    try:
        zone_named(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return name not in _OF_THIS_COMPUTER


def new_year(year: int) -> int:
    """Seconds from 1970 to its first moment in UTC. The year may be 10000."""
    day = date(year, 1, 1).toordinal() if year <= date.max.year else date.max.toordinal() + 1
    return (day - date(1970, 1, 1).toordinal()) * _DAY


def offsets(zone: str, first_year: int, last_year: int) -> Ints:
    """Rows (moment, offset from UTC) in seconds, for the first year's start and each change."""
    years = np.arange(first_year, last_year + 1)
    by_calendar = np.zeros(14, np.int64)
    by_calendar[_calendars(_RULE_YEARS)] = _RULE_YEARS
    alike = np.where(
        years < _RULE_YEARS[0], np.maximum(years, _FIRST_YEAR), by_calendar[_calendars(years)]
    )
    starts = _first_days(years) * _DAY
    tables = []
    for year in np.unique(alike).tolist():
        since, offset = np.array(_changes(zone, year)).T
        moments = starts[alike == year, None] + since
        tables.append(np.column_stack([moments.ravel(), np.tile(offset, len(moments))]))
    rows = np.concatenate(tables)
    rows = rows[np.argsort(rows[:, 0])]
    return np.asarray(rows[np.append(True, np.diff(rows[:, 1]) != 0)])


def _first_days(years: Ints) -> Ints:
    """Since 1970."""
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _calendars(years: Ints) -> Ints:
    """A number below 14, the same for years that begin on one weekday and are equally long."""
    first_days = _first_days(years)
    leap_days = _first_days(years + 1) - first_days - 365
    return np.asarray(first_days % 7 + 7 * leap_days)


@lru_cache(maxsize=2**15)
def _changes(name: str, year: int) -> tuple[tuple[int, int], ...]:
    """zoneinfo does not list them, so they are found by bisection between samples."""
    zone = zone_named(name)
    start = new_year(year)
    last = new_year(year + 1) - 1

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
