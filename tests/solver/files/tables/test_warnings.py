"""Tables that an earlier release read rightly, though they look like ones that it misread."""

import io
from math import inf

import pytest

import flowtrim
from tests.solver.files.texts import read, refusal, table, warned

DURATIONS = [[40, 90], [20, 25]]


def wide(headings, first, second):
    return table(f"Order,Cut,Weld,{headings} / A,40,90,{first} / B,20,25,{second}")


def long(headings, first, second, time="Time"):
    rows = f"A,Cut,40,{first} / A,Weld,90,{first} / B,Cut,20,{second} / B,Weld,25,{second}"
    return table(f"Order,Machine,{time},{headings} / {rows}")


def is_plain(shop):
    wanted = flowtrim.Instance.from_arrays(DURATIONS, job_ids="AB", machine_names=["Cut", "Weld"])
    return shop.to_dict() == wanted.to_dict()


def test_a_warning_points_at_the_caller_and_is_no_note():
    notes, text = [], wide("Deadline", "Mon", "Fri")
    with pytest.warns(flowtrim.InputWarning, match="without Deadline") as caught:
        flowtrim.read(io.StringIO(text), on_note=notes.append)
    assert caught[0].filename == __file__
    assert notes[0] == "2 jobs on Cut, Weld; ignored: Deadline"
    assert "--column" not in "".join(notes)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("columns", "said"),
    [
        (("Deadline", "2027-03-04", "2027-03-05"), "--start DATE"),
        (("Released", "2027-02-21", "2027-02-22"), "--start DATE"),
        (("Due date,Penalty", "2027-03-04,50", "2027-03-05,30"), "--start DATE"),
        (("Deadline", "Mon", "Fri"), "must be a number"),
        (("Deadline", "14:00", "16:00"), "times of day"),
        (("Deadline", 2, 3), "Deadline=deadline in days"),
        (("Due", 2, 3), "Due=due_time in days"),
        (("Deadline (days)", 2, 3), "--time-unit"),
        (("Deadline,Frist", "200,200", "300,300"), "gives the deadline again"),
        (("Penalty", 50, 30), "HEADING=due_time"),
        (("Latest start date", "2027-03-04", "2027-03-05"), "the job's start, or its end"),
        (("Setup", "special", "usual"), "holds text"),
        (("Qty,Unit", "5,h", "7,pcs"), "other units"),
        (("Qty,Unit", "500,m", "700,m"), "metres or minutes"),
    ],
)
def test_a_column_that_cannot_be_used_is_left_out(layout, columns, said):
    shop, warnings = warned(layout(*columns))
    assert is_plain(shop)
    assert said in warnings
    assert is_plain(
        read(layout(*columns), columns=dict.fromkeys(columns[0].split(","), "ignore"))[0]
    )


@pytest.mark.parametrize("options", [{"hard_due_dates": True}, {"columns": {"Due": "due_time"}}])
def test_a_column_that_an_option_counts_on_is_not_left_out(options):
    assert "--start DATE" in refusal(wide("Due", "2027-03-04", "2027-03-05"), **options)


def test_a_deadline_in_days_is_converted_once_that_is_said():
    options = {"columns": {"Deadline": "deadline in days"}, "time_unit": "minutes"}
    assert read(wide("Deadline", 2, 3), **options)[0].deadlines.tolist() == [2880, 4320]


def test_a_deadline_that_only_some_jobs_miss_is_kept():
    shop, said = warned(wide("Deadline", 100, 300))
    assert shop.deadlines.tolist() == [100, 300]
    assert "too early for 1 job " in said
    assert read(wide("Deadline", 130, ""))[0].deadlines.tolist() == [130, inf]


def test_a_quantity_in_metres_changes_no_time():
    assert is_plain(warned(wide("Qty,Unit", "100,pcs", "50,m"), time_unit="hours")[0])
    assert is_plain(warned(wide("Qty,Unit", "100,m", "50,m"), time_unit="hours")[0])
    assert is_plain(warned(wide("Reel", "100 m", "50 m"), time_unit="hours")[0])


def test_m_beside_times_is_minutes():
    assert read(long("Unit", "m", "m"), time_unit="seconds")[0].durations[0, 0] == 2400
    assert warned(long("Unit,Qty", "m,5", "m,7"), time_unit="seconds")[0].durations[0, 0] == 2400


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (long("Qty ordered", 100, 50), "Qty ordered=quantity"),
        (long("Run hrs", 3, 4), "several columns of times"),
        (long("Setup team", 2, 1), "not understood"),
        (long("Threshold", 2, 1), "half of a second price"),
        (long("Qty", 5, 7, time="Cycle time"), "Qty=quantity"),
        (long("Qty", 5, 7, time="Oven time per load"), "duration per piece"),
        (long("Customer", "Ash", "Elm", time="Time per unit"), "HEADING=quantity"),
        (long("Resource", "Hall", "Hall"), "divide the work differently"),
    ],
)
def test_a_long_table_keeps_its_times(text, said):
    shop, told = warned(text)
    assert is_plain(shop)
    assert said in told


def test_two_machines_under_one_step_are_visited_in_the_rows_order():
    text = table("Job,Step,Machine,Time / A,1,Cut,5 / A,2,Sew,3 / A,2,Box,1")
    shop, said = warned(text)
    assert shop.machine_names == ("Cut", "Sew", "Box")
    assert "--machines" in said
    assert read(text, machines="Cut,Box,Sew")[0].durations.tolist() == [[5, 1, 3]]


def test_the_plainer_of_two_costs_is_the_price():
    shop, _ = read(long("Limit,Cost,Freight cost", "2,15,99", "3,10,99"))
    assert shop.unit_costs.tolist() == [[15, 15], [10, 10]]


def test_a_deep_cut_is_read_as_its_heading_says():
    shop, said = warned(table("Job,Cut,Cut crash time / A,10,3 / B,12,4"))
    assert shop.max_compressions.tolist() == [[7], [8]]
    assert "Cut crash time=max_compression" in said


def test_a_slow_last_machine_is_a_machine():
    shop, said = warned(table("Auftrag,Sägen,Drehen,Härten / W1,12,45,240 / W2,20,70,360"))
    assert shop.durations.tolist() == [[12, 45, 240], [20, 70, 360]]
    assert "Härten=ignore" in said


@pytest.mark.parametrize("name", ["Gauge", "Routing", "Charge", "Output", "Setting"])
def test_a_machine_whose_name_has_another_meaning(name):
    text = table(f"Job,Cut,{name},Weld / A,4,5,9 / B,2,3,6")
    assert warned(text)[0].machine_names == ("Cut", name, "Weld")
    text = table(f"Job,Cut (h),{name} (h) / A,4,5 / B,2,3")
    assert read(text)[0].machine_names == ("Cut", name)


@pytest.mark.parametrize("name", ["Wash/Dry", "Buffer", "Window fit", "Weight check"])
def test_a_machine_with_a_suspect_word_in_its_name(name):
    assert warned(wide(name, 30, 15))[0].machine_names == ("Cut", "Weld", name)


def test_a_title_that_is_only_a_unit_converts_with_a_warning():
    shop, said = warned(table("Days / Order,Cut,Weld / A,1,2 / B,3,4"), time_unit="hours")
    assert shop.durations.tolist() == [[24, 48], [72, 96]]
    assert '--column "Cut=duration in hours"' in said


def test_a_row_that_adds_up_the_times_but_has_its_own_quantity_is_a_job():
    text = "Job,Qty,Cut,Weld / Door,95,9,4 / Lid,70,5,8 / Leg,30,5,3 / Top,{},19,15"
    assert warned(table(text.format(60)))[0].job_ids == ("Door", "Lid", "Leg", "Top")
    assert warned(table(text.format(195)))[0].job_ids == (
        "Door",
        "Lid",
        "Leg",
    )


def test_a_machine_named_for_a_condition_keeps_its_limit():
    shop, _ = read(table("Job,Cut (h),Temp cycle (h),Temp cycle limit / A,9,4,1"))
    assert shop.max_compressions.tolist() == [[0, 1]]


def test_a_unit_in_passing_converts_nothing():
    text = table("Opening hours / Order,Cut,Weld / A,40,90 / B,20,25")
    shop, said = warned(text, time_unit="minutes")
    assert is_plain(shop)
    assert '--column "Cut=duration in hours"' in said
    hours = dict.fromkeys(["Cut", "Weld"], "duration in hours")
    assert read(text, time_unit="minutes", columns=hours)[0].durations[0, 0] == 2400


@pytest.mark.parametrize("label", ["Hours per shift", "Capacity", "Available hours"])
def test_what_no_job_is_called_is_still_refused(label):
    assert "--row 4=ignore" in refusal(table(f"Job,Cut,Weld / A,4,9 / B,2,6 / {label},8,8"))


def test_the_advice_on_a_time_for_an_unknown_amount_keeps_the_quantity():
    text = table("Pedido,Cantidad,Corte (min/kpl),Costura (min/kpl) / A,10,2,3 / B,20,1,4")
    assert '--column "Corte (min/kpl)=duration per piece"' in warned(text)[1]
    each = dict.fromkeys([3, 4], "duration per piece")
    assert read(text, columns=each)[0].durations.tolist() == [[20, 30], [20, 80]]
