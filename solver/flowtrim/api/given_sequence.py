"""Questions about one sequence that the caller gives."""

import math
from datetime import datetime

from flowtrim.api.precision import in_finest_ticks
from flowtrim.api.replanning.situation import Situation
from flowtrim.api.solving import Goal, answer
from flowtrim.model.answers.results import Breakpoint, SequenceCurve, Solution
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.errors import Fault, Faults, InvalidInput
from flowtrim.model.features import SEARCHED
from flowtrim.model.given_plans import check_plan
from flowtrim.model.instance import Instance, require_instance
from flowtrim.model.options import (
    DEFAULT_PRICING_LIMIT,
    Options,
    check_goal,
    check_sequence,
    check_time_limit,
    goal_deadline,
)
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Scaling


def compress(
    instance: Instance,
    sequence: JobIds | Solution,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    deadline_at: datetime | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The cheapest compression of this sequence, or the earliest finish that a budget buys it.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last, which with routes is a priority list. Or a
            solution, whose machines and orders are kept.
        deadline: the moment by which every job must be done.
        budget: the most that may be paid. With neither, the answer is the least cost.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.
        time_limit: seconds. By default 3 with modes, stops or resources, which take a search, and
            else none.

    Returns:
        The schedule. Its status and bounds speak of this sequence only. It is FEASIBLE, with a
        bound, if the time ran out.

    Raises:
        InvalidInput: if the goal or the sequence is not valid.
    """
    require_instance(instance)
    clock = Clock()
    faults = Faults()
    deadline = goal_deadline(instance, deadline, deadline_at)
    check_goal(faults, instance, deadline, budget)
    if time_limit is not None:
        check_time_limit(faults, time_limit)

    situation = _fixed(instance, sequence, faults)

    def ask(scaling: Scaling, _: list[Start]) -> Solution:
        default = DEFAULT_PRICING_LIMIT if scaling.scaled.features & SEARCHED else math.inf
        clock.limit_to(time_limit or default)
        starts = situation.starts(scaling, clock)
        return answer(situation, scaling, Goal(deadline, budget), Options(), clock, starts)

    return in_finest_ticks(ask, situation.problem)


def sequence_curve(instance: Instance, sequence: JobIds | Solution) -> SequenceCurve:
    """This sequence's cost at every deadline that it can meet, as the corners of a convex curve.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last, which with routes is a priority list. Or a
            solution, whose machines and orders are kept.

    Returns:
        The corners by rising deadline. The cost is straight between them. There are none if the
        sequence cannot meet the jobs' own deadlines.

    Raises:
        InvalidInput: if the sequence is not valid, or if modes, stops or resources make the cost
            jump.
    """
    require_instance(instance)
    situation = _fixed(instance, sequence, Faults())
    return in_finest_ticks(lambda scaling, _: _corners(situation, scaling), situation.problem)


def _corners(situation: Situation, scaling: Scaling) -> SequenceCurve:
    if scaling.scaled.features & SEARCHED:
        rule = (
            "has no convex curve, since modes or stops make its cost jump: "
            "ask for a curve whose fixed_prefix is the whole sequence"
        )
        if scaling.scaled.routing:
            rule = (
                "has no convex curve, since modes, stops or resources make its cost jump: "
                "ask for a curve with the plan as previous, and freeze all of it"
            )
        raise InvalidInput(Fault("sequence", rule))
    corners = situation.only_plan(scaling, Clock()).pricer(scaling.scaled).breakpoints(Clock())
    return SequenceCurve(tuple(Breakpoint(scaling.moment(t), scaling.money(c)) for t, c in corners))


def _fixed(instance: Instance, sequence: JobIds | Solution, faults: Faults) -> Situation:
    """With all jobs fixed. Raises the faults found so far along with the sequence's."""
    if isinstance(sequence, Solution):
        check_plan(faults, "plan", instance, sequence)
        faults.raise_any()
        return Situation.of_plan(instance, sequence, "plan", Clock())
    ids = id_texts(sequence)
    rows = check_sequence(faults, "sequence", instance, ids)
    faults.raise_any()
    return Situation.of_plan(instance, ids, "sequence", Clock(), rows)
