"""A doubt is warned of or refused, and the option that is named then gives the right reading."""

import pytest

from tests.solver.files.texts import read, refusal, table, warned

JOBS = "Door,5,7 / Lid,8,3 / Leg,4,9"
DURATIONS = [[5, 7], [8, 3], [4, 9]]
OPERATIONS = ["G,Weld,9", "G,Coat,7", "R,Weld,8", "R,Coat,5"]


def long(headings, *cells):
    rows = (f"{operation},{more}" for operation, more in zip(OPERATIONS, cells, strict=True))
    return table(" / ".join([f"Job,Machine,Time,{headings}", *rows]))


def wide(heading, *cells):
    rows = (f"{job},{cell}" for job, cell in zip(JOBS.split(" / "), cells, strict=True))
    return table(" / ".join([f"Job,Saw,Paint,{heading}", *rows]))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Out the door", (30, 22, 41)),
        ("Truck leaves (h)", (30, 22, 41)),
        ("Days to deliver", (3, 2, 6)),
        ("Days left", (3, 2, 6)),
        ("Steel in", (0, 4, 12)),
        ("Hot", (1, 0, 1)),
        ("Reams", (3, 2, 6)),
        ("Fold boxes", (3, 2, 6)),
        ("Label", (3, 2, 6)),
    ],
)
def test_a_column_that_may_be_a_machine(heading, cells):
    text = wide(heading, *cells)
    shop, said = warned(text)
    assert all(f'--column "{heading}={role}"' in said for role in ("duration", "ignore"))
    assert len(shop.machine_names) == (2 if heading in ("Fold boxes", "Label") else 3)
    assert read(text, columns={heading: "ignore"})[0].durations.tolist() == DURATIONS
    for role in ("duration", "machine"):
        assert read(text, columns={4: role})[0].durations[:, 2].tolist() == list(cells)


@pytest.mark.parametrize(
    ("heading", "cells", "role"),
    [
        ("Crash days", (1, 0, 2, 1), "max_compression"),
        ("Lower limit", (8, 7, 6, 4), "min_duration"),
        ("Squeeze", (1, 0, 2, 1), "max_compression"),
    ],
)
def test_a_limit_that_could_be_read_either_way(heading, cells, role):
    text = long(heading, *cells)
    assert role in warned(text)[1]
    assert read(text, columns={heading: role})[0].max_compressions.tolist() == [[1, 0], [2, 1]]


@pytest.mark.parametrize("heading", ["Extra cost", "Cost per shift", "Cost at best"])
def test_a_cost_that_could_be_a_price_or_a_sum(heading):
    text = long(f"Can crash by,{heading}", "1,80", "0,0", "2,60", "1,70")
    shop, said = warned(text)
    assert shop.unit_costs[1, 0] == 60
    assert f'--column "{heading}=extra_cost"' in said
    assert read(text, columns={heading: "extra_cost"})[0].unit_costs[1, 0] == 30
    assert read(text, columns={heading: "unit_cost"})[0].unit_costs[1, 0] == 60


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (f"{JOBS} / This week,17.2,19.1", 5),
        (f"{JOBS} /  / Weekend,40,30", 6),
        (f"{JOBS} / Free from,2,3", 5),
        (f"{JOBS} / Max,8,9", 5),
        (f"{JOBS} / Already on machine,1,2", 5),
        (f"{JOBS} / Total,17,19 / Last year,20,21", 6),
        (f"Week 12,17,19 / {JOBS}", 2),
        ("Door,5,7 / Lid,8,3 / Monday,13,10 / Leg,4,9", 4),
    ],
)
def test_a_row_that_may_be_a_job(text, row):
    text = table(f"Job,Saw,Paint / {text}")
    shop, said = warned(text)
    assert len(shop.job_ids) == 4
    assert f"--row {row}=job or --row {row}=ignore" in said
    assert read(text, rows={row: "ignore"})[0].durations.tolist() == DURATIONS
    assert len(read(text, rows={row: "job"})[0].job_ids) == 4


def test_a_crash_cost_alone_is_refused():
    text = long("Can crash by,Crash cost", "1,80", "0,0", "2,60", "1,70")
    assert '--column "Crash cost=extra_cost"' in refusal(text)
    assert read(text, columns={"Crash cost": "extra_cost"})[0].unit_costs[1, 0] == 30


def test_a_bare_cost_in_step_with_the_limit_may_be_a_sum():
    assert "Cost=extra_cost" in warned(long("Limit,Cost", "1,30", "0,0", "2,60", "3,90"))[1]


def test_a_limit_that_may_be_a_share():
    text = table("Job,Saw,Saw limit / A,50,0.2 / B,80,0.1")
    assert "max_compression in fractions" in warned(text)[1]
    shop, _ = read(text, columns={"Saw limit": "max_compression in fractions"})
    assert shop.max_compressions.tolist() == [[10], [8]]


def test_an_unknown_column_apart_from_the_machines():
    assert (
        "(Grace): holds numbers under a name that is not known"
        in warned(wide("Priority,Grace", "1,9", "2,5", "1,8"))[1]
    )


def test_step_numbers_do_not_pass_for_machines_beside_their_names():
    text = table("Job,Op,Bay,Hours / A,10,Cut,5 / A,20,Sew,3 / B,10,Sew,2 / B,20,Box,1")
    assert '--column "Bay=machine"' in warned(text)[1]
    assert read(text, columns={"Bay": "machine"})[0].durations.tolist() == [[5, 3, 0], [0, 2, 1]]


def test_a_header_of_numbers_under_an_unknown_corner():
    text = table(f"Widget,110,120 / {JOBS}")
    assert "=header" in warned(text)[1]
    assert read(text, rows={1: "header"})[0].machine_names == ("M110", "M120")


def test_a_role_may_name_its_machine_and_unit():
    text = table("Job,Saw (h),Paint (h),x,y / A,5,7,30,2")
    roles = {"x": "max_compression of Saw in minutes", "y": "unit_cost of saw per minute"}
    shop, _ = read(text, columns=roles, time_unit="hours")
    assert (shop.max_compressions.tolist(), shop.unit_costs.tolist()) == ([[0.5, 0]], [[120, 0]])


def test_blanks_skip_a_machine_only_if_that_is_said():
    text = table("Job,Saw,Paint / A,5, / B,-,3 / C,1,n/a")
    assert '--column "Paint=duration or skipped"' in refusal(text)
    shop, _ = read(text, columns={"Paint": "duration or skipped"})
    assert shop.skipped.tolist() == [[False, True], [True, False], [False, True]]


def test_a_long_table_under_unknown_headings():
    text = table("Job,Where,Hours / A,East,5 / A,West,3 / B,East,2 / B,West,1")
    assert '--column "Where=machine"' in refusal(text)
    assert read(text, columns={"Where": "machine"})[0].durations.tolist() == [[5, 3], [2, 1]]


@pytest.mark.parametrize("options", [{}, {"machines": "3,4"}])
@pytest.mark.parametrize(
    "head", ["Job,Qty,Saw (pcs/h),Paint (pcs/h)", "Pieces per hour / Job,Qty,Saw,Paint"]
)
def test_speeds_are_never_durations(head, options):
    assert "a speed" in refusal(table(f"{head} / A,300,10,60 / B,450,15,90"), **options)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": {"Glue": "ignore"}}, "--column: must give a heading"),
        ({"columns": {"Saw": "colour"}}, "--column: must give one of job, machine"),
        ({"columns": {"Saw": "duration in moons"}}, "--column: must give one of"),
        ({"columns": ["Saw=ignore"]}, "columns: must map"),
        ({"rows": {9: "ignore"}}, "--row: must give the number"),
        ({"rows": {2: "total"}}, "--row: must be one of"),
        ({"tardiness_cost": 5}, "--tardiness-cost: needs due times"),
        ({"hard_due_dates": True}, "--hard-due-dates: needs due times"),
    ],
)
def test_a_bad_option(options, said):
    assert refusal(table(f"Job,Saw,Paint / {JOBS}"), **options).startswith(said)


def test_rows_of_a_long_table_are_not_judged_as_whole_jobs():
    rows = "A,East,7,2 / A,West,3,1 / A,Yard,4,1 / B,East,5,1 / B,West,6,1 / B,Yard,9,1"
    text = table(f"Job,Where,Hours,Setup / {rows}")
    shop, _ = read(text, columns={"Where": "machine"})
    assert shop.durations.tolist() == [[9, 4, 5], [6, 7, 10]]


def test_either_advice_on_a_second_table_works():
    text = table(f"Job,Saw,Paint / {JOBS} /  / Last week / Job,Saw,Paint / Top,6,2 / Base,3,5")
    assert "--row 6-9=ignore to leave that out, or --row 6=ignore" in refusal(text)
    assert read(text, rows={"6-9": "ignore"})[0].durations.tolist() == DURATIONS
    assert len(read(text, rows={6: "ignore"})[0].job_ids) == 5


def test_a_bare_word_over_less_than_half_of_the_durations_may_be_either_limit():
    cells = (4, 3, 4, 2)
    assert "Rush=max_compression" in warned(long("Rush", *cells))[1]
    assert read(long("Rush time", *cells))[0].max_compressions.tolist() == [[5, 4], [4, 3]]


def test_a_doubt_about_one_limit_extends_to_those_worded_alike():
    text = table("Job,Saw,Saw rush,Paint,Paint rush / A,10,3,10,7 / B,8,2,12,8")
    assert "Paint rush=max_compression" in warned(text)[1]
    roles = {"Saw rush": "max_compression"}
    assert "Paint rush=max_compression" in warned(text, columns=roles)[1]
    roles["Paint rush"] = "max_compression"
    assert read(text, columns=roles)[0].max_compressions.tolist() == [[3, 7], [2, 8]]
