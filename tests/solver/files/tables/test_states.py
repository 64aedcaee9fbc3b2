"""What is done, running or cancelled. The tables are model-labelled."""

import pytest

from flowtrim import OperationProgress, OperationState
from tests.solver.files.texts import read, refusal, table, warned

DONE = OperationProgress(OperationState.DONE)


def long(rows, more="Status"):
    return table(f"Job,Op,Machine,Minutes,{more} / {rows}")


def test_operations_are_done_or_running():
    rows = "A,1,Saw,5,done, / A,2,Mill,30,in progress,0.25 / B,1,Saw,9,, / B,2,Mill,1,open,"
    shop, _ = read(long(rows, "Status,Remaining (h)"))
    running = OperationProgress(OperationState.RUNNING, remaining=15)
    assert shop.progress == ((DONE, running), (None, None))


def test_finished_jobs_and_cancelled_rows_are_left_out_and_told():
    rows = "A,1,Saw,5,done / A,2,Mill,3,done / B,1,Saw,,cancelled / ,2,Mill,1,open / C,1,Saw,4,open"
    rows += " / C,2,Mill,2,open"
    shop, notes = read(long(rows))
    assert shop.job_ids == ("B", "C")
    assert "left out as done: A" in notes
    assert "some operations of: B" in notes


def test_an_orders_state_may_stand_on_its_first_row():
    rows = "A,1,Saw,5,cancelled / ,2,Mill,3, / B,1,Saw,9,open / ,2,Mill,1,"
    assert read(long(rows))[0].job_ids == ("B",)


def test_running_work_without_its_remainder_is_warned_of():
    shop, said = warned(long("A,1,Saw,5,started / A,2,Mill,3,started / B,1,Saw,9, / B,2,Mill,1,"))
    assert not any(map(any, shop.progress))
    assert "running in 1 job (A)" in said


def test_unknown_words_are_named():
    shop, said = warned(table("Job,Saw,Status / A,5,TECO / B,3,open"))
    assert shop.job_ids == ("A", "B")
    assert "(TECO)" in said


def test_a_log_of_finished_jobs_is_still_planned():
    text = table("Job,Saw,Status / A,5,done / B,3,done")
    assert warned(text)[0].job_ids == ("A", "B")
    assert "nothing to plan" in refusal(text, columns={"Status": "state"})


@pytest.mark.parametrize("mark", ["x", "yes", "2027-03-01"])
def test_a_tick_for_one_machine(mark):
    text = table(f"Job,Saw (h),Saw done,Mill (h) / A,5,{mark},3 / B,9,,1")
    assert '--column "Saw done=state of Saw"' in warned(text)[1]
    assert read(text, columns={3: "state of Saw"})[0].progress == ((DONE, None), (None, None))
