"""Shops with routes or progress whose right answers can be worked out on paper."""

import flowtrim
from flowtrim import Changeover, Instance, Job, Machine, Operation


def test_a_priority_list_that_no_timetable_fits():
    """The changeover between a job's two operations is longer than it may wait."""
    oven = Machine("Oven", changeovers=[Changeover("A", "A", 2)])
    job = Job("A", [Operation("Oven", 9, max_wait=0), Operation("Oven", 1)])
    solution = flowtrim.compress(Instance.from_jobs([job], [oven]), ["A"], deadline=1000)
    assert solution.status == "INFEASIBLE"
