"""What tables and charts need to know of a solution, beyond its own fields."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.answers.pauses import has_stops, machines_with_pauses
from flowtrim.model.answers.placement import machines_of
from flowtrim.model.answers.plant_use import chosen_terms
from flowtrim.model.answers.results import Quote, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.calendar import Calendar, end_dates, start_dates
from flowtrim.model.calendar.local_dates import dates_of
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.text import percent

_ROUNDING_ULPS = 4
"""A ready time within this many units in the makespan's last place is rounding error."""


def quote_calendar(quote: Quote) -> Calendar | None:
    return quote.offers[0].solution.calendar if quote.offers else None


def status_words(solution: Solution) -> str:
    gap = solution.gap or solution.makespan_gap
    return solution.status.lower() + (f", gap {percent(gap)}" if gap else "")


def is_replanned(solution: Solution) -> bool:
    """Whether it was made at some `now`, with work under way, or from a previous plan."""
    has_states = solution.schedule is not None and solution.schedule.states is not None
    return bool(solution.now) or has_states or solution.changes is not None


def is_order_book(solution: Solution, instance: Instance | None) -> bool:
    """Whether the shop has rules beyond the textbook's.

    A run's answer comes without its instance, and is judged by what no textbook shop can show.
    """
    if is_replanned(solution) or (solution.schedule and solution.schedule.has_routes):
        return True
    if instance is not None:
        return bool(order_fields(in_working_time(instance)))
    if solution.deadline is None and solution.budget is None:
        return True
    if solution.missed_deadlines or solution.changeover_cost or has_choices(solution, None):
        return True
    if solution.budget is not None and solution.comparison and not solution.comparison.feasible:
        return True
    if (schedule := solution.schedule) is None:
        return solution.budget is not None
    traces = schedule.tardiness, schedule.changeovers, schedule.skipped
    return any(trace.any() for trace in traces) or not _only_the_finish_binds(schedule)


def has_modes(schedule: Schedule | None, instance: Instance | None) -> bool:
    """Whether the shop offers any. An answer alone shows only those that were chosen."""
    if instance is not None:
        return any(map(any, instance.modes))
    return schedule is not None and any(schedule.modes.flat)


def has_choices(solution: Solution, instance: Instance | None) -> bool:
    """Whether the shop has modes or stops, as far as can be told."""
    if has_modes(solution.schedule, instance):
        return True
    if instance is not None:
        return has_stops(instance)
    return solution.schedule is not None and bool(machines_with_pauses(solution).any())


def _only_the_finish_binds(schedule: Schedule) -> bool:
    """Whether each critical operation ends last, or just as a critical one after it starts."""
    starts = schedule.starts
    ends = schedule.ends
    critical = schedule.critical
    explained = ends == ends.max()
    explained[:-1] |= critical[1:] & (starts[1:] == ends[:-1])
    explained[:, :-1] |= critical[:, 1:] & (starts[:, 1:] == ends[:, :-1])
    return bool(explained[critical].all())


def ready_times(solution: Solution, instance: Instance | None = None) -> list[float]:
    """When each machine became free; zero where an answer without its instance cannot tell."""
    if instance is not None:
        return list(in_working_time(instance).ready_times.tolist())
    makespan = solution.makespan or 0.0
    # A machine that is neither busy nor idle may become free at any time after the makespan.
    times = (makespan - m.busy - m.idle if m.busy or m.idle else 0.0 for m in solution.machines)
    return [time if time > _ROUNDING_ULPS * math.ulp(makespan) else 0.0 for time in times]


def last_operations(schedule: Schedule) -> Flags:
    """Where each job ends: the last of its operations."""
    visits = ~schedule.skipped
    last: Flags = visits & (visits.cumsum(axis=1) == visits.sum(axis=1, keepdims=True))
    return last


def completions(schedule: Schedule) -> Floats:
    return np.asarray(schedule.ends.max(axis=1, where=~schedule.skipped, initial=-np.inf))


def due_times(schedule: Schedule, instance: Instance | None) -> Floats:
    """In sequence; infinite for none. Without the instance, only late jobs show theirs."""
    if instance is not None:
        return in_working_time(instance).due_times[instance.rows_of(schedule.sequence)]
    return np.where(schedule.tardiness > 0, completions(schedule) - schedule.tardiness, UNSET)


def job_dates(instance: Instance, calendar: Calendar) -> dict[str, NDArray[Any]]:
    """Each job's release, due date and deadline: as given, else from its working time, or None."""
    releases = np.where(instance.release_times > 0, instance.release_times, UNSET)
    found = {}
    for name, times, convert in (
        ("release_at", releases, start_dates),
        ("due_at", instance.due_times, end_dates),
        ("deadline_at", instance.deadlines, end_dates),
    ):
        given = np.array(getattr(instance, name), object)
        found[name] = np.where(given.astype(np.bool_), given, dates_of(calendar, times, convert))
    return found


def work_times(solution: Solution, instance: Instance | None) -> Floats:
    """Each operation's time without its pauses. NaN where an answer alone cannot tell."""
    schedule = solution.schedule
    assert schedule
    spans = schedule.ends - schedule.starts
    paused = machines_with_pauses(solution)[machines_of(solution)]
    if instance is None:
        return np.where(paused, np.nan, spans)
    durations = chosen_terms(schedule, instance).durations
    return np.where(paused, durations - schedule.compressions, spans)


def tardiness_costs(schedule: Schedule, instance: Instance) -> Floats:
    """What each job in the sequence pays for being late."""
    return schedule.tardiness * instance.tardiness_costs[instance.rows_of(schedule.sequence)]


def compression_costs(schedule: Schedule, instance: Instance | None) -> Floats | None:
    """What is paid for each operation, jobs in sequence x machines. Format 1 does not state it."""
    if schedule.costs is not None or instance is None:
        return schedule.costs
    return operation_costs(
        instance, instance.rows_of(schedule.sequence), schedule.compressions, schedule.modes
    )


def operation_costs(
    instance: Instance, rows: Ints, compressions: Floats, modes: NDArray[Any]
) -> Floats:
    """What these compressions and modes of these rows of the instance cost."""
    costs = compressions * instance.unit_costs.take(rows, axis=0)
    used = {field.name for field in order_fields(instance)}
    if "price_steps" in used:
        for place, machine in np.argwhere(compressions > 0).tolist():
            price = instance.unit_costs[rows[place], machine]
            for step in instance.price_steps[rows[place]][machine]:
                beyond = max(compressions[place, machine] - step.above, 0)
                costs[place, machine] += beyond * (step.unit_cost - price)
                price = step.unit_cost
    for place, machine in np.argwhere(modes).tolist() if "modes" in used else ():
        offered = instance.modes[rows[place]][machine]
        costs[place, machine] = sum(m.cost for m in offered if m.name == modes[place, machine])
    return costs
