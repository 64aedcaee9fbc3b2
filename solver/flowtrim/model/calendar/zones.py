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

_DAY = 86_400
_SAMPLED_DAYS = 3
"""No zone has changed its clocks and changed them back within so many days."""
_FIRST_YEAR = 1800
"""No clock was changed before."""
_CYCLE_START, _CYCLE_YEARS = 2100, 400
"""From then on every zone follows a rule, and the Gregorian calendar repeats to the weekday."""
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
    zone, start, last = zone_named(name), new_year(year), new_year(year + 1) - 1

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
