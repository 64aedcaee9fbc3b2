"""The rules and costs of an order book, read off a schedule as plainly as can be."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowtrim.checking.stop_rules import Stops
from flowtrim.checking.tolerances import Tolerances
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.instance import Instance
from flowtrim.model.records import Changeover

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
    schedule: Schedule,
    rows: Ints,
    stops: Stops,
    bought: Floats,
    tolerances: Tolerances,
) -> Findings:
    visits, starts = ~instance.skipped[rows], schedule.starts
    before = _neighbours(instance, schedule, rows, visits)
    is_last = visits & (np.cumsum(visits, axis=1) == visits.sum(axis=1, keepdims=True))
    completions = schedule.ends[is_last]
    with np.errstate(invalid="ignore"):
        wait, gap = starts - before.job_left, starts - before.machine_free
        lateness = completions - instance.due_times[rows]
    noise, path_noise = tolerances.of_work(starts, starts), tolerances.of_path(completions)
    changeover_noise = tolerances.of_work(before.machine_free, starts)
    prices = instance.tardiness_costs[rows]
    spare = stops.worked_between(before.machine_free, starts) - before.changeover
    rules = {
        LEAVES_LATE: wait < -noise,
        MACHINE_BUSY: gap < -noise,
        "starts before its least wait is over": (wait >= -noise) & (wait < before.min_wait - noise),
        "starts after its greatest wait is over": wait > before.max_wait + noise,
        "starts before the changeover is done": (gap >= -noise) & (spare < -changeover_noise),
        "starts while the machine is stopped": stops.inside(starts, noise),
        "ends while the machine is stopped": stops.inside(
            schedule.ends, tolerances.of_work(schedule.ends, schedule.ends)
        ),
        "starts before the job is released": starts < instance.release_times[rows, None] - noise,
        "ends after the job's deadline": is_last
        & (completions > instance.deadlines[rows] + path_noise)[:, None],
        "is marked as skipped, but the job visits the machine": schedule.skipped,
    }
    costs = {
        "compression": _step_costs(instance, bought, rows),
        "tardiness": float(np.maximum(lateness, 0) @ prices),
        "changeover": float(before.changeover_cost.sum()),
    }
    return Findings(
        {rule: broken & visits for rule, broken in rules.items()},
        costs,
        float(completions.max()),
        float(np.where(lateness > -path_noise, path_noise, 0) @ prices),
    )


@dataclass
class _Neighbours:
    """What precedes each operation, jobs in sequence x machines. Skipped ones precede nothing."""

    job_left: Floats
    """When the job left its previous machine; minus infinity for its first."""
    min_wait: Floats
    max_wait: Floats
    machine_free: Floats
    changeover: Floats
    changeover_cost: Floats


def _neighbours(instance: Instance, schedule: Schedule, rows: Ints, visits: Flags) -> _Neighbours:
    found = _Neighbours(*(np.zeros(visits.shape) for _ in range(6)))
    left, least, most = np.full(len(rows), -np.inf), np.zeros(len(rows)), np.full(len(rows), np.inf)
    for machine, ready in enumerate(instance.ready_times):
        found.job_left[:, machine] = left
        found.min_wait[:, machine], found.max_wait[:, machine] = least, most
        places = np.flatnonzero(visits[:, machine])
        left[places] = schedule.ends[places, machine]
        least[places] = instance.min_waits[rows[places], machine]
        most[places] = instance.max_waits[rows[places], machine]
        found.machine_free[places, machine] = np.append(ready, left[places])[:-1]
        if instance.changeovers[machine] and places.size:
            rules = _changeovers(instance, machine, rows[places].tolist())
            found.changeover[places, machine] = [rule.duration for rule in rules]
            found.changeover_cost[places, machine] = [rule.cost for rule in rules]
    return found


def _step_costs(instance: Instance, compressions: Floats, rows: Ints) -> float:
    """What price steps add to the compressions at their first price."""
    added = 0.0
    for place, row in enumerate(rows.tolist()):
        for machine, steps in enumerate(instance.price_steps[row]):
            taken = compressions[place, machine]
            for above, price in reversed(steps):
                if taken > above:
                    added += (taken - above) * (price - instance.unit_costs[row, machine])
                    taken = above
    return float(added)


def _changeovers(instance: Instance, machine: int, rows: list[int]) -> list[Changeover]:
    """The rule that applies before each of these jobs."""
    families = [instance.families[row] or instance.job_ids[row] for row in rows]
    changes = list(zip([instance.initial_families[machine], *families], families, strict=False))
    following: dict[str, set[str]] = {}
    for old, new in changes:
        following.setdefault(old, set()).add(new)
    # A full matrix has millions of rules, of which a schedule meets few.
    rules = {
        rule[:2]: rule
        for rule in instance.changeovers[machine]
        if not (rule.from_family and rule.to_family)
        or rule.to_family in following.get(rule.from_family, ())
    }
    applied = []
    for old, new in changes:
        pairs = [(old, new)] if old == new else [(old, new), ("", new), (old, ""), ("", "")]
        applied.append(next((rules[pair] for pair in pairs if old and pair in rules), Changeover()))
    return applied
