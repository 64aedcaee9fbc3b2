"""An axis of working time with dates for its ticks. Closed time has no width, so it is cut out."""

from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.calendar import Calendar, start_dates, working_times
from flowtrim.model.calendar.local_dates import clock_text, dates_of, local_starts, to_the_second
from flowtrim.reports.charts.scheme import INK

_TICK_INCHES = 0.85
"""The least distance between two ticks: room for a label such as Wed 24 Mar."""
_END_SHARE = 0.15
"""Of that distance, kept free at the right so that the last label stays on the page."""
_SAMPLES_PER_TICK = 6
"""Ticks are found by rounding down the dates of evenly spaced times, however long the axis is."""
_STEP_SECONDS = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200)
_STEP_MONTHS = (1, 3, 6, 12, 60, 120, 600, 1200, 12_000)
_MOST_DAYS_WITH_CUTS = 45
"""On a longer axis, a line for each night would hide the bars."""

_Rounding = Callable[[datetime], datetime]


def draw(axes: Axes, calendar: Calendar, inches: float) -> str:
    """Date an axis so long. Returns words for its title, which say how to read it."""
    if not _set_ticks(axes, calendar, inches):
        return f"in working {calendar.unit} from the start"
    left, right = axes.get_xlim()
    if len(closings := _closings(calendar, left, right)):
        style: dict[str, Any] = {"colors": INK, "linestyles": ":", "linewidth": 1, "gid": "cut"}
        axes.vlines(closings, 0, 1, transform=axes.get_xaxis_transform(), **style)
        axes.set_xlim(left, right)
        return f"in {calendar.time_zone}; closed time is cut out at the dotted lines"
    closes = calendar.shifts or calendar.closures
    return f"in {calendar.time_zone}" + ("; closed time is cut out" if closes else "")


def _set_ticks(axes: Axes, calendar: Calendar, inches: float) -> bool:
    """False if the axis runs beyond all dates, and so keeps its numbers."""
    left, right = axes.get_xlim()
    most = max(int(inches / _TICK_INCHES), 2)
    times = np.linspace(max(left, 0), right, _SAMPLES_PER_TICK * most)
    if not (samples := local_starts(calendar, times)):
        return False
    room = (right - left) / most
    left, right = max(left, 0), right - room * _END_SHARE
    for rounding in _roundings():
        ticks = _round_times(calendar, samples, rounding, left, right)
        if len(ticks) <= most:
            break
    days = _round_times(calendar, samples, _day, left, right)
    within_days = len(ticks) > len(days) or len(days) <= 1
    shown = _spaced([*days, *ticks] if within_days else list(ticks), room) or [times[0]]
    axes.set_xticks(shown, list(_labels(calendar, np.array(shown), within_days)))
    return True


def _closings(calendar: Calendar, left: float, right: float) -> Floats:
    """The working times at which the plant closes and opens again. None on a long axis."""
    edges = local_starts(calendar, np.array([max(left, 0), right]))
    days = (edges[1] - edges[0]).days + 2 if edges else 0
    if not 0 < days <= _MOST_DAYS_WITH_CUTS:
        return np.empty(0)
    ends = [map(int, end.split(":")) for end in {shift.end for shift in calendar.shifts}]
    closings = [
        _day(edges[0]) + timedelta(days=day, hours=hours, minutes=minutes)
        for hours, minutes in ends
        for day in range(-1, days)
    ]
    closings += [start for start, _ in calendar.closures if start and start <= edges[1]]
    times = np.unique(working_times(calendar, closings))
    times = times[(max(left, 0) < times) & (times < right)]
    return np.asarray(times[dates_of(calendar, times) != dates_of(calendar, times, start_dates)])


def _round_times(
    calendar: Calendar, samples: list[datetime], rounding: _Rounding, left: float, right: float
) -> Floats:
    """A round date in closed time, or before the start, falls on the next opening."""
    times = np.unique(working_times(calendar, list(map(rounding, samples))).clip(0))
    return np.asarray(times[(left <= times) & (times <= right)])


def _roundings() -> Iterator[_Rounding]:
    """From the finest to the coarsest."""
    yield from (partial(_part_of_day, seconds) for seconds in _STEP_SECONDS)
    yield _day
    yield lambda moment: _day(moment) - timedelta(days=moment.weekday())
    yield from (partial(_part_of_year, months) for months in _STEP_MONTHS)


def _part_of_day(step: int, moment: datetime) -> datetime:
    seconds = (moment - _day(moment)).seconds // step * step
    return (_day(moment) + timedelta(seconds=seconds)).replace(fold=moment.fold)


def _day(moment: datetime) -> datetime:
    return datetime.combine(moment, time(), moment.tzinfo)


def _part_of_year(step: int, moment: datetime) -> datetime:
    year, month = divmod((12 * moment.year + moment.month - 1) // step * step, 12)
    return datetime(max(year, 2), month + 1, 1, tzinfo=moment.tzinfo)


def _spaced(wanted: list[float], room: float) -> list[float]:
    """Those that find room, the earlier in the list first."""
    kept: list[float] = []
    for tick in wanted:
        if all(abs(tick - other) >= room for other in kept):
            kept.append(tick)
    return sorted(kept)


def _labels(calendar: Calendar, ticks: Floats, with_clock: bool) -> Iterator[str]:
    """The day and the year are named where they change. A cut has its closing and its opening."""
    moments = local_starts(calendar, ticks)
    closings = [to_the_second(calendar, moment) for moment in dates_of(calendar, ticks)]
    for before, closing, moment in zip([None, *moments], closings, moments, strict=False):
        day = f"{moment:%a} {moment.day} {moment:%b}"
        clocks = [moment] if closing.timestamp() == moment.timestamp() else [closing, moment]
        lines = ["|".join(map(clock_text, clocks))] if with_clock else []
        if before is None or before.date() != moment.date():
            lines.append(day)
        if before is None or before.year != moment.year:
            lines.append(str(moment.year))
        yield "\n".join(lines)
