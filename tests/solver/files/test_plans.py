"""A saved schedule is read back."""

import io
from dataclasses import replace
from datetime import UTC, datetime

import pytest

import flowtrim
from flowtrim import Calendar, Instance, OperationState
from flowtrim.files.plans import read_plan
from tests.solver.files.texts import read, table

CALENDAR = Calendar(
    start=datetime(2027, 10, 30, 23, tzinfo=UTC), unit="minutes", time_zone="Europe/Warsaw"
)
LINE = Instance.from_arrays(
    [[50.5, 30], [90, 0], [20, 45]],
    [[10, 0], [0, 0], [5, 5]],
    2,
    job_ids=["=A", "007", "#3"],
    skipped=[[False, False], [False, True], [False, False]],
    calendar=CALENDAR,
)
ROUTED, _ = read(
    table("Job,Op,Machine,Minutes / A,10,Saw,5 / A,20,Mill,3 / B,10,Mill,9"), overtaking=True
)
HEADER = "position,job,operation,machine,start,end,compression,state"


@pytest.fixture(scope="module")
def solution():
    return flowtrim.compress(LINE, ["#3", "=A", "007"], deadline=150)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_line_comes_back_as_it_was_saved(solution, suffix, tmp_path):
    flowtrim.write(path := tmp_path / f"plan{suffix}", LINE, solution)
    plan = read_plan(path, LINE)
    assert plan.sequence == solution.sequence
    for name in ("starts", "ends", "compressions", "skipped"):
        assert getattr(plan.schedule, name).tolist() == getattr(solution.schedule, name).tolist()
    assert flowtrim.check(LINE, plan)


def test_a_tables_times_are_counted_from_the_instances_start(solution, tmp_path):
    flowtrim.write(path := tmp_path / "plan.csv", LINE, solution)
    later = replace(LINE, calendar=replace(CALENDAR, start=datetime(2027, 10, 31, tzinfo=UTC)))
    plan = read_plan(path, later)
    assert plan.calendar == later.calendar
    assert plan.schedule.starts.tolist() == (solution.schedule.starts - 60).tolist()


def test_routes_come_back_from_rows_in_any_order():
    rows = "2,A,20,Mill,9,12,0, / 1,B,10,MILL,0,9,0,running / ,A,10,Saw,0,0,0,done"
    rows += " / 3,Gone,1,Mill,12,13,0,"
    schedule = read_plan(io.StringIO(table(f"{HEADER} / {rows}")), ROUTED).schedule
    assert schedule.sequence == ("A", "B", "Gone")
    assert schedule.machines[0].tolist() == ["Saw", "Mill"]
    assert schedule.names[0].tolist() == ["10", "20"]
    assert schedule.positions[:, 0].tolist() == [None, 0, 2]
    assert schedule.states[:2, 0].tolist() == [OperationState.DONE, OperationState.RUNNING]


@pytest.mark.parametrize(
    ("shop", "text", "said"),
    [
        (LINE, "job,machine / A,M1", "must be a saved schedule"),
        (LINE, "job,machine,start,end", "must hold a schedule"),
        (LINE, "job,machine,start,end / A,M1,0,5", "one row for each of M1, M2"),
        (LINE, "job,machine,start,end / A,M1,soon,5", "row 2, column 3 (start): must be a number"),
        (LINE, '{"schedule": [], "typo": 1}', "typo"),
        (ROUTED, f"{HEADER} / 1,A,10,Saw,0,5,0,late", "must be done, running or blank"),
        (ROUTED, f"{HEADER} / 1,A,10,Saw,0,5,0, / 2,A,10,Saw,5,9,0,", "must not be repeated"),
    ],
)
def test_what_is_no_schedule_is_refused(shop, text, said):
    with pytest.raises(flowtrim.InvalidInput) as caught:
        read_plan(io.StringIO(table(text)), shop)
    assert said in str(caught.value)
