"""Turns a plan into a schedule in the caller's units, and has the checker verify it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.checking.checker import check_rows
from flowtrim.model.answers.derived import operation_costs
from flowtrim.model.answers.results import MachineLoad, Solution
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.features import Features
from flowtrim.model.fields import BY_TABLE, UNSET
from flowtrim.model.instance import order_fields
from flowtrim.plans.pricing import Plan, Timetable
from flowtrim.scaled import ticks
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.scaled.scaling import Scaling

_SAME_COST = 1e-13
"""Two sums of the same costs differ by at most this share."""
_COARSE_TICK = 1e-13
"""As a share of the book's work. With such ticks, their rounding can show in a schedule."""


class TooCoarse(InvalidInput):
    """A plan meets so large a time that ticks cannot state the rest of it precisely."""


def with_schedule(scaling: Scaling, plan: Plan, solution: Solution) -> Solution:
    """The solution with the plan's timetable and costs, once the checker has passed them."""
    instance, real = scaling.instance, scaling.operations
    rows = scaling.rows[plan.sequence[real[0]]]
    compressions = plan.pricer.needed_compressions(plan)
    timetable = Timetable(*(table[real] for table in plan.pricer.timetable(compressions)))
    finish = int(timetable.ends[:, -1].max())
    scaling.require_reach(finish, plan.sequence)
    starts, ends = scaling.moments(np.stack([timetable.starts, timetable.ends]))
    taken = scaling.times(compressions.take(plan.sequence, axis=0)[real])
    if BY_TABLE["price_steps"] in order_fields(instance):
        _keep_to_steps(scaling, rows, taken)
    changeovers = _changeover_ticks(scaling, timetable)
    modes = _mode_names(scaling, plan.sequence, compressions)
    costs = operation_costs(instance, rows, taken, modes)
    schedule = Schedule(
        scaling.ids(plan.sequence),
        starts,
        ends,
        taken,
        scaling.times(timetable.slacks),
        costs,
        instance.skipped.take(rows, axis=0),
        scaling.times(changeovers),
        _tardiness(scaling, plan.sequence, rows, timetable.ends[:, -1]),
        modes,
    )
    times = (plan.pricer.scaled.durations - compressions)[real]
    busy = (np.einsum("jm->m", times) + np.einsum("jm->m", changeovers)).tolist()
    true_costs = (
        float(costs.sum()),
        float(schedule.tardiness @ instance.tardiness_costs.take(rows)),
        float(scaling.changeover_costs.take(timetable.changeovers).sum()),
    )
    # Costs in ticks have no noise (0.3, not 0.30000000000000004), but ticks may have rounded them.
    parts = plan.pricer.cost_parts(compressions)
    compression, tardiness, changeover = map(_cleaned, true_costs, map(scaling.money, parts))
    solution = replace(
        solution,
        cost=_cleaned(sum(true_costs), scaling.money(sum(parts))),
        compression_cost=compression,
        tardiness_cost=tardiness,
        changeover_cost=changeover,
        makespan=scaling.moment(finish),
        machines=_loads(scaling, busy, finish),
        schedule=schedule,
    )
    if not (verdict := check_rows(instance, solution, rows)):
        _refuse_if_too_coarse(scaling)
        raise RuntimeError(f"flowtrim made an invalid schedule: {'; '.join(verdict.violations)}")
    return solution


def _refuse_if_too_coarse(scaling: Scaling) -> None:
    if not scaling.on_grid and scaling.tick > _COARSE_TICK * scaling.instance.durations.sum():
        rule = (
            "must have times of like size: the plan meets one so large that too few digits are "
            "left for the others. Make it smaller, or round the others to a few decimals"
        )
        raise TooCoarse(Fault("instance", rule))


def _mode_names(scaling: Scaling, sequence: Ints, compressions: Ints) -> NDArray[Any]:
    names = np.full(scaling.instance.durations.shape, "", object)
    if Features.MODES not in scaling.scaled.features:
        return names
    rules, moded = scaling.scaled.order_rules, scaling.scaled.has_modes & (compressions > 0)
    for place, machine in np.argwhere(moded[sequence]).tolist():
        job = sequence[place]
        operation = rules.operations[job, machine]
        modes = rules.modes[operation["first_mode"] : operation["last_mode"]]
        (number,) = modes["number"][modes["compression"] == compressions[job, machine]]
        names[place, machine] = scaling.instance.modes[scaling.rows[job]][machine][number].name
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
    tardiness, dues = np.zeros(len(rows)), scaling.instance.due_times.take(rows)
    if (dated := dues < UNSET).any():
        spans = ticks.elapsed(dues[dated], float(scaling.origin))
        late = scaling.times(completions[dated]) - spans
        tardiness[dated] = late * (late > ticks.NOISE * np.abs(spans))
    if rules := scaling.scaled.rules:
        counted = rules.jobs["due"][sequence]
        late = scaling.times(np.maximum(completions - counted, 0))
        tardiness = np.where(counted < NO_LIMIT, late, tardiness)
    return tardiness
