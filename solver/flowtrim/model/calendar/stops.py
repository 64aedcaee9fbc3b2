"""When each machine does not work, in working time: its stops, and all outside its own shifts."""

from collections.abc import Sequence

import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.calendar import Calendar, count_off_shift, off_shift, working_times
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.records import Shift, Stop

MAX_STOPS = 1_000_000
"""Of all machines together, given or made by their shifts: nights on ten machines for 270 years."""


def machine_stops(
    calendar: Calendar | None,
    given: Sequence[tuple[Stop, ...]],
    shifts: Sequence[tuple[Shift, ...]],
    until: float,
) -> list[Floats]:
    """For each machine, rows (start, end) that rise and do not touch. All are there up to `until`.

    Raises InvalidInput if the machines' shifts make too many.
    """
    stops = [stop_times(calendar, own) for own in given]
    if calendar and any(shifts):
        counts = (count_off_shift(calendar, own, until) for own in shifts if own)
        if (count := sum(counts)) > MAX_STOPS:
            rule = f"must have shifts that end at most {MAX_STOPS:,} times until the work is done"
            raise InvalidInput(Fault("machines", rule, f"{count:,.0f}"))
        closed = {own: off_shift(calendar, own, until) for own in set(shifts)}
        stops = [np.vstack([a, closed[own]]) for a, own in zip(stops, shifts, strict=True)]
    return list(map(merged, stops))


def stop_times(calendar: Calendar | None, stops: tuple[Stop, ...]) -> Floats:
    """Rows (start, end), as given or from the timestamps."""
    times = np.array([stop[:2] for stop in stops], np.float64).reshape(-1, 2)
    moments = np.array([stop[2:] for stop in stops], object).reshape(-1, 2)
    if calendar and (dated := moments.astype(np.bool_)).any():
        times[dated] = working_times(calendar, moments[dated].tolist())
    return times


def end_of_work(stops: Floats, start: float, work: float) -> float:
    """When so much work from `start` is done. If that is at a stop's start, the stop's end."""
    begins, ends = np.maximum(stops[stops[:, 1] > start], start).T
    stopped = np.append(0, np.cumsum(ends - begins))
    crossed = np.searchsorted(begins - stopped[:-1] - start, work, "right")
    return float(start + work + stopped[crossed])


def merged(stops: Floats) -> Floats:
    """Rows (start, end) that rise and do not touch, from any such rows."""
    stops = stops[stops[:, 0] < stops[:, 1]]
    if not len(stops):
        return stops
    begins, ends = np.sort(stops, axis=0).T
    apart = np.flatnonzero(begins[1:] > ends[:-1])
    return np.column_stack([begins[np.append(0, apart + 1)], ends[np.append(apart, -1)]])
