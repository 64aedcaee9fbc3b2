"""What the chart tells of a bar that is pointed at, already in words."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model.answers import derived, pauses, placement
from flowtrim.model.answers.plant_use import chosen_terms
from flowtrim.model.answers.results import Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.text import plain, rounded

Details = dict[str, list[str]]
"""By label, a text for each operation or job. An empty text is not shown."""


def of_operations(solution: Solution, instance: Instance | None) -> Details:
    """Job by job in sequence, and within a job step by step."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    details = {"Starts": _numbers(schedule.starts), "Ends": _numbers(schedule.ends)}
    if words.calendar and schedule.start_at is not None and schedule.end_at is not None:
        date = cache(words.date)
        details["Starts"] = list(map(date, schedule.start_at.flat))
        details["Ends"] = list(map(date, schedule.end_at.flat))
    work, cuts = derived.work_times(solution, instance), schedule.compressions
    details["Takes"] = _lengths(words, work)
    details["Usually takes"] = _lengths(words, np.where(cuts > 0, work + cuts, np.nan))
    details["Shortened by"] = _lengths(words, _unless_zero(cuts))
    details["Mode"] = list(map(plain, schedule.modes.flat))
    if (costs := derived.compression_costs(schedule, instance)) is not None:
        details["Cost"] = _numbers(_unless_zero(costs))
    details["Changeover before"] = _lengths(words, _unless_zero(schedule.changeovers))
    if instance is not None:
        paused = pauses.paused_times(schedule, instance)
        details["Paused for stops"] = _lengths(words, _unless_zero(paused))
    slacks = _lengths(words, _unless_zero(schedule.slacks))
    started = placement.marked(schedule, schedule.states)
    details["Slack"] = [
        "" if has_started else slack or "none: it is critical"
        for slack, has_started in zip(slacks, started.flat, strict=True)
    ]
    details["State"] = list(placement.state_words(schedule).flat)
    if schedule.has_routes:
        details = _of_routes(solution) | details
    if schedule.has_routes and instance is not None:
        details |= _of_plant(schedule, instance)
    return _used(details)


def _of_routes(solution: Solution) -> Details:
    assert solution.schedule
    places = placement.list_places(solution).flat
    return {
        "Operation": list(map(plain, placement.step_names(solution.schedule).flat)),
        "Position": [f"{place} on this machine" if place else "" for place in places],
    }


def _of_plant(schedule: Schedule, instance: Instance) -> Details:
    rows = instance.rows_of(schedule.sequence).tolist()
    return {
        "Machine cost": _numbers(_unless_zero(chosen_terms(schedule, instance).machine_costs)),
        "Waits for": [plain(", ".join(parts)) for row in rows for parts in instance.after[row]],
        "Needs": [
            plain(", ".join(f"{rounded(amount)} of {resource}" for resource, amount in needs))
            for row in rows
            for needs in instance.needs[row]
        ],
    }


def ways(solution: Solution) -> list[list[str | None]]:
    """For each job of a routed schedule, the machine of each step. None for one that is done."""
    schedule = solution.schedule
    assert schedule
    names = list(map(plain, placement.machine_names(solution)))
    machines, left = placement.machines_of(solution), placement.work_left(schedule)
    return [
        [names[machines[job, step]] if left[job, step] else None for step in range(steps)]
        for job, steps in enumerate((~schedule.skipped).sum(axis=1).tolist())
    ]


def of_jobs(solution: Solution, instance: Instance | None) -> Details:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    late = _lengths(words, _unless_zero(schedule.tardiness))
    delays = {job.job_id: words.length(job.delay) for job in solution.later_jobs}
    missed = {job.job_id: words.length(job.shortfall) for job in solution.missed_deadlines}
    news = {
        "Later than before by": [delays.get(job_id, "") for job_id in schedule.sequence],
        "Misses its deadline by": [missed.get(job_id, "") for job_id in schedule.sequence],
    }
    if instance is None:
        dues = derived.due_times(schedule, None)
        due = [words.end(time) if time < np.inf else "" for time in dues]
        return _used({"Due": due, "Late by": late} | news)
    shop, rows = in_working_time(instance), instance.rows_of(schedule.sequence)
    details = {"Family": [plain(shop.families[row]) for row in rows]}
    for label, dates, times in (
        ("Released", instance.release_at, np.where(shop.release_times, shop.release_times, np.inf)),
        ("Due", instance.due_at, shop.due_times),
        ("Deadline", instance.deadline_at, shop.deadlines),
    ):
        word = words.start if label == "Released" else words.end
        details[label] = [
            words.date(date) if (date := dates[row]) else word(times[row]) if known else ""
            for row, known in zip(rows, np.isfinite(times[rows]), strict=True)
        ]
    costs = _numbers(_unless_zero(derived.tardiness_costs(schedule, instance)))
    return _used(details | {"Late by": late, "Cost of lateness": costs} | news)


def of_spans(starts: Floats, ends: Floats, words: TimeWords) -> Details:
    """For stops, changeovers and the use of resources."""
    return {
        "From": list(map(words.start, starts)),
        "Until": list(map(words.end, ends)),
        "Length": _lengths(words, ends - starts),
    }


def _used(details: Details) -> Details:
    return {label: texts for label, texts in details.items() if any(texts)}


def _unless_zero(numbers: ArrayLike) -> ArrayLike:
    return np.where(np.equal(numbers, 0), np.nan, numbers)


def _numbers(numbers: ArrayLike) -> list[str]:
    return _lengths(TimeWords(None), numbers)


def _lengths(words: TimeWords, times: ArrayLike) -> list[str]:
    """Empty for NaN. Each distinct value is put into words only once."""
    values, places = np.unique(np.ravel(times), return_inverse=True)
    texts = ["" if np.isnan(value) else words.length(value) for value in values.tolist()]
    return [texts[place] for place in places.tolist()]
