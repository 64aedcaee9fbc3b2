"""Turns a plan into a schedule in the caller's units, and has the checker verify it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.api.layout import LaidOut, lay_out
from flowtrim.checking.checker import check_rows
from flowtrim.model.answers.derived import operation_costs
from flowtrim.model.answers.results import MachineLoad, MissedDeadline, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.features import Features
from flowtrim.model.fields import BY_TABLE, UNSET
from flowtrim.model.instance import Instance, order_fields
from flowtrim.model.progress import is_done
from flowtrim.plans.costs import exact_cost
from flowtrim.plans.dated_pricing import DatedPricer
from flowtrim.plans.pricing import Costs, Plan, Timetable
from flowtrim.scaled import ticks
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.scaled.scaling import Scaling

_SAME_COST = 1e-13
"""Two sums of the same costs differ by at most this share."""
_SAME_MOMENT = 1e-13
"""Likewise for two ways to one moment."""
_COARSE_TICK = 1e-13
"""As a share of the book's work. With such ticks, their rounding can show in a schedule."""


class InvalidSchedule(RuntimeError):
    """The checker has refused an answer. That is a fault of flowtrim's."""


class TooCoarse(InvalidInput):
    """A plan meets so large a time that ticks cannot state the rest of it precisely."""


def with_schedule(scaling: Scaling, plan: Plan, solution: Solution) -> Solution:
    """The solution with the plan's timetable and costs, once the checker has passed them."""
    solution, rows = unchecked(scaling, plan, solution)
    try:
        require_valid(scaling.instance, solution, rows)
    except InvalidSchedule:
        _refuse_if_too_coarse(scaling)
        raise
    return solution


def require_valid(instance: Instance, solution: Solution, rows: Ints) -> None:
    if not (verdict := check_rows(instance, solution, rows)):
        raise InvalidSchedule(f"flowtrim made an invalid schedule: {'; '.join(verdict.violations)}")


def missed_deadlines(instance: Instance, schedule: Schedule) -> tuple[MissedDeadline, ...]:
    """The instance is in working time. A job that is done misses none."""
    rows = instance.rows_of(schedule.sequence)
    completions = schedule.ends.max(axis=1)
    shortfalls = completions - instance.deadlines[rows]
    return tuple(
        MissedDeadline(schedule.sequence[place], float(shortfalls[place]))
        for place in np.flatnonzero(shortfalls > _SAME_MOMENT * completions).tolist()
        if not is_done(instance, rows[place])
    )


def shortfall_cost(plan: Plan) -> float:
    """What a plan pays for missing soft deadlines, in ticks. It is no part of an answer's cost."""
    if not isinstance(pricer := plan.pricer, DatedPricer) or not pricer.scaled.has_soft_deadlines:
        return 0.0
    dates = pricer.scaled.order_rules.jobs[pricer.jobs]
    missed = np.maximum(pricer.outcome(plan.compressions).completions - dates["soft_deadline"], 0)
    return float(exact_cost(missed, dates["shortfall_cost"]))


def unchecked(scaling: Scaling, plan: Plan, solution: Solution) -> tuple[Solution, Ints]:
    """A solution with a plan's schedule, before the checker has seen it; and its jobs' rows."""
    instance = scaling.instance
    compressions = plan.pricer.needed_compressions(plan)
    laid = lay_out(scaling, plan, compressions)
    timetable = laid.timetable
    rows = laid.rows
    ticks_taken = laid.cells_of(compressions)
    finish = int(laid.completions.max())
    scaling.require_reach(finish, plan.sequence)
    starts, ends = scaling.moments(np.stack([timetable.starts, timetable.ends]))
    taken = scaling.times(ticks_taken)
    if BY_TABLE["price_steps"] in order_fields(instance):
        _keep_to_steps(scaling, rows, taken)
    changeovers = _changeover_ticks(scaling, timetable)
    modes = _mode_names(scaling, laid, ticks_taken)
    costs = operation_costs(instance, rows, taken, modes)
    if scaling.terms and instance.has_routes:
        is_own = laid.cells_of(scaling.terms.is_own)
        costs = np.where(is_own, costs, taken * laid.cells_of(scaling.terms.unit_costs))
    schedule = Schedule(
        scaling.ids(laid.jobs),
        starts,
        ends,
        taken,
        scaling.times(timetable.slacks),
        costs,
        instance.skipped.take(rows, axis=0),
        scaling.times(changeovers),
        _tardiness(scaling, laid.jobs, rows, laid.completions),
        modes,
        **laid.routes,
    )
    busy = laid.by_machine(laid.cells_of(plan.pricer.scaled.durations) - ticks_taken + changeovers)
    true = Costs(
        compression=float(costs.sum()),
        tardiness=float(schedule.tardiness @ instance.tardiness_costs.take(rows)),
        changeover=float(scaling.changeover_costs.take(timetable.changeovers).sum()),
        machine=float(laid.cells_of(scaling.terms.costs).sum()) if scaling.terms else 0.0,
        change=laid.changes * (scaling.problem.ties.change_cost if scaling.problem.ties else 0.0),
    )
    # Costs in ticks have no noise (0.3, not 0.30000000000000004), but ticks may have rounded them.
    counted = plan.pricer.cost_parts(compressions)
    counted = counted._replace(tardiness=counted.tardiness - shortfall_cost(plan))
    parts = Costs(*map(_cleaned, true, map(scaling.money, counted)))
    solution = replace(
        solution,
        cost=_cleaned(sum(true), scaling.money(sum(counted))),
        compression_cost=parts.compression,
        tardiness_cost=parts.tardiness,
        changeover_cost=parts.changeover,
        machine_cost=parts.machine if instance.has_routes else None,
        makespan=scaling.moment(finish),
        machines=_loads(scaling, busy, finish),
        schedule=schedule,
    )
    if laid.changed is not None:
        changed = np.where(schedule.skipped, np.array(None), laid.changed.astype(object))
        schedule = replace(schedule, changed=changed)
        solution = replace(
            solution, schedule=schedule, change_cost=parts.change, changes=laid.changes
        )
    if plan.pricer.scaled.has_soft_deadlines:
        solution = replace(solution, missed_deadlines=missed_deadlines(instance, schedule))
    return solution, rows


def _refuse_if_too_coarse(scaling: Scaling) -> None:
    if not scaling.on_grid and scaling.tick > _COARSE_TICK * scaling.instance.durations.sum():
        rule = (
            "must have times of like size: the plan meets one so large that too few digits are "
            "left for the others. Make it smaller, or round the others to a few decimals"
        )
        raise TooCoarse(Fault("instance", rule))


def _mode_names(scaling: Scaling, laid: LaidOut, compressions: Ints) -> NDArray[Any]:
    names = np.full(compressions.shape, "", object)
    if Features.MODES not in scaling.scaled.features:
        return names
    rules = scaling.scaled.order_rules
    operations = laid.cells_of(rules.operations[:-1])
    for place, column in np.argwhere((operations["last_mode"] > 0) & (compressions > 0)).tolist():
        operation = operations[place, column]
        modes = rules.modes[operation["first_mode"] : operation["last_mode"]]
        (number,) = modes["number"][modes["compression"] == compressions[place, column]]
        names[place, column] = scaling.instance.modes[laid.rows[place]][column][number].name
    return names


def _keep_to_steps(scaling: Scaling, rows: Ints, taken: Floats) -> None:
    """A compression that passes a price step by rounding alone ends at it, and pays nothing."""
    rounding = 0.0 if scaling.on_grid else float(scaling.tick)
    for place, machine in np.argwhere(taken > 0).tolist():
        for above, _ in scaling.instance.price_steps[rows[place]][machine]:
            if 0 < taken[place, machine] - above <= rounding + ticks.NOISE * above:
                taken[place, machine] = above


def _cleaned(true: float, counted: float) -> float:
    return counted if math.isclose(counted, true, rel_tol=_SAME_COST) else true


def _changeover_ticks(scaling: Scaling, timetable: Timetable) -> Ints:
    rules = scaling.scaled.rules
    return rules.changeover_times[timetable.changeovers] if rules else timetable.changeovers


def _loads(scaling: Scaling, busy: list[int], finish: int) -> tuple[MachineLoad, ...]:
    machines = zip(scaling.instance.machine_names, busy, scaling.ready_times.tolist(), strict=True)
    return tuple(
        MachineLoad(name, scaling.time(work), max(scaling.time(finish - work) - ready, 0.0))
        for name, work, ready in machines
    )


def _tardiness(scaling: Scaling, sequence: Ints, rows: Ints, completions: Ints) -> Floats:
    """In ticks where the search counted it; a due time without a price may lie between them."""
    tardiness = np.zeros(len(rows))
    dues = scaling.instance.due_times.take(rows)
    if (dated := dues < UNSET).any():
        spans = ticks.elapsed(dues[dated], float(scaling.origin))
        late = scaling.times(completions[dated]) - spans
        tardiness[dated] = late * (late > ticks.NOISE * np.abs(spans))
    if rules := scaling.scaled.rules:
        counted = rules.jobs["due"][sequence]
        late = scaling.times(np.maximum(completions - counted, 0))
        tardiness = np.where(counted < NO_LIMIT, late, tardiness)
    return tardiness
