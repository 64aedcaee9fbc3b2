import numpy as np
import pytest

from flowtrim import (
    Comparison,
    InvalidInput,
    MachineLoad,
    Method,
    Schedule,
    Solution,
    Status,
    StopReason,
)


def test_it_inverts_to_dict():
    times = [np.array([[0.0, 7], [7, 12]]) + shift for shift in range(4)]
    document = Solution(
        status=Status.OPTIMAL,
        cost=0.0,
        lower_bound=0.0,
        makespan=12.0,
        method=Method.PAPER,
        stop_reason=StopReason.TIME_LIMIT,
        solve_seconds=0.5,
        improved_seconds=0.0,
        bottleneck="Cut",
        comparison=Comparison(feasible=True, cost=3.0, earliest_finish=9.0),
        machines=(MachineLoad("Cut", 7.0, 5.0),),
        schedule=Schedule(("B", "A"), *times),
    ).to_dict()
    assert Solution.from_dict(document).to_dict() == document


def test_a_bare_schedule_is_enough():
    solution = Solution.from_dict({"schedule": [{"job_id": "A", "operations": [{"end": "4"}]}]})
    assert (solution.status, solution.cost, solution.sequence) == (Status.FEASIBLE, None, ["A"])
    assert solution.schedule.ends.tolist() == [[4]]
    assert Solution.from_dict({}).status is Status.UNKNOWN


def test_enums_by_number_or_short_name():
    solution = Solution.from_dict({"status": 3, "method": "exact", "stopReason": 0})
    assert (solution.status, solution.method) == (Status.INFEASIBLE, Method.EXACT)
    assert solution.stop_reason is None


def test_all_faults_come_at_once():
    schedule = [{"jobId": "A", "operations": [{"end": "NaN"}]}, {"jobId": "B", "operations": []}]
    with pytest.raises(InvalidInput) as caught:
        Solution.from_dict({"status": "GREAT", "schedule": schedule})
    assert [(fault.field, fault.job_id) for fault in caught.value.faults] == [
        ("schedule[0].operations[0].end", "A"),
        ("schedule[1].operations", "B"),
        ("status", None),
    ]
