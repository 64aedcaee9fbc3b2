"""The rules and costs of an order book or a plant, read off a schedule as plainly as can be."""

from typing import NamedTuple

import numpy as np

from flowtrim.checking.chosen import Chosen
from flowtrim.checking.neighbours import Neighbours, neighbours
from flowtrim.checking.route_rules import check_routes
from flowtrim.checking.stop_rules import Stops
from flowtrim.checking.tolerances import Tolerances
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.instance import Instance, has_next_operation
from flowtrim.model.progress import progress_of

LEAVES_LATE = "starts before the job has left the previous machine"
MACHINE_BUSY = "starts before the machine is free"


class Findings(NamedTuple):
    broken: dict[str, Flags]
    """The operations that break each rule."""
    costs: dict[str, float]
    """What each kind of cost adds."""
    makespan: float
    tardiness_noise: float
    """The price of the rounding in the ends of the jobs that are late, or all but."""


def check_orders(
    instance: Instance,
    solution: Solution,
    chosen: Chosen,
    stops: Stops,
    bought: Floats,
    tolerances: Tolerances,
) -> Findings:
    schedule = solution.schedule
    rows = chosen.rows
    assert schedule
    before = neighbours(instance, schedule, chosen)
    completions = before.completions
    is_open = np.asarray((chosen.visits & ~chosen.done).any(axis=1))
    with np.errstate(invalid="ignore"):
        lateness = np.where(is_open, completions - instance.due_times[rows], -np.inf)
    noise = tolerances.of_work(schedule.starts, schedule.starts)
    path_noise = tolerances.of_path(completions)
    prices = instance.tardiness_costs[rows]

    rules = _broken_timing(instance, solution, chosen, before, stops, tolerances)
    rules = {rule: broken & chosen.planned for rule, broken in rules.items()}
    is_last = chosen.visits & ~has_next_operation(instance)[rows] & is_open[:, None]
    for rule, broken in _broken_deadlines(instance, solution, chosen, before, path_noise).items():
        rules[rule] = is_last & broken[:, None]
    rules["is marked as skipped, but the job visits the machine"] = schedule.skipped & chosen.visits
    moved = ~(np.abs(schedule.starts - instance.now) <= noise)
    rules["is running, but does not start at now"] = chosen.running & moved
    rules["is done, but ends after now"] = chosen.done & (schedule.ends > instance.now + noise)
    costs = {
        "compression": _step_costs(instance, bought * chosen.is_own, chosen),
        "tardiness": float(np.maximum(lateness, 0) @ prices),
        "changeover": float(before.changeover_cost.sum()),
    }
    if instance.has_routes:
        rules |= check_routes(instance, schedule, chosen, before, noise)
        costs["machine"] = float(chosen.machine_costs.sum())
    makespan = max(float(completions.max()), 0.0)
    if chosen.done.any():  # On the floor, a job's last operation need not have ended last.
        makespan = max(makespan, float(progress_of(instance).ends[rows][chosen.done].max()))
    return Findings(
        rules,
        costs,
        makespan,
        float(np.where(lateness > -path_noise, path_noise, 0) @ prices),
    )


def _broken_timing(
    instance: Instance,
    solution: Solution,
    chosen: Chosen,
    before: Neighbours,
    stops: Stops,
    tolerances: Tolerances,
) -> dict[str, Flags]:
    """These rules are for operations that have not started."""
    assert solution.schedule
    starts = solution.schedule.starts
    ends = solution.schedule.ends
    with np.errstate(invalid="ignore"):
        wait = starts - before.job_left + before.overlap
        gap = starts - before.machine_free
    noise = tolerances.of_work(starts, starts)
    end_noise = tolerances.of_work(ends, ends)
    changeover_noise = tolerances.of_work(before.machine_free, starts)
    spare = stops.worked_between(before.machine_free, starts) - before.changeover
    has_begun = (chosen.done | chosen.running).any(axis=1)
    releases = np.where(has_begun, -np.inf, instance.release_times[chosen.rows])
    overlaps = before.overlap > 0
    return {
        LEAVES_LATE: wait < -noise,
        MACHINE_BUSY: gap < -noise,
        "starts before its least wait is over": (wait >= -noise) & (wait < before.min_wait - noise),
        "starts after its greatest wait is over": wait > before.max_wait + noise,
        "starts before the changeover is done": (gap >= -noise) & (spare < -changeover_noise),
        "starts while the machine is stopped": stops.inside(starts, noise),
        "ends while the machine is stopped": stops.inside(ends, end_noise),
        "starts before the job is released": starts < releases[:, None] - noise,
        "starts before the one that it overlaps": overlaps & (starts < before.job_began - noise),
        "ends before the one that it overlaps": overlaps & (ends < before.job_left - end_noise),
    }


def _broken_deadlines(
    instance: Instance, solution: Solution, chosen: Chosen, before: Neighbours, noise: Floats
) -> dict[str, Flags]:
    """For each job. It may miss its deadline by what the solution says that it does."""
    stated = {missed.job_id: missed.shortfall for missed in solution.missed_deadlines}
    admitted = np.array([stated.get(job_id, 0.0) for job_id in solution.sequence])
    with np.errstate(invalid="ignore"):
        beyond = before.completions - instance.deadlines[chosen.rows] - admitted
    return {
        "ends after the job's deadline": beyond > noise,
        "misses its deadline by less than is stated": (admitted > 0) & (beyond < -2 * noise),
    }


def _step_costs(instance: Instance, compressions: Floats, chosen: Chosen) -> float:
    """What price steps add to the compressions at their first price."""
    added = 0.0
    for place, column in np.argwhere(compressions > 0).tolist():
        row = chosen.rows[place]
        taken = compressions[place, column]
        for above, price in reversed(instance.price_steps[row][column]):
            if taken > above:
                added += (taken - above) * (price - instance.unit_costs[row, column])
                taken = above
    return float(added)
