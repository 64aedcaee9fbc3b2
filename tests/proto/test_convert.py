import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

import flowtrim
from flowtrim import Instance, InvalidInput, Method, Status
from flowtrim.model.options import Options, validate_solve
from flowtrim_api import convert
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as runs
from tests.sample_runs import DATED, MONDAY, PLANT, SMALL
from tests.solver.plants import random_plant, with_progress


def printed(message):
    return MessageToDict(message, always_print_fields_with_no_presence=True)


def over_the_wire(message):
    return type(message).FromString(message.SerializeToString())


def without_blanks(document):
    """Protobuf prints an enum that is not set, an empty schedule, and `skipped` in a route."""
    if isinstance(document, list):
        return list(map(without_blanks, document))
    if not isinstance(document, dict):
        return document
    blanks = [("schedule", []), ("skipped", False)] if "name" in document else [("schedule", [])]
    return {
        key: without_blanks(value)
        for key, value in document.items()
        if not str(value).endswith("_UNSPECIFIED") and (key, value) not in blanks
    }


@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (3, 2), (40, 7), (2, 700)])
def test_an_instance_survives_the_wire(jobs, machines):
    random = np.random.default_rng(jobs)
    durations = random.integers(0, 4, (jobs, machines)) / 3
    instance = Instance.from_arrays(
        durations,
        durations * random.integers(0, 2, durations.shape),
        random.random(durations.shape),
        job_ids=["Auftrag ü 注文" * (1 + 9 * row) for row in range(jobs)],
        ready_times=random.integers(0, 3, machines),
        name="week 12",
    )
    message = convert.instance_to_proto(instance)
    assert message == ParseDict(instance.to_dict(), model.Instance())
    assert convert.instance_from_proto(over_the_wire(message)).to_dict() == instance.to_dict()


@pytest.mark.parametrize("is_line", [False, True])
def test_routes_and_progress_survive_the_wire(is_line):
    for seed in range(40):
        instance = Instance.from_dict(with_progress(seed, random_plant(seed, is_line=is_line)))
        message = convert.instance_to_proto(instance)
        assert message == ParseDict(instance.to_dict(), model.Instance())
        assert convert.instance_from_proto(over_the_wire(message)).to_dict() == instance.to_dict()


@pytest.mark.parametrize("has_routes", [False, True])
@pytest.mark.parametrize("odd_one", [0, 249, 250, 600])
def test_a_field_of_one_job_among_many_keeps_its_place(odd_one, has_routes):
    name = "route" if has_routes else "operations"
    machine = {"machine": "Saw"} if has_routes else {}
    jobs = [
        {"id": f"job {row}", name: [{"duration": row + 2, **machine} for _ in range(2)]}
        for row in range(601)
    ]
    if has_routes:
        del jobs[300][name][1]
    jobs[odd_one] |= {"dueTime": 0, "tardinessCost": 1, "family": "red"}
    jobs[odd_one][name][0] |= {"maxWait": 0, "maxCompression": 1}
    document = {"machines": [{"name": "Saw"}, {"name": "Drill"}], "jobs": jobs}
    instance = Instance.from_dict(document)

    message = convert.instance_to_proto(instance)

    assert message == ParseDict(document, model.Instance())
    assert convert.instance_from_proto(message).to_dict() == instance.to_dict()


def test_a_need_without_an_amount_is_one_and_a_zero_stays():
    needs = [{"resource": "Crew"}, {"resource": "Jig", "amount": 0}]
    message = model.Instance(
        machines=[{"name": "Saw"}],
        resources=[{"name": name, "capacity": 1} for name in ("Crew", "Jig")],
        jobs=[{"route": [{"machine": "Saw", "duration": 1, "needs": needs}]}],
    )
    assert convert.instance_from_proto(message).needs[0][0] == (("Crew", 1), ("Jig", 0))


def routed(*route, **job):
    return {"machines": [{"name": "Saw"}], "jobs": [{"id": "a", "route": route, **job}]}


def replanned(shop, now, **goal):
    plan = flowtrim.solve(shop, **goal)
    later = replace(flowtrim.advance(shop, plan, now), ready_times=shop.ready_times + 5)
    return flowtrim.solve(later, previous=plan, change_cost=1, freeze_until=6, **goal)


def test_names_that_are_left_out_get_defaults():
    job = {"operations": [{"duration": 1}, {}]}
    instance = convert.instance_from_proto(model.Instance(jobs=[job, {"id": "x", **job}]))
    assert (instance.job_ids, instance.machine_names) == (("J1", "x"), ("M1", "M2"))


@pytest.mark.parametrize(
    "document",
    [
        {},
        {"jobs": [{"id": "a"}]},
        {"jobs": [{"operations": [{"duration": -1}]}]},
        {"jobs": [{"operations": [{"duration": 1, "maxCompression": 2}]}]},
        {"jobs": [{"id": "a", "operations": [{"duration": 1}]}] * 2},
        {"jobs": [{"operations": [{"duration": 1}] * 2}, {"operations": [{"duration": 1}]}]},
        {"jobs": [{"operations": [{"duration": 1, "machine": "Saw"}]}]},
        routed({"machine": "Drill"}),
        routed({"duration": 1}),
        routed({"machine": "Saw"}, operations=[{}]),
        routed({"machine": "Saw", "after": ["a"]}),
        routed({"machine": "Saw", "needs": [{"resource": "Crew"}]}),
        routed({"machine": "Saw", "progress": {"state": "OPERATION_STATE_RUNNING"}}),
    ],
)
def test_a_bad_message_gets_the_error_of_the_same_json(document):
    with pytest.raises(InvalidInput) as from_json:
        Instance.from_dict(document)
    with pytest.raises(InvalidInput) as from_message:
        convert.instance_from_proto(ParseDict(document, model.Instance()))
    assert str(from_message.value) == str(from_json.value)


@pytest.mark.parametrize(
    ("kind", "ask"),
    [
        ("solution", lambda: flowtrim.solve(SMALL, deadline=14, compare_with=["J1", "J2"])),
        ("solution", lambda: flowtrim.solve(SMALL, deadline=99)),
        ("solution", lambda: flowtrim.solve(SMALL, deadline=1)),
        ("solution", lambda: flowtrim.solve(SMALL, budget=0, method="heuristic")),
        ("solution", lambda: replace(flowtrim.solve(SMALL, budget=3), stop_reason=None)),
        ("solution", lambda: flowtrim.solve(PLANT)),
        ("solution", lambda: replanned(PLANT, 4)),
        ("solution", lambda: replanned(DATED, 3, budget=7)),
        ("quote", lambda: flowtrim.quote(PLANT, "B")),
        ("quote", lambda: flowtrim.quote(DATED, "J1", deadline_at=MONDAY)),
        ("quote", lambda: flowtrim.quote(SMALL, "J1", deadline=1)),
        ("curve", lambda: flowtrim.curve(SMALL, [1, 13, 20])),
        ("bounds", lambda: flowtrim.bounds(SMALL)),
        ("bounds", lambda: flowtrim.bounds(SMALL, deadline=14)),
        ("sequence_curve", lambda: flowtrim.sequence_curve(SMALL, ["J1", "J2"])),
        ("verdict", lambda: flowtrim.check(SMALL, flowtrim.solve(SMALL, deadline=14))),
        ("verdict", lambda: flowtrim.check(SMALL, {})),
    ],
)
def test_a_result_prints_as_its_message_and_survives_the_wire(kind, ask):
    result = ask()
    message = getattr(convert, f"{kind}_to_proto")(result)
    assert without_blanks(printed(message)) == result.to_dict()
    back = getattr(convert, f"{kind}_from_proto")(over_the_wire(message))
    assert back.to_dict() == result.to_dict()


def test_a_callers_schedule_needs_no_status_but_must_be_rectangular():
    job = {"job_id": "a", "operations": [{"end": 1}]}
    assert convert.solution_from_proto(model.Solution(schedule=[job])).status == Status.FEASIBLE
    with pytest.raises(InvalidInput, match=r"schedule\[1\].operations \(job 'b'\)"):
        convert.solution_from_proto(model.Solution(schedule=[job, {"job_id": "b"}]))


def test_options_survive_the_wire_and_have_the_librarys_defaults():
    options = Options(
        method=Method.PAPER,
        time_limit=0.5,
        seed=2**32 - 1,
        max_iterations=3,
        gap_limit=0.01,
        fixed_prefix=("a",),
        start_from=("b", "a"),
    )
    assert convert.options_from_proto(over_the_wire(convert.options_to_proto(options))) == options
    assert convert.options_from_proto(runs.SolveOptions()) == Options()


def test_a_method_from_a_newer_api_is_refused_not_replaced():
    options = convert.options_from_proto(runs.SolveOptions(method=9))
    with pytest.raises(InvalidInput, match="method: must be one of"):
        validate_solve(SMALL, 14, None, options)


def test_a_client_does_not_pay_for_importing_the_solver():
    script = "import sys, flowtrim_client; print({'numba', 'redis', 'celery'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
