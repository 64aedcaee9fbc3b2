"""No column that could change the plan is left out in silence. The tables are model-labelled."""

from datetime import UTC, datetime

import pytest

from tests.solver.files.texts import read, refusal, table, warned
from tests.solver.files.workbooks import workbook

START = {"start": "2027-03-01T06:00"}


def beside(heading, first, second):
    return table(f"Job;Saw (h);Mill (h);{heading} / A;5;3;{first} / B;9;1;{second}")


@pytest.mark.parametrize(
    ("heading", "first", "second", "said"),
    [
        ("Steel", "2027-04-02", "2027-04-05", "Steel=release_time"),
        ("Planned finish", "2027-04-02", "2027-04-05", "Planned finish=due_time"),
        ("Due week", 12, 14, "Due week=due_time in week_numbers"),
        ("Due", "soon", "ASAP", "words that are not understood"),
        ("Situation", "Cancelled", "Late", "Situation=state"),
        ("% complete", "50%", "0%", "how much is done"),
        ("Hold", "QA", "", "on hold"),
        ("Line", "North", "South", "own machines"),
        ("Press", "IMM-1", "IMM-2", "own machines"),
        ("Way", "Saw>Mill", "Mill>Saw", "own machines"),
        ("Glue", "10-12", "5-6", "not written as numbers"),
    ],
)
def test_a_column_that_could_change_the_plan(heading, first, second, said):
    text = beside(heading, first, second)
    shop, told = warned(text, **START)
    assert shop.durations.tolist() == [[5, 3], [9, 1]]
    assert said in told
    assert said in refusal(text, strict=True, **START)
    assert read(text, columns={heading: "ignore"}, strict=True, **START)[0].job_ids == ("A", "B")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Customer", "Ash", "Elm"), ("Order date", "2027-02-02", "2027-02-05"), ("Line", "L1", "L1")],
)
def test_one_that_could_not(heading, first, second):
    assert f"ignored: {heading}" in read(beside(heading, first, second), **START)[1]


@pytest.mark.parametrize(
    ("first", "second", "role", "days"),
    [
        ("12 marca 2027", "3 kwietnia 2027", "", [(3, 12), (4, 3)]),
        ("12. März", "3. Mai", "", [(3, 12), (5, 3)]),
        ("12 de marzo de 2027", "3 de mayo de 2027", "", [(3, 12), (5, 3)]),
        ("3月12日", "2027年5月3日", "", [(3, 12), (5, 3)]),
        ("25/03", "03/05", "", [(3, 25), (5, 3)]),
        ("KW 10", "2027-W12", "", [(3, 14), (3, 28)]),
        (10, 12, "due_time in week_numbers", [(3, 14), (3, 28)]),
    ],
)
def test_dates_as_people_write_them(first, second, role, days):
    shop, _ = read(beside("Due", first, second), columns={"Due": role} if role else {}, **START)
    assert list(shop.due_at) == [datetime(2027, m, day + 1, tzinfo=UTC) for m, day in days]


def test_numbers_that_could_be_days_and_months():
    text = beside("Due", "14.03", "15.11")
    shop, said = warned(text, **START)
    assert shop.due_times.tolist() == [14.03, 15.11]
    assert "--decimal ," in said
    assert read(text, decimal=",", **START)[0].due_at[1] == datetime(2027, 11, 16, tzinfo=UTC)


def test_each_machine_may_have_a_column_of_units():
    text = table("Job,Mix,Mix unit,Pack,Cure,Cure unit / A,30,min,7,2,h / B,1,h,8,90,min")
    assert "--time-unit" in refusal(text)
    assert read(text, time_unit="minutes")[0].durations.tolist() == [[30, 7, 120], [60, 8, 90]]


def test_a_rate_in_minutes_for_each_piece_is_a_time():
    text = table("Job,Machine,Run rate (min/unit),Qty / A,Saw,2,10 / A,Mill,3,10")
    assert read(text)[0].durations.tolist() == [[20, 30]]


def test_a_sheet_of_changeovers_that_is_not_understood():
    sheets = {"Jobs": [["Job", "Saw"], ["A", 5], ["B", 3]], "Setups": [["Red", 5], ["Blue", 9]]}
    assert "may hold changeovers" in warned(workbook(sheets), sheet="Jobs")[1]
    assert read(workbook(sheets), sheet="Jobs", changeovers="none")[0].job_ids == ("A", "B")
