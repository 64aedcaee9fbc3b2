"""Questions about one sequence that the caller gives."""

from collections.abc import Sequence

import numpy as np

from flowtrim.api.solving import answer
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance
from flowtrim.model.options import Options, check_goal, check_sequence
from flowtrim.model.results import Breakpoint, SequenceCurve, Solution
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Scaling
from flowtrim.sequence.pricers import pricer_for


def compress(
    instance: Instance,
    sequence: Sequence[str],
    *,
    deadline: float | None = None,
    budget: float | None = None,
) -> Solution:
    """The cheapest compression of this sequence, or the earliest finish that a budget buys it.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last.
        deadline: the moment by which every job must be done.
        budget: the most that may be paid. With neither, the answer is the least cost.

    Returns:
        The schedule. Its status and bounds speak of this sequence only.

    Raises:
        InvalidInput: if the goal or the sequence is not valid.
    """
    clock, faults = Clock(), Faults()
    check_goal(faults, instance, deadline, budget)
    scaling = _fixed(instance, sequence, faults)
    return answer(scaling, deadline, budget, Options(), clock)


def sequence_curve(instance: Instance, sequence: Sequence[str]) -> SequenceCurve:
    """This sequence's cost at every deadline that it can meet, as the corners of a convex curve.

    Args:
        instance: the shop.
        sequence: every job id once, from first to last.

    Returns:
        The corners by rising deadline. The cost is straight between them. There are none if the
        sequence cannot meet the jobs' own deadlines.

    Raises:
        InvalidInput: if the sequence is not valid.
    """
    scaling = _fixed(instance, sequence, Faults())
    corners = pricer_for(scaling.scaled, np.arange(scaling.scaled.jobs)).breakpoints(Clock())
    return SequenceCurve(tuple(Breakpoint(scaling.moment(t), scaling.money(c)) for t, c in corners))


def _fixed(instance: Instance, sequence: Sequence[str], faults: Faults) -> Scaling:
    """The shop with every job fixed. Raises the faults found so far along with the sequence's."""
    rows = check_sequence(faults, "sequence", instance, sequence)
    faults.raise_any()
    return Scaling.of(instance, sequence, rows)
