"""The columns of an order book: dates, waits, second prices, modes and routes."""

import io
from datetime import UTC, datetime
from math import inf

import pandas as pd
import pytest

import flowtrim
from flowtrim import Mode, PriceStep
from tests.solver.files.texts import read, refusal, table, warned

WARSAW = {"start": "2027-03-26T14:00", "time_zone": "Europe/Warsaw"}


@pytest.mark.parametrize(
    "text",
    [
        "Job,Family,Release,Due,Deadline,Late fee,Cut,Cut min wait,Cut max wait,Sew,Sew limit,"
        "Sew unit cost,Sew second price above,Sew second price"
        " / A,red,1,20,30,4,5,2,3,7,3,10,1,25 / B,blue,,,,,6,,,-,,,,",
        "job,machine,duration,max_compression,unit_cost,above,second_unit_cost,min_wait,max_wait,"
        "release_time,due_time,deadline,tardiness_cost,family"
        " / A,Cut,5,,,,,2,3,1,20,30,4,red / A,Sew,7,3,10,1,25,,,,20,,,"
        " / B,Cut,6,,,,,,,,,,,blue / B,Sew,-,,,,,,,,,,,blue",
    ],
)
def test_every_field_in_a_wide_and_a_long_table(text):
    wanted = flowtrim.Instance.from_arrays(
        [[5, 7], [6, 0]],
        [[0, 3], [0, 0]],
        [[0, 10], [0, 0]],
        job_ids="AB",
        machine_names=["Cut", "Sew"],
        families=["red", "blue"],
        release_times=[1, 0],
        due_times=[20, None],
        deadlines=[30, None],
        tardiness_costs=[4, 0],
        min_waits=[[2, 0], [0, 0]],
        max_waits=[[3, None], [None, None]],
        price_steps=[[None, [PriceStep(1, 25)]], [None, None]],
        skipped=[[False, False], [False, True]],
    )
    assert read(table(text))[0].to_dict() == wanted.to_dict()


@pytest.mark.parametrize("heading", ["dueDate", "Ship by", "Promised", "Liefertermin", "Need date"])
def test_a_due_column_counts_only_if_that_is_asked(heading):
    text = table(f"Job,Cut,Sew,{heading} / A,1,2,9 / B,3,4,")
    shop, notes = read(text)
    assert (shop.due_times.tolist(), shop.tardiness_costs.tolist()) == ([9, inf], [0, 0])
    assert "--tardiness-cost or --hard-due-dates" in notes
    assert read(text, tardiness_cost=5)[0].tardiness_costs.tolist() == [5, 0]
    assert read(text, hard_due_dates=True)[0].deadlines.tolist() == [9, inf]


def test_due_times_and_their_price_follow_the_unit():
    text = table("Job,Cut (h),Sew (h),Due,Penalty per day / A,1,2,9,720")
    shop, _ = read(text, time_unit="minutes")
    assert (shop.due_times[0], shop.tardiness_costs[0]) == (540, 0.5)
    assert read(text, time_unit="minutes", tardiness_cost="120/h")[0].tardiness_costs[0] == 2
    assert "on the clock or in shifts" in refusal(text, shifts="Mon-Fri 6-22", **WARSAW)


@pytest.mark.parametrize(
    ("cell", "utc"),
    [
        ("2027-04-02 12:00", (4, 2, 10)),
        ("2027-04-02T12:00Z", (4, 2, 12)),
        ("2.4.2027 12:00", (4, 2, 10)),
        ("13/04/27", (4, 13, 22)),
        ("4/13/2027 3:00 PM", (4, 13, 13)),
        ("2-Apr", (4, 2, 22)),
        ("2027-04-02 00:00:00", (4, 2, 22)),
    ],
)
def test_dates(cell, utc):
    shop, _ = read(table(f"Job,Cut (h),Due / A,1,{cell}"), hard_due_dates=True, **WARSAW)
    assert shop.due_at == shop.deadline_at == (datetime(2027, *utc, tzinfo=UTC),)


def test_day_and_month_are_asked_for_unless_another_date_shows_them():
    text = "Job,Cut (h),Release / A,1,02/04/2027"
    assert "--date-order" in refusal(table(text), **WARSAW)
    april = datetime(2027, 4, 1, 22, tzinfo=UTC)
    assert read(table(text), date_order="dmy", **WARSAW)[0].release_at[0] == april
    assert read(table(f"{text} / B,1,13/04/2027"), **WARSAW)[0].release_at[0] == april
    assert read(table(f"{text} / B,1,04/13/2027"), **WARSAW)[0].release_at[0].month == 2


def test_dates_without_a_start_refuse_the_table_only_where_they_count():
    text = table("Job,Cut (h),Due date / A,1,2027-04-02")
    assert "--start" in warned(text)[1]
    assert "--start" in refusal(text, tardiness_cost=1)
    assert "--start" in warned(text.replace("Due date", "Deadline"))[1]


@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("Due", "2027-03-28 02:30", "does not exist"),
        ("Due", "2027-02-30", "must be a date"),
        ("Due", "14:00", "times of day"),
        ("Due", "46479", "dates as numbers"),
        ("Due,Penalty", "2027-04-02,5", "Penalty=tardiness_cost per day"),
        ("Latest start", "7", "the job's start, or its end"),
    ],
)
def test_moments_that_are_refused(columns, cells, said):
    assert said in refusal(table(f"Job,Cut (h),{columns} / A,1,{cells}"), **WARSAW)


def test_an_export_of_operations():
    text = table(
        "Order;Operation;Work Center;Setup;Unit;Machine time;Unit;Qty;UoM"
        " / 1001;0020;MILL;30;MIN;2;H;200;PC / 1001;0010;SAW;15;MIN;1,5;H;200;PC"
        " / 1001 Total;;;45;;3,5;;; / 1002;0010;MILL;30;MIN;3;H;50;PC"
    )
    shop, _ = read(text, time_unit="minutes", max_compression="10%", columns={"Qty": "ignore"})
    assert shop.machine_names == ("SAW", "MILL")
    assert shop.durations.tolist() == [[105, 150], [0, 210]]
    assert shop.skipped.tolist() == [[False, False], [True, False]]
    assert shop.max_compressions.tolist() == [[9, 12], [0, 18]]


def test_times_for_one_piece_are_multiplied():
    text = "Job,Seq,WC,Setup hrs,{},Qty / A,1,Saw,0.5,0.1,30 / A,2,Mill,1,0.2,30"
    assert read(table(text.format("Run hrs/pc")))[0].durations.tolist() == [[3.5, 7]]
    assert "Run hrs=duration per piece" in refusal(table(text.format("Run hrs")))


def test_a_misspelled_machine_is_refused():
    text = table("Job,Step,Machine,Hours / A,1,Cut,5 / A,2,Paint,3 / B,1,Cut,2 / B,2,Pain,1")
    assert "Paint and Pain, which may be one" in refusal(text)


@pytest.mark.parametrize(
    "rows", ["A,Cut,,5, / A,Cut,fast,3,60", "A,Cut,fast,3,160 / A,Cut,standard,5,100"]
)
def test_modes_are_further_rows_and_cost_what_they_add(rows):
    shop, _ = read(table(f"Job,Machine,Mode,Hours,Cost / {rows} / A,Sew,,4,"))
    assert (shop.durations.tolist(), shop.modes) == ([[5, 4]], (((Mode("fast", 3, 60),), ()),))


def test_machines_and_families_keep_their_first_spelling():
    shop, _ = read(table("Job,Machine,Hours,Family / A,Cut,1,Red / B,cut.,2,RED"))
    assert (shop.machine_names, shop.families) == (("Cut",), ("Red", "Red"))


def test_comments():
    shop, notes = read(table("# in minutes / # job,Cut,Sew / A,1,2 / # B,3,4 / #12,5,6 / # end"))
    assert (shop.job_ids, shop.machine_names) == (("A", "#12"), ("Cut", "Sew"))
    assert "row 4 (# B,3,4)" in notes


def test_a_frame_is_read_as_its_file_would_be():
    text = table("Job,Cut (h),Cut limit,Sew (h),Due / A,1.5,0.5,2,2027-04-02 / B,3,,4,")
    frame = pd.read_csv(io.StringIO(text), parse_dates=["Due"])
    wanted = read(text, **WARSAW)[0].to_dict()
    for each in (frame, frame.set_index("Job"), frame.convert_dtypes()):
        assert flowtrim.read(each, **WARSAW).to_dict() == wanted


def test_release_dates_need_a_start_only_if_they_differ():
    text = "Job,Cut,Release date / A,1,2027-04-02 / B,2,2027-04-0"
    assert "ignored: Release date" in read(table(f"{text}2"))[1]
    assert "--start DATE with --time-unit" in warned(table(f"{text}3"))[1]
    assert read(table(f"{text}3"), time_unit="hours", **WARSAW)[0].release_at[1] is not None


@pytest.mark.parametrize(
    ("source", "said"), [(pd.DataFrame(), "is empty"), (pd.Series([1, 2]), "or a DataFrame")]
)
def test_what_is_no_frame_of_jobs_is_refused(source, said):
    with pytest.raises(flowtrim.InvalidInput, match=said):
        flowtrim.read(source)
