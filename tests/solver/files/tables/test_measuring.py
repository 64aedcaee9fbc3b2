import pytest

from tests.solver.files.texts import read, refusal, table


@pytest.mark.parametrize(
    ("text", "options", "first_job"),
    [
        ("job,Cut,Sew / A,1.250,2 / B,3,4", {}, [1.25, 2]),
        ("job;Cut;Sew / A;1.250;2,5 / B;3;4", {}, [1250, 2.5]),
        ("job;Cut;Sew / A;1,250;2,5 / B;3;4", {}, [1.25, 2.5]),
        ("job;Cut;Sew / A;1,250;2 / B;3;4", {"decimal": "."}, [1250, 2]),
        ("job,Cut (h),Sew (h) / A,1:30,2 / B,3,4", {}, [1.5, 2]),
        ("job,Cut [mm:ss],Sew [mm:ss] / A,1:30,2:00 / B,3:00,4:00", {}, [1.5, 2]),
        ("job,Cut,Sew / A,1:30,2 / B,3,4", {"time_unit": "min"}, [90, 2]),
        ("job,Cut,Sew / A,0:00,2 / B,3,4", {}, [0, 2]),
        ("job,Cut,Sew / A,5 min,2 min / B,3 min,4 min", {}, [5, 2]),
        ("job,Cut (h),Sew (min) / A,1,30 / B,3,4", {"time_unit": "hours"}, [1, 0.5]),
        ("job,Cut,Sew / ,h,min / A,1,30 / B,3,4", {"time_unit": "minutes"}, [60, 30]),
        ("job,Cut,Sew,Unit / A,1,2,h / B,3,4,min", {"time_unit": "minutes"}, [60, 120]),
    ],
)
def test_marks_and_units(text, options, first_job):
    assert read(table(text), **options)[0].durations[0].tolist() == first_job


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("job;Cut;Sew / A;1.250;2 / B;3;4", "--decimal"),
        ('job,Cut,Sew / A,"1,250",2 / B,3,4', "--decimal"),
        ("job,Cut,Sew / A,1:30,2 / B,3,4", "--time-unit"),
        ("job,Cut (min),Sew (min) / A,1:30,2 / B,3,4", "--time-unit"),
        ("job,Cut,Sew / A,30 min,2 / B,3,4", "--time-unit"),
        ("job,Cut (h),Sew (min) / A,1,30 / B,3,4", "--time-unit"),
        ("job,Cut,Sew,Unit / A,1,2,h / B,3,4,min", "--time-unit"),
    ],
)
def test_a_doubt_names_its_option(text, option):
    assert option in refusal(table(text))


def test_a_price_follows_the_unit_of_time():
    text = table("job,Cut (min),Cut limit,Cut cost ($/h) / A,90,30,120")
    shop, notes = read(text)
    assert (shop.max_compressions[0, 0], shop.unit_costs[0, 0]) == (30, 2)
    assert "2 per minute" in notes
    shop, _ = read(text, time_unit="hours")
    assert (shop.max_compressions[0, 0], shop.unit_costs[0, 0]) == (0.5, 120)


def test_every_bad_cell_is_reported_with_its_place():
    said = refusal(table("job,Cut,Sew / A,-1,2 /  / B,3, / C,#REF!,$4 / D,1e16,1"))
    assert sorted(said.splitlines()) == [
        "input, row 2, column 2 (Cut) (job 'A'): must not be negative, got '-1'",
        "input, row 4, column 3 (Sew) (job 'B'): "
        "must be a number, or a dash if the job skips it; "
        "if a blank means that, give --column \"Sew=duration or skipped\", got ''",
        "input, row 5, column 2 (Cut) (job 'C'): must be a number, got '#REF!'",
        "input, row 5, column 3 (Sew) (job 'C'): must be a time, got '$4'",
        "input, row 6, column 2 (Cut) (job 'D'): must be at most 1e15, got '1e16'",
    ]
