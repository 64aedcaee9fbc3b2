"""What the chart tells of a bar that is pointed at, already in words."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model.answers import derived, pauses
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.text import plain

Details = dict[str, list[str]]
"""By label, a text for each operation or job. An empty text is not shown."""


def of_operations(solution: Solution, instance: Instance | None) -> Details:
    """Job by job in sequence, and within a job machine by machine."""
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
    details["Slack"] = [slack or "none: it is critical" for slack in slacks]
    return _used(details)


def of_jobs(solution: Solution, instance: Instance | None) -> Details:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    late = _lengths(words, _unless_zero(schedule.tardiness))
    if instance is None:
        dues = derived.due_times(schedule, None)
        return _used({"Due": [words.end(t) if t < np.inf else "" for t in dues], "Late by": late})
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
    return _used(details | {"Late by": late, "Cost of lateness": costs})


def of_spans(starts: Floats, ends: Floats, words: TimeWords) -> Details:
    """For stops and changeovers."""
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
