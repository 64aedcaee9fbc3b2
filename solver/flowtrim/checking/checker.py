"""Checks a schedule against its instance. It shares no code with the searches."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from flowtrim.checking.chosen import NO_MACHINE, Chosen, broken_states, chosen_terms
from flowtrim.checking.date_rules import broken_dates, broken_finish
from flowtrim.checking.mode_rules import check_modes
from flowtrim.checking.order_rules import LEAVES_LATE, MACHINE_BUSY, check_orders
from flowtrim.checking.stop_rules import Stops
from flowtrim.checking.tolerances import Tolerances
from flowtrim.model.answers.results import Solution, Verdict
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.errors import MAX_FAULTS, Faults, show
from flowtrim.model.instance import (
    Instance,
    has_progress,
    in_working_time,
    order_fields,
    require_instance,
)
from flowtrim.model.options import check_sequence

_COST_TOLERANCE = 1e-9
"""A share of the cost: enough for one that was printed with ten digits."""
_TINY = 1e-310
"""Costs this small have lost most of their digits to underflow."""


def check(instance: Instance, solution: Solution | Mapping[str, Any]) -> Verdict:
    """Price a solution's schedule and list every rule that it breaks.

    Args:
        instance: the shop.
        solution: a solution or its JSON form. The cost, makespan, deadline and budget that it
            states are checked too, as are its dates and the parts of the cost. Its status and
            bounds are not: only a search can confirm those. Its `change_cost` is taken as stated,
            and a job may miss its deadline by what `missed_deadlines` says.

    Returns:
        The verdict, which is true if nothing is broken.

    Raises:
        InvalidInput: if the JSON form is not that of a solution.
    """
    require_instance(instance)
    if not isinstance(solution, Solution):
        solution = Solution.from_dict(solution)
    schedule = solution.schedule
    if schedule is None:
        return Verdict(valid=False, violations=("the solution has no schedule",))
    faults = Faults()
    rows = check_sequence(faults, "schedule", instance, schedule.sequence)
    if not faults.found:
        _check_shape(faults, instance, schedule, rows)
    return (
        _refusal(faults) if faults.found else check_rows(in_working_time(instance), solution, rows)
    )


def check_rows(instance: Instance, solution: Solution, rows: Ints) -> Verdict:
    """`check`, for a schedule whose jobs are known to be these rows of the instance."""
    schedule = solution.schedule
    faults = Faults()
    assert schedule
    chosen = chosen_terms(faults, instance, schedule, rows)
    if faults.found:
        return _refusal(faults)
    stops = Stops(instance, schedule, chosen)
    tolerances = Tolerances(instance, schedule, chosen, stops)
    noise = tolerances.of_work(schedule.starts, schedule.ends)
    broken, mode_cost, bought = check_modes(instance, schedule, chosen, noise)
    rules = _broken_lengths(schedule, chosen, stops, bought, noise) | broken
    rules |= broken_dates(instance, schedule, rows, chosen.planned)
    rules |= broken_states(instance, schedule, chosen)
    costs = {"compression": float(np.vdot(bought, chosen.unit_costs)) + mode_cost}
    if order_fields(instance) or has_progress(instance):
        orders = check_orders(instance, solution, chosen, stops, bought, tolerances)
        broken, added, makespan, tardiness_noise = orders
        rules |= broken
        costs = added | {"compression": costs["compression"] + added["compression"]}
    else:
        rules |= _overlaps(instance, schedule, noise)
        makespan = float(schedule.ends.max())
        tardiness_noise = 0.0
    violations, count = _violations(instance, chosen, rules)
    cost = sum(costs.values()) + (solution.change_cost or 0.0)
    if not math.isfinite(cost + makespan):
        return _verdict(violations, count)
    cost_noise = _COST_TOLERANCE * cost + _TINY + tardiness_noise
    finish_noise = float(tolerances.of_path(makespan))
    claims = _broken_claims(solution, cost, makespan, cost_noise, finish_noise)
    if solution.finish_at:
        claims += broken_finish(instance.calendar, solution.finish_at, makespan, schedule)
    for part, paid in costs.items() if order_fields(instance) else ():
        stated = getattr(solution, f"{part}_cost")
        if stated is not None and not abs(stated - paid) <= cost_noise:
            claims.append(f"the {part} cost is {show(paid)}, not {show(stated)}")
    return _verdict(claims + violations, count + len(claims), cost, makespan)


def _check_shape(faults: Faults, instance: Instance, schedule: Schedule, rows: Ints) -> None:
    tables = (schedule.starts, schedule.ends, schedule.compressions, schedule.modes)
    fits = all(table.shape == instance.durations.shape for table in tables)
    if instance.has_routes:
        if not fits or (schedule.skipped != instance.skipped[rows]).any():
            faults.add("schedule", "must have one operation for each step of each job's route")
    elif not fits:
        machines = len(instance.machine_names)
        faults.add("schedule", f"must have one operation for each of the {machines} machines")
    elif schedule.has_routes:
        faults.add("schedule", "must name no machines, since the instance is a line")


def _refusal(faults: Faults) -> Verdict:
    return _verdict(list(map(str, faults.found)), len(faults.found) + faults.omitted)


def _verdict(
    violations: list[str], count: int, cost: float | None = None, makespan: float | None = None
) -> Verdict:
    rest = [f"and {count - MAX_FAULTS} more"] if count > MAX_FAULTS else []
    listed = (*violations[:MAX_FAULTS], *rest)
    return Verdict(valid=not count, violations=listed, cost=cost, makespan=makespan)


def _broken_lengths(
    schedule: Schedule, chosen: Chosen, stops: Stops, bought: Floats, noise: Floats
) -> dict[str, Flags]:
    compressions = schedule.compressions
    limits = chosen.max_compressions
    excess = stops.worked_between(schedule.starts, schedule.ends)
    with np.errstate(invalid="ignore"):
        excess += compressions
        excess -= chosen.durations
        # Within a stop no time passes, so the length alone would not show this.
        is_reversed = (schedule.ends < schedule.starts - noise) & (np.abs(excess) <= noise)
    return {
        "ends before it starts": is_reversed,
        "has a negative compression": compressions < -noise,
        "is compressed beyond its limit": bought > limits + noise,
        "does not last its duration less its compression": ~(np.abs(excess, out=excess) <= noise),
    }


def _overlaps(instance: Instance, schedule: Schedule, noise: Floats) -> dict[str, Flags]:
    """Where every job visits every machine, and nothing comes between operations."""
    job_free: Floats = np.roll(schedule.ends, 1)
    job_free[:, 0] = 0
    machine_free: Floats = np.concatenate([instance.ready_times[None], schedule.ends[:-1]])
    return {
        LEAVES_LATE: schedule.starts < job_free - noise,
        MACHINE_BUSY: schedule.starts < machine_free - noise,
    }


def _violations(
    instance: Instance, chosen: Chosen, rules: dict[str, Flags]
) -> tuple[list[str], int]:
    violations = []
    count = 0
    for rule, broken in rules.items():
        if broken.any():
            count += int(broken.sum())
            for place, column in np.argwhere(broken)[:MAX_FAULTS].tolist():
                violations.append(f"{_operation_words(instance, chosen, place, column)} {rule}")
    return violations, count


def _operation_words(instance: Instance, chosen: Chosen, place: int, column: int) -> str:
    row = chosen.rows[place]
    machine = chosen.machines[place, column]
    words = f"job {show(instance.job_ids[row])}"
    if instance.has_routes:
        name = instance.operation_names[row][column] or str(column + 1)
        words = f"operation {show(name)} of {words}"
    return words if machine == NO_MACHINE else f"{words} on {show(instance.machine_names[machine])}"


def _broken_claims(
    solution: Solution, cost: float, makespan: float, cost_noise: float, noise: float
) -> list[str]:
    broken = []
    if solution.cost is not None and not abs(solution.cost - cost) <= cost_noise:
        broken.append(f"the cost is {show(cost)}, not {show(solution.cost)}")
    if solution.makespan is not None and not abs(solution.makespan - makespan) <= noise:
        broken.append(f"the makespan is {show(makespan)}, not {show(solution.makespan)}")
    if solution.deadline is not None and not makespan <= solution.deadline + noise:
        broken.append(f"it ends at {show(makespan)}, after the deadline {show(solution.deadline)}")
    if solution.change_cost and not (solution.change_cost > 0 and solution.changes):
        broken.append(f"the change cost cannot be {show(solution.change_cost)} for these changes")
    if solution.budget is not None and not cost <= solution.budget + cost_noise:
        broken.append(f"it costs {show(cost)}, more than the budget {show(solution.budget)}")
    return broken
