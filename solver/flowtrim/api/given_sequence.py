"""Questions about one sequence that the caller gives."""

import math
from datetime import datetime

import numpy as np

from flowtrim.api.solving import answer
from flowtrim.model.answers.results import Breakpoint, SequenceCurve, Solution
from flowtrim.model.arrays import Ints
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.features import CHOICES
from flowtrim.model.instance import Instance, require_instance
from flowtrim.model.options import (
    DEFAULT_PRICING_LIMIT,
    Options,
    check_goal,
    check_sequence,
    check_time_limit,
    goal_deadline,
)
from flowtrim.plans.pricers import pricer_for
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Problem, Scaling, in_finest_ticks


def compress(
    instance: Instance,
    sequence: JobIds,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    deadline_at: datetime | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The cheapest compression of this sequence, or the earliest finish that a budget buys it.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last.
        deadline: the moment by which every job must be done.
        budget: the most that may be paid. With neither, the answer is the least cost.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.
        time_limit: seconds. By default 3 with modes or stops, which take a search, and else none.

    Returns:
        The schedule. Its status and bounds speak of this sequence only. It is FEASIBLE, with a
        bound, if the time ran out.

    Raises:
        InvalidInput: if the goal or the sequence is not valid.
    """
    require_instance(instance)
    clock, faults = Clock(), Faults()
    deadline = goal_deadline(instance, deadline, deadline_at)
    check_goal(faults, instance, deadline, budget)
    if time_limit is not None:
        check_time_limit(faults, time_limit)

    def ask(scaling: Scaling, _: list[Ints]) -> Solution:
        default = DEFAULT_PRICING_LIMIT if scaling.scaled.features & CHOICES else math.inf
        clock.limit_to(time_limit or default)
        return answer(scaling, deadline, budget, Options(), clock)

    return in_finest_ticks(ask, _checked(instance, sequence, faults))


def sequence_curve(instance: Instance, sequence: JobIds) -> SequenceCurve:
    """This sequence's cost at every deadline that it can meet, as the corners of a convex curve.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last.

    Returns:
        The corners by rising deadline. The cost is straight between them. There are none if the
        sequence cannot meet the jobs' own deadlines.

    Raises:
        InvalidInput: if the sequence is not valid, or if modes or stops make the cost jump.
    """
    require_instance(instance)
    return in_finest_ticks(_corners, _checked(instance, sequence, Faults()))


def _corners(scaling: Scaling, _: list[Ints]) -> SequenceCurve:
    if scaling.scaled.features & CHOICES:
        rule = (
            "has no convex curve, since modes or stops make its cost jump: "
            "ask for a curve whose fixed_prefix is the whole sequence"
        )
        raise InvalidInput(Fault("sequence", rule))
    corners = pricer_for(scaling.scaled, np.arange(scaling.scaled.jobs)).breakpoints(Clock())
    return SequenceCurve(tuple(Breakpoint(scaling.moment(t), scaling.money(c)) for t, c in corners))


def _checked(instance: Instance, sequence: JobIds, faults: Faults) -> Problem:
    """With all jobs fixed. Raises the faults found so far along with the sequence's."""
    sequence = id_texts(sequence)
    rows = check_sequence(faults, "sequence", instance, sequence)
    faults.raise_any()
    return Problem(instance, sequence, rows)
