import inspect
import json
import re
from dataclasses import fields

import pytest

import flowtrim
from flowtrim_cli.display.text import MOST_ROWS, rows_left_out
from flowtrim_cli.flags.reading import Reading
from tests.client.answers import timeless

AS_LISTED = "Atlas,Cookbook,Diary,Flyer,Manual,Menu,Yearbook"
SOLVE = "solve print_shop.csv"


def sequence(solution):
    return [job["jobId"] for job in solution["schedule"]]


def has_row(result, *cells):
    return list(map(str, cells)) in [re.split(r"  +", line) for line in result.stdout.splitlines()]


def test_bounds(cli_json):
    bounds = cli_json("bounds print_shop.csv --deadline 50")
    assert (bounds["compressedMakespan"], bounds["nominalMakespan"]) == (42, 62)
    assert bounds["feasibility"] == "SOLUTION_STATUS_FEASIBLE"


def test_bounds_of_a_deadline_that_cannot_be_met(cli):
    assert has_row(
        cli("bounds print_shop.csv --deadline 41", code=3), "Deadline 41", "cannot be met"
    )


def test_a_printed_compressed_makespan_is_a_feasible_deadline(cli, folder):
    (folder / "thirds.csv").write_text(f"Job,Cut,Sew\nA,{1000 / 3!r},{1 / 7!r}\nB,{2 / 3!r},0.1\n")
    printed = re.search(r"Compressed makespan +([\d.]+)", cli("bounds thirds.csv").stdout)[1]
    cli(f"solve thirds.csv --deadline {printed}")


def test_the_answer_goes_to_stdout_and_the_notes_to_stderr(cli):
    result = cli(f"{SOLVE} --deadline 52")
    assert result.stderr.startswith("7 jobs on Printing, Binding\n")
    assert result.stdout.startswith("Status ")
    assert has_row(result, "Cost", 250)
    assert has_row(result, "Finish", "52 (deadline 52)")
    assert has_row(result, "Manual", "Printing", 10, 6, 4, 80)
    assert has_row(result, "Printing", 50, 2)


def test_json_is_the_solution_of_the_library(cli_json):
    printed = cli_json(f"{SOLVE} --deadline 52 --method heuristic --seed 3")
    solved = flowtrim.solve(
        flowtrim.read("print_shop.csv"), deadline=52, method="heuristic", seed=3
    )
    assert timeless(printed) == timeless(solved)


def test_budget(cli):
    result = cli(f"{SOLVE} --budget 250")
    assert has_row(result, "Cost", "250 (budget 250)")
    assert has_row(result, "Finish", 52)


def test_an_infeasible_deadline_is_explained(cli):
    result = cli(f"{SOLVE} --deadline 40", code=3)
    assert has_row(result, "Earliest finish", "42, with everything shortened")
    assert has_row(result, "Shortfall", 2)
    assert has_row(result, "Bottleneck", "Printing")


def test_a_file_without_limits_points_to_the_flags_that_supply_them(cli):
    assert "--max-compression" in cli("solve furniture_line.csv --deadline 400", code=3).stderr


def test_a_given_sequence_is_kept(cli, cli_json, folder):
    line = f"{SOLVE} --deadline 52 --sequence {AS_LISTED}"
    solution = cli_json(line)
    assert (sequence(solution), solution["cost"]) == (AS_LISTED.split(","), 465)
    assert "in the sequence given" in cli(line, "-o", "plan.html").stdout
    assert "optimal, in the sequence given" in (folder / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("verb", ["solve --deadline 52", "curve --points 2", "bounds"])
def test_a_report_says_that_a_prefix_was_fixed(cli, verb):
    assert "with the first job as given" in cli(f"{verb} print_shop.csv --fixed-prefix Menu").stdout


@pytest.mark.parametrize(
    ("goal", "said"),
    [
        ("--deadline 52", "costs 465, so this one saves 215"),
        ("--deadline 42", "cannot meet the deadline: it ends at 45 at the earliest"),
        ("--budget 465", "ends at 52 for a cost of 465"),
    ],
)
def test_comparison_with_the_present_sequence(cli, goal, said):
    assert has_row(cli(f"{SOLVE} {goal} --compare-with {AS_LISTED}"), "Present plan", said)


def test_replanning_from_a_saved_solution(cli, cli_json):
    cli(f"{SOLVE} --deadline 52 -o plan.json")
    again = cli_json(
        f"{SOLVE} --deadline 58 --start-from plan.json --compare-with plan.json "
        "--fixed-prefix Menu,Diary --ready-time Binding=12"
    )
    assert sequence(again)[:2] == ["Menu", "Diary"]
    assert again["schedule"][0]["operations"][1]["start"] == 12
    assert again["comparison"]["feasible"]


def test_a_sequence_from_a_text_file_or_with_quoted_ids(cli_json, folder):
    (folder / "jobs.csv").write_text('Job,Cut,Sew\n"Red, large",1,2\n007,2,1\n')
    (folder / "order.txt").write_text("007\nRed, large\n")
    for given in ("order.txt", '007, "Red, large"'):
        solution = cli_json("solve jobs.csv --deadline 9 --sequence", given)
        assert sequence(solution) == ["007", "Red, large"]


def test_limits_and_costs_for_all_machines_or_one(cli_json):
    table = "Job,Cut,Sew\nA,10,20\n"
    flags = "--max-compression 20% --max-compression Cut=1 --unit-cost 3 --unit-cost Sew=5"
    solution = cli_json(f"solve - --deadline 25 {flags}", stdin=table)
    assert solution["cost"] == 1 * 3 + 4 * 5
    cli_json(f"solve - --deadline 24.9 {flags}", stdin=table, code=3)


def test_every_keyword_of_read_is_a_flag():
    keywords = set(inspect.signature(flowtrim.read).parameters) - {"source", "on_note"}
    assert {field.name for field in fields(Reading)} == keywords


def test_machines_are_chosen_and_ordered(cli_json):
    solution = cli_json("solve furniture_line.csv --budget 0 --machines Assembly,Cutting")
    assert [load["name"] for load in solution["machines"]] == ["Assembly", "Cutting"]


def test_a_large_schedule_is_cut_short_with_a_pointer_to_the_export(cli):
    shop = cli("generate uniform --jobs 200 --seed 1").stdout
    printed = cli("solve - --budget 0", stdin=shop).stdout
    assert "... and 170 more jobs: --output plan.csv saves them all" in printed
    assert len(printed.splitlines()) < 60


def test_an_unproved_answer_shows_its_gap_and_why_it_stopped(cli, endless):
    printed = cli(f"solve {endless} --max-iterations 1").stdout
    assert re.search(r"Status +feasible, gap [\d.]+%: no schedule costs less than", printed)
    assert re.search(r"Stopped +at the iteration limit", printed)


def test_curve_at_even_points_and_at_given_deadlines(cli, cli_json):
    points = cli_json("curve print_shop.csv --points 3")["points"]
    assert [(p["deadline"], p["cost"]) for p in points] == [(42, 1120), (52, 250), (62, 0)]
    assert has_row(cli("curve print_shop.csv --deadlines 52,40"), "", 40, "-", "-", "infeasible")
    cli("curve print_shop.csv --deadlines 40", code=3)


def test_curve_of_one_sequence(cli, cli_json):
    line = f"curve print_shop.csv --sequence {AS_LISTED}"
    exact = flowtrim.sequence_curve(flowtrim.read("print_shop.csv"), AS_LISTED.split(","))
    assert cli_json(line) == exact.to_dict()
    assert len(cli(line).stdout.splitlines()) == len(exact.points) + 2


def test_check(cli, cli_json, folder):
    assert "7 jobs on 2 machines" in cli("check print_shop.csv").stdout
    plan = cli_json(f"{SOLVE} --deadline 52 -o plan.json")
    assert cli_json("check print_shop.csv plan.json")["cost"] == 250
    (folder / "plan.json").write_text(json.dumps(plan | {"cost": 1}))
    assert "not valid" in cli("check print_shop.csv plan.json", code=3).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (SOLVE, "give a goal, --deadline or --budget"),
        (f"{SOLVE} --deadline 52 --budget 1", "choose one goal"),
        (f"{SOLVE} --budget -1", "--budget must not be negative"),
        (f"{SOLVE} --deadline nan", "--deadline must be a finite number"),
        (f"{SOLVE} --deadline 52 --method magic", "'magic'"),
        (f"{SOLVE} --deadline 52 --fixed-prefix Menu,Poster", "'Poster'"),
        (f"{SOLVE} --deadline 52 --sequence Menu,Diary", "must name every job"),
        (f"{SOLVE} --deadline 52 --start-from plan.pdf", "names none of the jobs"),
        (f"{SOLVE} --deadline 52 --start-from plan.json", "plan.json: cannot be read"),
        (f"{SOLVE} --deadline 52 --start-from machine_shop.json", "machine_shop.json, "),
        (f'{SOLVE} --deadline 52 --start-from "Menu', "must be a list such as"),
        (f"{SOLVE} --deadline 52 --sequence {AS_LISTED} --fixed-prefix Menu", "with --sequence"),
        (f"{SOLVE} --deadline 52 --ready-time Folding=3", "must name a machine"),
        (f"{SOLVE} --deadline 52 --unit-cost 1 --unit-cost 2", "once for each machine"),
        ("curve print_shop.csv --deadlines 50,soon", "must be numbers"),
        ("curve print_shop.csv --deadlines 50 --points 3", "cannot be given with --deadlines"),
        ("bounds missing.csv", "missing.csv: cannot be read"),
    ],
)
def test_bad_input_gets_a_message_and_no_answer(cli, line, message):
    result = cli(line, code=2)
    assert message in result.stderr
    assert result.stdout == ""


def test_a_saved_batch_stands_for_its_only_run(cli, cli_json, folder):
    run = {"solution": cli_json("solve print_shop.csv --deadline 52")}
    for count, code, said in ((1, 0, "is valid"), (2, 2, "must hold one run")):
        (folder / "batch.json").write_text(json.dumps({"id": "0", "runs": [run] * count}))
        assert said in cli("check print_shop.csv batch.json", code=code).output


def test_a_table_that_is_one_row_too_long_says_so_in_the_singular():
    (line,) = rows_left_out(MOST_ROWS + 1, "late jobs")
    assert line.startswith("... and 1 more late job: ")
