"""Opens files that release 1.0 wrote. If this fails, a format has changed: never rewrite a sample.

tests/worker/test_stored_format.py does the same for the runs in stored_v1.json.
"""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict
from typer.testing import CliRunner

import flowtrim
from flowtrim import Instance, Solution
from flowtrim_api import convert
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as runs
from flowtrim_cli.main import app

SAMPLES = Path(__file__).with_name("format_1")

WEEK_12 = {
    "name": "Week 12",
    "job_ids": ("Atlas", "007", "Café menu"),
    "machine_names": ("Printing", "Binding"),
    "durations": [[9.5, 5], [4, 7.25], [6.1, 3]],
    "max_compressions": [[4, 0], [1.5, 0.75], [2.6, 0]],
    "unit_costs": [[3, 0], [8.2, 12.5], [2.4, 0]],
    "ready_times": [0.5, 4.25],
}
"""The shop in instance.json and instance.binpb, which every solution is for."""

TEMPLATE = {
    "name": "template",
    "job_ids": ("Jackets", "Shirts", "Trousers"),
    "machine_names": ("Cutting", "Sewing"),
    "durations": [[9, 12], [6, 4.5], [7.5, 8]],
    "max_compressions": [[3, 2], [2, 1], [2.5, 0]],
    "unit_costs": [[40, 55], [30, 35], [30, 0]],
    "ready_times": [0, 0],
}


def raw(name):
    return json.loads((SAMPLES / name).read_text(encoding="utf-8"))


def values_of(instance):
    values = {name: getattr(instance, name) for name in WEEK_12}
    return {name: v.tolist() if hasattr(v, "tolist") else v for name, v in values.items()}


def without_new_keys(now, released):
    """The document `now`, less the keys that `released` does not have."""
    if isinstance(now, dict) and isinstance(released, dict):
        return {key: without_new_keys(now[key], released[key]) for key in now if key in released}
    if isinstance(now, list) and isinstance(released, list) and len(now) == len(released):
        return list(map(without_new_keys, now, released))
    return now


def assert_whole(opened, released):
    assert without_new_keys(opened.to_dict(), released) == released


def assert_valid(solution, cost, makespan):
    verdict = flowtrim.check(Instance.from_arrays(**WEEK_12), solution)
    assert (verdict.valid, verdict.violations) == (True, ())
    assert (verdict.cost, verdict.makespan) == pytest.approx((cost, makespan))


def check_command(*names):
    """The exit code and the verdict of `flowtrim check`."""
    words = ["check", *(str(SAMPLES / name) for name in names), "--json"]
    result = CliRunner().invoke(app, words, env={"FLOWTRIM_SERVER": None}, catch_exceptions=False)
    assert result.stdout, result.stderr
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "values"),
    [("instance.json", WEEK_12), ("template.csv", TEMPLATE), ("template.xlsx", TEMPLATE)],
)
def test_an_instance_file_opens_whole(name, values):
    assert values_of(flowtrim.read(SAMPLES / name)) == values
    code, verdict = check_command(name)
    assert (code, verdict["valid"]) == (0, True)


def test_an_instance_keeps_its_json_form():
    assert_whole(Instance.from_dict(raw("instance.json")), raw("instance.json"))


@pytest.mark.parametrize(
    ("name", "cost", "makespan"),
    [
        ("solution_deadline.json", 7.14, 20.5),
        ("solution_budget.json", 7.5, 20.38),
        ("solution_compared.json", 5.64, 21),
        ("result_run.json", 7.14, 20.5),
    ],
)
def test_a_solution_file_opens_whole_and_is_valid(name, cost, makespan):
    released = raw(name).get("solution", raw(name))
    solution = Solution.from_dict(released)
    assert_whole(solution, released)
    assert_valid(solution, cost, makespan)
    code, verdict = check_command("instance.json", name)
    assert (code, verdict["cost"], verdict["makespan"]) == pytest.approx((0, cost, makespan))


def test_the_solution_in_a_batchs_result_opens_whole_and_is_valid():
    (run,) = raw("result_batch.json")["runs"]
    solution = Solution.from_dict(run["solution"])
    assert_whole(solution, run["solution"])
    assert_valid(solution, 7.14, 20.5)


@pytest.mark.parametrize(
    ("name", "message"), [("result_run.json", runs.Run), ("result_batch.json", runs.Batch)]
)
def test_a_result_opens_whole_as_its_message(name, message):
    parsed = ParseDict(raw(name), message())
    printed = MessageToDict(parsed, always_print_fields_with_no_presence=True)
    assert without_new_keys(printed, raw(name)) == raw(name)


def test_an_infeasible_solution_opens_whole_and_has_no_schedule():
    released = raw("solution_infeasible.json")
    assert_whole(Solution.from_dict(released), released)
    code, verdict = check_command("instance.json", "solution_infeasible.json")
    assert (code, verdict["violations"]) == (3, ["the solution has no schedule"])


def test_a_binary_instance_opens_whole():
    message = model.Instance.FromString((SAMPLES / "instance.binpb").read_bytes())
    assert values_of(convert.instance_from_proto(message)) == WEEK_12


def test_a_binary_solution_opens_whole_and_is_valid():
    message = model.Solution.FromString((SAMPLES / "solution.binpb").read_bytes())
    solution = convert.solution_from_proto(message)
    assert_whole(solution, raw("solution_compared.json"))
    assert_valid(solution, 5.64, 21)
