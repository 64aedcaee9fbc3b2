"""Questions about one sequence that the caller gives."""

from collections.abc import Sequence

import numpy as np

from flowtrim.clock import Clock
from flowtrim.errors import Faults
from flowtrim.instance import Instance
from flowtrim.matching import permutation
from flowtrim.options import Options, check_goal, check_sequence
from flowtrim.questions.solving import answer
from flowtrim.results import Breakpoint, SequenceCurve, Solution
from flowtrim.sequence.pricing import Lineup
from flowtrim.shop import Frame


def compress(
    instance: Instance,
    sequence: Sequence[str],
    *,
    deadline: float | None = None,
    budget: float | None = None,
) -> Solution:
    """The cheapest compression of this sequence, or the earliest finish that a budget buys it.

    The status and the bounds speak of this sequence only.
    """
    clock, faults = Clock(), Faults()
    check_goal(faults, deadline, budget)
    frame = _fixed(instance, sequence, faults)
    return answer(frame, deadline, budget, Options(), clock)


def sequence_curve(instance: Instance, sequence: Sequence[str]) -> SequenceCurve:
    """This sequence's cost at every deadline that it can meet, as the corners of a convex curve."""
    frame = _fixed(instance, sequence, Faults())
    corners = Lineup(frame.shop, np.arange(frame.shop.jobs)).breakpoints(Clock())
    return SequenceCurve(tuple(Breakpoint(frame.moment(t), frame.money(c)) for t, c in corners))


def _fixed(instance: Instance, sequence: Sequence[str], faults: Faults) -> Frame:
    """The shop with every job fixed. Raises the faults found so far along with the sequence's."""
    rows = permutation(instance.job_ids, sequence)
    if rows is None:
        rows = check_sequence(faults, "sequence", instance, sequence)
    faults.raise_any()
    return Frame.of(instance, sequence, rows)
