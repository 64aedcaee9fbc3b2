"""Section 2: a deadline can be met from T1 on (Property 1), and is free from T2 on (Property 2)."""

from flowtrim.model.arrays import Ints
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.solvers.paper.johnson import johnson


def least_makespan(times: Ints, fixed: int) -> tuple[Ints, int]:
    """Johnson's sequence and its makespan: T1 for the compressed times, T2 for the durations."""
    sequence = johnson(times, fixed)
    return sequence, makespan(times, sequence)
