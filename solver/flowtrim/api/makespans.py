"""The compressed and the nominal makespan, and what they say about a deadline."""

from collections.abc import Sequence
from dataclasses import replace

from flowtrim.api.methods.choice import solver_for
from flowtrim.model.enums import Status
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance
from flowtrim.model.options import check_amount, check_ids
from flowtrim.model.results import Bounds
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Scaling


def bounds(
    instance: Instance, *, deadline: float | None = None, fixed_prefix: Sequence[str] = ()
) -> Bounds:
    """The best finish with everything compressed (T1) and with nothing compressed (T2).

    Args:
        instance: the shop.
        deadline: if given, the answer also says whether it can be met, and bounds its cost.
        fixed_prefix: ids of jobs that stay first, in this sequence.

    Returns:
        Both makespans, each with its sequence and a lower bound.

    Raises:
        InvalidInput: if the deadline or an id is not valid.
    """
    faults = Faults()
    if deadline is not None:
        check_amount(faults, "deadline", deadline)
    check_ids(faults, "fixed_prefix", fixed_prefix, instance)
    faults.raise_any()
    scaling = Scaling.of(instance, fixed_prefix)
    scaling, ticks = (scaling, 0) if deadline is None else scaling.at_deadline(deadline)
    solver = solver_for(scaling.scaled)
    compressed, nominal = solver.makespans(scaling.scaled, Clock())
    found = Bounds(
        compressed_makespan=scaling.moment(compressed.makespan),
        compressed_lower_bound=scaling.moment(compressed.bound),
        compressed_proved=compressed.makespan == compressed.bound,
        compressed_sequence=scaling.ids(compressed.sequence),
        nominal_makespan=scaling.moment(nominal.makespan),
        nominal_lower_bound=scaling.moment(nominal.bound),
        nominal_proved=nominal.makespan == nominal.bound,
        nominal_sequence=scaling.ids(nominal.sequence),
    )
    if deadline is None:
        return found
    if ticks < compressed.bound:
        return replace(found, feasibility=Status.INFEASIBLE)
    return replace(
        found,
        feasibility=Status.FEASIBLE if ticks >= compressed.makespan else Status.UNKNOWN,
        cost_lower_bound=scaling.money(solver.quick_bound(scaling.scaled, ticks, nominal.bound)),
    )
