"""The command on order books that are small enough to work out on paper."""

import json
from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Changeover, Comparison, Instance, MissedDeadline, Solution, Status
from flowtrim_cli.display.progress import SearchProgress
from flowtrim_cli.display.solution import solution_report

BOOK = Instance.from_arrays(
    [[4, 3], [2, 0]],
    [[1, 0], [0, 0]],
    [[2, 0], [0, 0]],
    job_ids=["A", "=B"],
    machine_names=["Cut", "Sew"],
    due_times=[5, 6],
    tardiness_costs=[10, 0],
    skipped=[[False, False], [False, True]],
    changeovers=[[Changeover(duration=2, cost=7)], []],
)
"""A goes first, is shortened by 1 and ends at 6, 1 late. After a changeover, B ends at 7."""


@pytest.fixture
def save(folder):
    def write(**changes):
        (folder / "book.json").write_text(json.dumps(replace(BOOK, **changes).to_dict()))

    write()
    return write


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("flags", ["", "--sequence A,=B"])
def test_without_a_goal_the_report_shows_every_cost_and_rule(cli, save, flags):
    status, *report = lines(cli(f"solve book.json {flags}").stdout)
    assert status.startswith("Status optimal: no schedule costs less")
    assert report[:4] == ["Cost 19", "shortening 2", "lateness 10 (2 late jobs)", "changeovers 7"]
    assert {
        "A 5 6 1 10",
        "=B 6 7 1 0",
        "=B [2] 5 - 7 * skipped",
        "* critical: any delay moves the finish, adds cost or breaks a rule; (+n) can slip by n",
        "Cut 7 2 0",
    } <= set(report)


def test_the_export_has_the_columns_of_an_order_book(cli, save, folder):
    cli("solve book.json -o plan.csv -o plan.xlsx")
    assert (folder / "plan.csv").read_text().splitlines() == [
        "position,job,machine,start,end,compression,cost,slack,critical,skipped,changeover,"
        "tardiness,cost_of_tardiness,family,release_time,due_time,deadline",
        "1,A,Cut,0,3,1,2,0,yes,no,0,0,0,,0,5,",
        "1,A,Sew,3,6,0,0,0,yes,no,0,1,10,,0,5,",
        "2,'=B,Cut,5,7,0,0,0,yes,no,2,1,0,,0,6,",
        "2,'=B,Sew,7,7,0,0,0,no,yes,0,0,0,,0,6,",
    ]


def test_a_queued_book_is_reported_with_its_prices(cli, cli_json, save, server, folder):
    assert "A 5 6 1 10" in lines(cli(f"submit book.json --wait --server {server}").stdout)
    batch = cli_json(f"submit book.json --deadline 9 --wait --server {server}")["id"]
    report = lines(cli(f"result {batch} --server {server} -o plan.csv -o plan.svg").stdout)
    assert {"changeovers 7", "A 5 6 1 10", "A Cut 4 3 1 2"} <= set(report)
    assert ",tardiness,cost_of_tardiness," in (folder / "plan.csv").read_text()


def test_an_answer_alone_shows_that_more_than_the_finish_binds(warm_kernels):
    shop = Instance.from_arrays([[1, 1], [5, 1]])
    for instance, order_book in ((shop, False), (replace(shop, deadlines=[2, None]), True)):
        report = solution_report(flowtrim.compress(instance, shop.job_ids, deadline=9))
        assert any("breaks a rule" in line for line in report) == order_book


@pytest.mark.parametrize("goal", ["", "--deadline 50", "--budget 500"])
def test_missed_deadlines_are_listed(cli, save, goal):
    save(deadlines=[4, None])
    report = lines(cli(f"solve book.json {goal}", code=3).stdout)
    assert report[0].endswith("meets every deadline")
    assert report[-2:] == ["Job Shortfall", "A 2"]


def test_a_budget_below_the_least_cost(cli, save):
    assert lines(cli("solve book.json --budget 18 --sequence A,=B", code=3).stdout) == [
        "Status infeasible: no schedule is within the budget, in the sequence given",
        "Budget 18",
        "Least cost no schedule costs less than 19",
    ]


@pytest.mark.parametrize(
    ("goal", "verdict"),
    [
        ("", "costs 59, so this one saves 40"),
        ("--deadline 8", "cannot meet the deadline: it ends at 10 at the earliest"),
        ("--budget 20", "exceeds the budget, or misses a job's own deadline"),
    ],
)
def test_the_comparison_gives_the_true_reason(cli, save, goal, verdict):
    report = cli(f"solve book.json --compare-with =B,A {goal}").stdout
    assert f"Present plan {verdict}" in lines(report)


@pytest.mark.parametrize("deadline", [None, 10])
def test_a_present_plan_that_ends_in_time_fails_on_a_job_of_its_own(deadline):
    present = Comparison(feasible=False, earliest_finish=10)
    report = solution_report(Solution(status=Status.UNKNOWN, deadline=deadline, comparison=present))
    assert report[-1].endswith("cannot meet every job's own deadline")


def test_a_sequence_that_misses_a_deadline_has_no_curve(cli, save, folder):
    save(deadlines=[6, None])
    assert "cannot meet" in cli("curve book.json --sequence =B,A -o curve.svg", code=3).stdout
    assert not (folder / "curve.svg").exists()


def test_bounds_judge_a_deadline_with_the_jobs_own(cli, save):
    save(deadlines=[4, None])
    assert "cannot be met" in cli("bounds book.json --deadline 50", code=3).stdout
    save(deadlines=[6, None])
    assert "can be met" in cli("bounds book.json --deadline 50").stdout


@pytest.mark.parametrize(
    ("known", "shown"),
    [
        ({"missed_deadlines": (MissedDeadline("A", 2),)}, "no schedule yet, 1 deadline missed"),
        ({"budget": 5, "lower_bound": 3}, "no schedule within the budget yet, cost bound 3"),
    ],
)
def test_progress_without_a_schedule(known, shown):
    progress = SearchProgress(log_lines=False)
    progress.on_progress(Solution(status=Status.UNKNOWN, **known))
    assert shown in progress.line()
