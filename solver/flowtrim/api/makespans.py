"""The compressed and the nominal makespan, and what they say about a deadline."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice

import numpy as np

from flowtrim.api.precision import in_finest_ticks
from flowtrim.api.replanning.situation import Situation
from flowtrim.model.answers.results import Bounds
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.enums import Method, Status
from flowtrim.model.errors import Faults
from flowtrim.model.features import Features
from flowtrim.model.instance import Instance, require_instance
from flowtrim.model.options import Options, check_amount, check_prefix, goal_deadline
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.scaled.rules import without_prices
from flowtrim.scaled.scaling import Scaling
from flowtrim.search.brief import brief_clock
from flowtrim.search.state import LeastMakespan, Search
from flowtrim.solvers.selection import rounds, solver_for

_FEASIBILITY_ROUNDS = 100
"""Enough to settle a small book's deadlines, while the answer still comes at once."""


def bounds(
    instance: Instance,
    *,
    deadline: float | None = None,
    fixed_prefix: JobIds = (),
    deadline_at: datetime | None = None,
) -> Bounds:
    """The best finish with everything compressed (T1) and with nothing compressed (T2).

    Args:
        instance: the shop.
        deadline: if given, the answer also says whether it can be met along with the jobs' own
            deadlines, and bounds its cost.
        fixed_prefix: ids of jobs that stay first, in this sequence.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.

    Returns:
        Both makespans, each with its sequence and a lower bound.

    Raises:
        InvalidInput: if the deadline or an id is not valid.
    """
    require_instance(instance)
    fixed_prefix = id_texts(fixed_prefix)
    faults = Faults()
    deadline = goal_deadline(instance, deadline, deadline_at)
    if deadline is not None:
        check_amount(faults, "deadline", deadline)
    check_prefix(faults, instance, fixed_prefix)
    faults.raise_any()
    situation = Situation(instance, Options(fixed_prefix=fixed_prefix), Clock())
    return in_finest_ticks(
        lambda scaling, _: _bounds(situation, scaling, deadline), situation.problem
    )


def _bounds(situation: Situation, scaling: Scaling, deadline: float | None) -> Bounds:
    scaling, ticks = scaling.at_goal(deadline)
    solver = solver_for(scaling.scaled)
    compressed, nominal = solver.makespans(scaling.scaled, Clock())
    found = Bounds(
        compressed_makespan=scaling.moment(compressed.makespan),
        compressed_lower_bound=scaling.moment(compressed.bound),
        compressed_proved=compressed.makespan == compressed.bound,
        compressed_sequence=situation.ids(scaling.sequence_ids(compressed.sequence)),
        nominal_makespan=scaling.moment(nominal.makespan),
        nominal_lower_bound=scaling.moment(nominal.bound),
        nominal_proved=nominal.makespan == nominal.bound,
        nominal_sequence=situation.ids(scaling.sequence_ids(nominal.sequence)),
    )
    if deadline is None:
        return found
    feasibility = _feasibility(scaling, ticks, compressed)
    if feasibility == Status.INFEASIBLE:
        return replace(found, feasibility=feasibility)
    return replace(
        found,
        feasibility=feasibility,
        cost_lower_bound=scaling.money(solver.quick_bound(scaling.scaled, ticks, nominal.bound)),
    )


def _feasibility(scaling: Scaling, deadline: int, compressed: LeastMakespan) -> Status:
    """The compressed makespan leaves out the jobs' own deadlines, so those need a brief search.

    So does a plant whose greatest waits have left no plan to find that makespan by.
    """
    scaled = scaling.scaled
    if deadline < compressed.bound:
        return Status.INFEASIBLE
    has_a_plan = compressed.makespan <= scaled.horizon
    if has_a_plan and not scaled.features & (Features.JOB_DEADLINES | Features.LATEST_STARTS):
        return Status.FEASIBLE if deadline >= compressed.makespan else Status.UNKNOWN
    free_of_charge = replace(scaled, rules=without_prices(scaled.order_rules))
    search = Search(free_of_charge, deadline, brief_clock(Clock()), np.random.default_rng(0))
    with suppress(Interrupted):
        starts = [Start(compressed.sequence)]
        for _ in islice(rounds(search, Method.EXACT, starts), _FEASIBILITY_ROUNDS):
            search.clock.check()
    if search.best:
        scaling.require_reach(search.best.pricer.compressed_makespan)
        return Status.FEASIBLE
    return Status.INFEASIBLE if search.settled else Status.UNKNOWN
