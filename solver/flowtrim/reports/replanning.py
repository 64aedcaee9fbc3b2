"""What a morning meeting asks of a plan: where the floor stands, what changed, and who suffers."""

import numpy as np

from flowtrim.model.answers import derived
from flowtrim.model.answers.placement import in_state, list_places, marked, open_jobs
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Flags
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.enums import OperationState
from flowtrim.model.text import clipped, counted
from flowtrim.reports.tables import Columns, Table, moments, operation_columns

_MISSES = "past the deadline"
_BECAME_LATE = "became late"
_WAS_LATE = "late already"
_NOT_LATE = "not late"
_EFFECTS = (_MISSES, _BECAME_LATE, _WAS_LATE, _NOT_LATE)
"""From the most pressing."""


def replanning_facts(solution: Solution) -> list[tuple[str, str | None]]:
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    now = None if solution.now is None else words.start(solution.now)
    if schedule is None:
        return [("Now", now)]
    missed = [each.shortfall for each in solution.missed_deadlines]
    shortfall = f"{counted(len(missed), 'job')}, by {words.length(sum(missed))} in all"
    frozen = int(marked(schedule, schedule.frozen).sum())
    broken = int(marked(schedule, schedule.waits_broken).sum())
    has_previous = solution.changes is not None
    return [
        ("Now", now),
        ("Progress", _progress(solution)),
        ("Frozen", counted(frozen, "operation") if frozen else None),
        ("Changed", counted(solution.changes or 0, "operation") if has_previous else None),
        ("Later than before", _later(solution) if has_previous else None),
        ("Missed deadlines", shortfall if missed else None),
        ("Broken waits", counted(broken, "operation") if broken else None),
    ]


def _progress(solution: Solution) -> str | None:
    schedule = solution.schedule
    assert schedule
    done = int(in_state(schedule, OperationState.DONE).sum())
    running = int(in_state(schedule, OperationState.RUNNING).sum())
    if not done and not running:
        return None
    finished = int((~open_jobs(schedule)).sum())
    jobs = f"; {counted(finished, 'job')} finished" if finished else ""
    return f"{counted(done, 'operation')} done and {running:,} running{jobs}"


def _later(solution: Solution) -> str:
    effects = _effects(solution)
    counts = [f"{effects.count(each):,} {each}" for each in _EFFECTS if each in effects]
    jobs = counted(len(effects), "job")
    return f"{jobs}: {', '.join(counts)}" if counts else "no job"


def _effects(solution: Solution) -> list[str]:
    """For each of `later_jobs`."""
    assert solution.schedule
    tardiness = dict(zip(solution.sequence, solution.schedule.tardiness, strict=True))
    missed = {each.job_id for each in solution.missed_deadlines}
    effects = []
    for job in solution.later_jobs:
        if job.job_id in missed:
            effects.append(_MISSES)
        elif tardiness[job.job_id]:
            effects.append(_WAS_LATE if job.tardiness_before else _BECAME_LATE)
        else:
            effects.append(_NOT_LATE)
    return effects


def later_jobs(solution: Solution, most: int) -> Table:
    """The most pressing come first, and among those the longest delays."""
    schedule, words = solution.schedule, TimeWords(solution.calendar)
    assert schedule
    jobs = zip(solution.later_jobs, _effects(solution), strict=True)
    shown = sorted(jobs, key=lambda pair: (_EFFECTS.index(pair[1]), -pair[0].delay))[:most]
    place_of = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    places = np.array([place_of[job.job_id] for job, _ in shown], np.int64)
    ends = derived.completions(schedule)[places].tolist()
    columns: Columns = {
        "Job": [clipped(job.job_id) for job, _ in shown],
        "Ends": list(map(words.end, ends)) if words.calendar else ends,
        words.heading("Later by"): [job.delay for job, _ in shown],
        words.heading("Late before"): [job.tardiness_before for job, _ in shown],
        words.heading("Late now"): list(schedule.tardiness[places]),
        "Effect": [effect for _, effect in shown],
    }
    return Table(columns, len(solution.later_jobs))


def changes(solution: Solution, most: int) -> Table:
    assert solution.schedule
    return _operations(solution, marked(solution.schedule, solution.schedule.changed), most)


def broken_waits(solution: Solution, most: int) -> Table:
    """The operations that start later than a greatest wait allows."""
    assert solution.schedule
    return _operations(solution, marked(solution.schedule, solution.schedule.waits_broken), most)


def _operations(solution: Solution, chosen: Flags, most: int) -> Table:
    """The soonest first, each with its place in its machine's work list."""
    assert solution.schedule
    if not chosen.any():
        return Table({}, 0)
    jobs, steps = np.nonzero(chosen)
    first = np.argsort(solution.schedule.starts[chosen], kind="stable")[:most]
    cells = jobs[first], steps[first]
    columns = operation_columns(solution, cells, "Job")
    columns["Position"] = list_places(solution)[cells].tolist()
    columns["Start"] = moments(solution, cells)[0]
    return Table(columns, len(jobs))
