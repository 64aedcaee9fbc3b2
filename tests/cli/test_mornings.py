"""Plants, replanning and quotes on the command line."""

import json
import re
from dataclasses import replace

import pytest

from tests.solver.reports.samples import PLANT, small_plant

BRIEFLY = "--max-iterations 30"
MORNING = f"plant.json --previous plan.json --now 2.5 --as-planned {BRIEFLY}"


@pytest.fixture(autouse=True)
def plant(cli, folder):
    (folder / "plant.json").write_text(json.dumps(small_plant().to_dict()))
    return cli(f"solve plant.json {BRIEFLY} -o plan.json -o plan.csv -o plan.xlsx").stdout


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_a_plants_report_has_each_machines_work(plant):
    for row in (
        ["machines", "7"],
        ["Frame", "0", "7", "Saw, Press 1"],
        ["Saw", "1", "Frame", "1", "0", "2"],
        ["2", "Cabinet", "1", "7", "9", "after Frame, Door"],
        ["Crew", "2", "2", "2", "44.4%", "1"],
    ):
        assert row in rows(plant)


def test_the_example_plant_is_solved_and_a_long_report_is_cut_short(cli):
    printed = cli("solve conveyor_works.json --max-iterations 1 -o works.csv").stdout
    assert "more operations: --output plan.html has each work list" in printed
    assert "is valid" in cli("check conveyor_works.json works.csv").stdout


@pytest.mark.parametrize("saved", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_saved_plan_is_priced_compared_and_mended(cli, cli_json, saved):
    assert (
        "with the machines and orders given" in cli(f"solve plant.json --sequence {saved}").stdout
    )
    found = cli_json(f"solve plant.json {BRIEFLY} --compare-with {saved} --previous {saved}")
    assert (found["comparison"]["cost"], found["changes"]) == (12, 0)


def test_a_morning_as_planned_can_be_checked(cli):
    printed = rows(cli(f"solve {MORNING} --freeze-until 8 --change-cost 1 -o next.csv").stdout)
    assert ["Progress", "1 operation done and 2 running"] in printed
    assert ["Frozen", "1 operation"] in printed
    cli("check plant.json next.csv --previous plan.json --now 2.5 --as-planned")
    cli("check plant.json next.csv", code=3)


def test_a_lines_timetable_marks_progress_and_leaves_out_finished_jobs(cli):
    line = "solve print_shop.csv --deadline 70"
    cli(f"{line} --sequence Diary,Cookbook,Atlas,Flyer,Manual,Menu,Yearbook -o line.json")
    printed = cli(f"{line} --previous line.json --now 17 --as-planned {BRIEFLY}").stdout
    assert re.search(r"^Cookbook +done +17 - \d+ running$", printed, re.MULTILINE)
    assert "Diary" not in printed


def test_a_day_begins_now_and_ends_a_freeze(cli, cli_json, folder):
    document = replace(small_plant(), calendar=PLANT).to_dict()
    (folder / "dated.json").write_text(json.dumps(document))
    line = f"solve dated.json --previous plan.json {BRIEFLY}"
    assert cli_json(f"{line} --now 2027-03-29")["now"] == 8
    assert ["Frozen", "4 operations"] in rows(cli(f"{line} --freeze-until 2027-03-26").stdout)


def test_deadlines_that_cannot_be_met_are_missed_on_request(cli, folder):
    line = f"solve orders.csv --column Deadline=deadline {BRIEFLY}"
    (folder / "orders.csv").write_text("Job,Saw,Deadline\nA,4,3\n")
    cli(line, code=3)
    assert ["Missed deadlines", "1 job, by 1 in all"] in rows(
        cli(f"{line} --relax-deadlines").stdout
    )


def test_a_quote_is_a_short_table(cli):
    printed = cli(f"quote plant.json --job Door --offers 2 {BRIEFLY} -o quote.json").stdout
    assert rows(printed)[-2][:3] == ["Offer", "Finish", "Extra cost"]
    assert rows(printed)[-1] == ["1", "3", "7", "none"]
    assert "not a quote" in cli("solve plant.json --previous quote.json", code=2).stderr
    cli(f"quote plant.json --job Door --deadline 1 {BRIEFLY}", code=3)


def test_a_service_replans_and_quotes_as_this_process_does(cli, cli_json, folder, server):
    for line in (
        f"solve {MORNING} --freeze-until 8 --change-cost 1 --relax-deadlines",
        f"quote {MORNING} --job Cabinet",
        "solve plant.json --sequence plan.csv",
    ):
        here, there = (cli(each).stdout for each in (line, f"{line} --server {server}"))
        assert re.sub(r"[\d.]+ s\b", "", there) == re.sub(r"[\d.]+ s\b", "", here)
    (run,) = cli_json(f"submit {MORNING} --job Cabinet --wait --server {server}")["runs"]
    assert "1 offer" in cli(f"status {run['id']} --server {server}").stdout
    result = f"result {run['id']} --server {server}"
    assert "Extra cost" in cli(f"{result} -o quote.csv").stdout
    assert (folder / "quote.csv").read_text().splitlines()[1].startswith("1,Cabinet,9,")
    cli(f"{result} -o quote.png", code=2)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("solve plant.json --as-planned --now 1", "--as-planned needs --previous"),
        ("solve plant.json --as-planned --previous plan.json", "--as-planned needs --now"),
        ("solve plant.json --freeze-until 3", "--freeze-until needs --previous"),
        ("solve plant.json --now tomorrow", "--now must be a number, or a date"),
        ("solve plant.json --now 2027-03-29", "--now .*needs a calendar"),
        ("solve plant.json --now -1", "--now must be from 0"),
        ("solve plant.json --previous plan.json --change-cost -1", "--change-cost must not be"),
        ("solve plant.json --sequence plan.json --relax-deadlines", "cannot be given with --seq"),
        ("solve conveyor_works.json --sequence plan.json", "--sequence must name only the inst"),
        ("bounds plant.json --previous plan.json", "--previous has no effect"),
        ("quote plant.json --job Lid", "--job must be the id of a job"),
        ("quote plant.json --job Door -o quote.svg", "--output must end in one of"),
        ("submit plant.json --offers 2", "--offers needs --job"),
    ],
)
def test_a_mistake_names_its_flag(cli, line, error):
    assert re.search(error, cli(line, code=2).stderr)
