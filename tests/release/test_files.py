"""Opens files that releases wrote. If this fails, a format has changed: never rewrite a sample.

Releases 1.0, 1.1 and 1.2 wrote format_1, format_2 and format_3. tests/worker/test_stored_format.py
does the same for their stored runs.
"""

import json
from pathlib import Path

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.json_format import MessageToDict, ParseDict
from typer.testing import CliRunner

import flowtrim
from flowtrim import Curve, Instance, Quote, Solution
from flowtrim_api import convert
from flowtrim_api.formats import format_of
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as runs
from flowtrim_cli.main import app

SAMPLES = Path(__file__).parent

WEEK_12 = {
    "name": "Week 12",
    "job_ids": ("Atlas", "007", "Café menu"),
    "machine_names": ("Printing", "Binding"),
    "durations": [[9.5, 5], [4, 7.25], [6.1, 3]],
    "max_compressions": [[4, 0], [1.5, 0.75], [2.6, 0]],
    "unit_costs": [[3, 0], [8.2, 12.5], [2.4, 0]],
    "ready_times": [0.5, 4.25],
}

TEMPLATE = {
    "name": "template",
    "job_ids": ("Jackets", "Shirts", "Trousers"),
    "machine_names": ("Cutting", "Sewing"),
    "durations": [[9, 12], [6, 4.5], [7.5, 8]],
    "max_compressions": [[3, 2], [2, 1], [2.5, 0]],
    "unit_costs": [[40, 55], [30, 35], [30, 0]],
    "ready_times": [0, 0],
}
ORDERS = {
    "families": ("Wool", "Cotton", "Wool"),
    "release_times": [0, 0, 4],
    "due_times": [24, 16, 30],
    "tardiness_costs": [50, 20, 20],
}
CHANGEOVERS = ((("", "", 0.5, 0),), (("Wool", "Cotton", 1, 15), ("Cotton", "Wool", 0.5, 10)))

SOLUTIONS = [
    ("format_1/solution_deadline.json", "instance.json", 7.14, 20.5),
    ("format_1/solution_budget.json", "instance.json", 7.5, 20.38),
    ("format_1/solution_compared.json", "instance.json", 5.64, 21),
    ("format_1/result_run.json", "instance.json", 7.14, 20.5),
    ("format_1/result_batch.json", "instance.json", 7.14, 20.5),
    ("format_2/solution_no_goal.json", "instance.json", 20.9, 25.1),
    ("format_2/solution_deadline.json", "instance.json", 24.94, 22),
    ("format_2/solution_budget.json", "instance.json", 36.49, 20),
    ("format_2/solution_compared.json", "instance.json", 20.9, 25.1),
    ("format_2/result_run.json", "instance.json", 24.94, 22),
    ("format_2/result_batch.json", "instance.json", 24.94, 22),
    ("format_2/solution_dated.json", "instance_dated.json", 23, 18),
    ("format_2/solution_off_grid.json", "instance_off_grid.json", 2.5348838, 14.1421356),
    ("format_2/solution_off_grid_deadline.json", "instance_off_grid.json", 3.0008214, 13.7840488),
    ("format_2/solution_off_grid_budget.json", "instance_off_grid.json", 4.5709097, 12.5945534),
    ("format_2/solution_late.json", "instance_late.json", 2.7080836, 1_800_000_014.1421368),
    ("format_3/solution_compared.json", "instance.json", 32.5, 12.5),
    ("format_3/solution_morning.json", "instance_morning.json", 49, 16.5),
    ("format_3/solution_dated.json", "instance_dated.json", 25, 12.5),
]
"""Each with the instance that it is for, its cost and its makespan."""


def named(pattern):
    names = [path.relative_to(SAMPLES).as_posix() for path in SAMPLES.glob(f"format_*/{pattern}")]
    assert names
    return sorted(names)


def raw(name):
    return json.loads((SAMPLES / name).read_text(encoding="utf-8"))


def fields_within(descriptor):
    """The full names of its fields, and of those of the API's messages that it holds."""
    for field in descriptor.fields:
        yield field.full_name
        if field.message_type and field.message_type.file.package == descriptor.file.package:
            yield from fields_within(field.message_type)


def fields_set_in(message):
    for field, value in message.ListFields():
        yield field.full_name
        if field.message_type:
            for each in value if field.is_repeated else [value]:
                yield from fields_set_in(each)


def values_of(instance, names):
    values = {name: getattr(instance, name) for name in names}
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


def assert_valid(solution, instance, cost, makespan):
    verdict = flowtrim.check(flowtrim.read(SAMPLES / instance), solution)
    assert (verdict.valid, verdict.violations) == (True, ())
    assert verdict.cost == pytest.approx(cost)
    assert verdict.makespan == pytest.approx(makespan, rel=0, abs=1e-6)


def check_command(*names):
    """The exit code and the verdict of `flowtrim check`."""
    words = ["check", *(str(SAMPLES / name) for name in names), "--json"]
    result = CliRunner().invoke(app, words, env={"FLOWTRIM_SERVER": None}, catch_exceptions=False)
    assert result.stdout, result.stderr
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("format_1/instance.json", WEEK_12),
        ("format_1/template.csv", TEMPLATE),
        ("format_1/template.xlsx", TEMPLATE),
        ("format_2/template.csv", TEMPLATE | ORDERS | {"changeovers": ((), ())}),
        ("format_2/template.xlsx", TEMPLATE | ORDERS | {"changeovers": CHANGEOVERS}),
    ],
)
def test_an_instance_file_opens_with_its_values(name, values):
    assert values_of(flowtrim.read(SAMPLES / name), values) == values
    code, verdict = check_command(name)
    assert (code, verdict["valid"]) == (0, True)


@pytest.mark.parametrize("name", named("instance*.json"))
def test_an_instance_opens_whole_and_keeps_its_format(name):
    instance = flowtrim.read(SAMPLES / name)
    assert_whole(instance, raw(name))
    assert_whole(Instance.from_dict(raw(name)), raw(name))
    assert name.startswith(f"format_{format_of(instance)}/")


def test_the_instances_use_every_field_that_was_released():
    image = FileDescriptorSet.FromString((SAMPLES / "protos.binpb").read_bytes())
    pool = DescriptorPool()
    for file in image.file:
        pool.Add(file)
    released = pool.FindMessageTypeByName(model.Instance.DESCRIPTOR.full_name)
    samples = (ParseDict(raw(name), model.Instance()) for name in named("instance*.json"))
    used = {field for sample in samples for field in fields_set_in(sample)}
    assert set(fields_within(released)) - used == set()


@pytest.mark.parametrize(("name", "instance", "cost", "makespan"), SOLUTIONS)
def test_a_solution_file_opens_whole_and_is_valid(name, instance, cost, makespan):
    (run,) = raw(name).get("runs", [raw(name)])
    released = run.get("solution", run)
    solution, instance = Solution.from_dict(released), Path(name).with_name(instance)
    assert_whole(solution, released)
    assert solution.improved_seconds == released.get("improvedSeconds")
    assert_valid(solution, instance, cost, makespan)
    if "runs" not in raw(name):  # The command takes a solution or a run, and no batch.
        code, verdict = check_command(instance, name)
        assert (code, verdict["cost"], verdict["makespan"]) == pytest.approx((0, cost, makespan))


@pytest.mark.parametrize("name", named("result_*.json"))
def test_a_result_opens_whole_as_its_message(name):
    parsed = ParseDict(raw(name), runs.Batch() if "batch" in name else runs.Run())
    printed = MessageToDict(parsed, always_print_fields_with_no_presence=True)
    assert without_new_keys(printed, raw(name)) == raw(name)


@pytest.mark.parametrize(
    ("name", "instance"),
    [
        ("format_1/solution_infeasible.json", "format_1/instance.json"),
        ("format_2/solution_infeasible.json", "format_2/instance_impossible.json"),
    ],
)
def test_an_infeasible_solution_opens_whole_and_has_no_schedule(name, instance):
    assert_whole(Solution.from_dict(raw(name)), raw(name))
    code, verdict = check_command(instance, name)
    assert (code, verdict["violations"]) == (3, ["the solution has no schedule"])


@pytest.mark.parametrize("name", named("curve*.json"))
def test_a_curve_opens_whole(name):
    assert_whole(Curve.from_dict(raw(name)), raw(name))


@pytest.mark.parametrize("name", named("quote*.json"))
def test_a_quote_opens_whole(name):
    assert_whole(Quote.from_dict(raw(name)), raw(name))


@pytest.mark.parametrize("name", named("instance*.binpb") + named("solution*.binpb"))
def test_a_binary_file_opens_as_the_json_file_beside_it(name):
    content = (SAMPLES / name).read_bytes()
    if "instance" in name:
        opened = convert.instance_from_proto(model.Instance.FromString(content))
    else:
        opened = convert.solution_from_proto(model.Solution.FromString(content))
    twin = Path(name.replace("solution.binpb", "solution_compared.binpb")).with_suffix(".json")
    assert_whole(opened, raw(twin))
