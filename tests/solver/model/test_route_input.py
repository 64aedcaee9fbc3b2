"""Routes and progress as input: each fault names its job and operation, and nothing is lost."""

import json

import pytest

from flowtrim import (
    Alternative,
    Changeover,
    Instance,
    InvalidInput,
    Job,
    Machine,
    Need,
    Operation,
    OperationProgress,
    OperationState,
    Resource,
    Stop,
)
from flowtrim.model import forms
from flowtrim.model.fields import INSTANCE_FIELDS
from flowtrim.model.validation import routes
from tests.naive_routes import DONE, RUNNING
from tests.solver.plants import random_plant, with_progress


def plant(cut=None, bend=None, other=None):
    """Job A's two operations and job B's one get these further fields."""
    return {
        "now": 10,
        "machines": [
            {"name": "Saw"},
            {"name": "P1", "workCenter": "Press"},
            {"name": "P2", "workCenter": "Press"},
        ],
        "resources": [{"name": "Crew", "capacity": 2}],
        "jobs": [
            {"id": "B", "route": [{"machine": "Saw", "duration": 1} | (other or {})]},
            {
                "id": "A",
                "route": [
                    {"machine": "Saw", "duration": 2, "name": "Cut"} | (cut or {}),
                    {"machine": "Press", "duration": 3, "name": "Bend"} | (bend or {}),
                ],
            },
        ],
    }


def fault_of(document):
    with pytest.raises(InvalidInput) as caught:
        Instance.from_dict(document)
    (fault,) = caught.value.faults
    return fault


def running(**fields):
    return {"progress": {"state": RUNNING, "remaining": 1} | fields}


def done(**fields):
    return {"progress": {"state": DONE} | fields}


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"machine": "Drill"}, "machine", "must name a machine or a work center, got 'Drill'"),
        ({"machine": ""}, "machine", "must name a machine or a work center"),
        ({"name": "Cut"}, "name", "must be unique in the job"),
        ({"skipped": True}, "skipped", "has no place in a route"),
        ({"cost": -1}, "cost", "got -1"),
        ({"overlap": -1}, "overlap", "got -1"),
        ({"overlap": 1, "minWait": 1}, "overlap", "cannot be given with min_wait or max_wait"),
        ({"overlap": 1, "maxWait": 0}, "overlap", "cannot be given with min_wait or max_wait"),
        ({"alternatives": [{"machine": "Drill"}]}, "alternatives[0].machine", "got 'Drill'"),
        ({"alternatives": [{"machine": "P2"}]}, "alternatives[0].machine", "'P2' a second time"),
        ({"alternatives": [{"machine": "Saw", "cost": -1}]}, "alternatives[0].cost", "got -1"),
        (
            {"alternatives": [{"machine": "Saw", "duration": 1, "maxCompression": 2}]},
            "alternatives[0].max_compression",
            "must not exceed the duration",
        ),
        ({"after": ["C"]}, "after[0]", "must be the id of a job, got 'C'"),
        ({"after": ["A"]}, "after", "in a circle: A, A"),
        ({"needs": [{"resource": "Tool"}]}, "needs[0].resource", "must name a resource"),
        ({"needs": [{"resource": "Crew"}] * 2}, "needs[1].resource", "must not be repeated"),
        ({"needs": [{"resource": "Crew", "amount": -1}]}, "needs[0].amount", "not be negative"),
        ({"needs": [{"resource": "Crew", "amount": 2.5}]}, "needs[0].amount", "'Crew', 2, got 2.5"),
        (running(), "progress.machine", "on which of its machines it runs: 'P1', 'P2'"),
        (running(machine="Press"), "progress.machine", "on which of its machines it runs"),
        (running(machine="Saw"), "progress.machine", "on which of its machines it runs"),
        (running(machine="P1", remaining=None), "progress.remaining", "is missing"),
        (running(machine="P1", remaining=-1), "progress.remaining", "got -1"),
        (running(machine="P1", end=3), "progress.end", "is only for a done operation"),
        (done(end=11), "progress.end", "must not be after now, 10"),
        (done(remaining=1), "progress.remaining", "is only for a running operation"),
        (done(machine="Drill"), "progress.machine", "must name a machine"),
        (done(endAt="2026-01-05T08:00:00Z"), "progress.end_at", "calendar"),
        ({"progress": {"remaining": 1}}, "progress.state", "OPERATION_STATE_DONE or"),
    ],
)
def test_a_fault_names_its_job_and_operation(fields, path, words):
    fault = fault_of(plant(cut=done(), bend=fields))
    assert (fault.field, fault.job_id) == (f"jobs[1].route[1].{path}", "A")
    assert words in str(fault)


def test_a_circle_of_links_names_its_jobs():
    fault = fault_of(plant(bend={"after": ["B"]}, other={"after": ["A"]}))
    assert (fault.field, fault.job_id) == ("jobs[0].route[0].after", "B")
    assert "in a circle: B, A, B" in fault.rule


def test_two_operations_running_on_one_machine():
    assert str(fault_of(plant(cut=running(), other=running()))) == (
        "jobs[1].route[0].progress (job 'A'): "
        "cannot be running on 'Saw', where operation '1' of job 'B' is"
    )


def test_progress_after_none():
    assert str(fault_of(plant(bend=done()))) == (
        "jobs[1].route[1].progress (job 'A'): "
        "cannot be given, as operation 'Cut' of job 'A' before it has none"
    )


@pytest.mark.parametrize(
    ("job", "field", "words"),
    [
        ({"route": [{"machine": "Saw"}], "operations": [{}] * 3}, "route", "with operations"),
        ({"operations": [{}] * 3}, "operations", "all jobs use one form"),
        ({}, "route", "at least one operation"),
    ],
)
def test_all_jobs_use_one_form(job, field, words):
    document = plant()
    document["jobs"].append({"id": "C"} | job)
    fault = fault_of(document)
    assert (fault.field, fault.job_id) == (f"jobs[2].{field}", "C")
    assert words in fault.rule


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("machine", "M1"),
        ("name", "Cut"),
        ("cost", 1),
        ("overlap", 1),
        ("after", ["A"]),
        ("needs", [{"resource": "Crew"}]),
        ("alternatives", [{"machine": "M1"}]),
    ],
)
def test_a_line_has_no_field_of_routes(field, value):
    fault = fault_of({"jobs": [{"id": "A", "operations": [{"duration": 1}, {field: value}]}]})
    assert (fault.field, fault.job_id) == (f"jobs[0].operations[1].{field}", "A")
    assert fault.rule == forms.ONLY_IN_ROUTES


@pytest.mark.parametrize(
    ("part", "added", "field"),
    [
        ("machines", {"name": "P3", "workCenter": "Saw"}, "machines[3].work_center"),
        ("resources", {"name": "Crew", "capacity": 1}, "resources[1].name"),
        ("resources", {"name": "Tool", "capacity": -1}, "resources[1].capacity"),
    ],
)
def test_a_fault_of_the_plant(part, added, field):
    document = plant()
    document[part].append(added)
    assert fault_of(document).field == field


@pytest.mark.parametrize(
    ("module", "limit", "size", "field"),
    [
        (forms, "MAX_ROUTE_OPERATIONS", 3, "jobs"),
        (forms, "MAX_ROUTE_TABLE", 4, "jobs"),
        (routes, "MAX_ROUTE_MACHINES", 3, "machines"),
        (routes, "MAX_RESOURCES", 1, "resources"),
        (routes, "MAX_WAYS", 4, "jobs"),
        (routes, "MAX_LINKS", 2, "jobs"),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(module, limit, size, field, monkeypatch):
    document = plant(bend={"after": ["B"], "needs": [{"resource": "Crew"}]})
    monkeypatch.setattr(module, limit, size)
    assert Instance.from_dict(document).job_ids == ("B", "A")
    monkeypatch.setattr(module, limit, size - 1)
    fault = fault_of(document)
    assert fault.field == field
    assert f"at most {size - 1}" in fault.rule


def test_records_say_what_json_does():
    bend = Operation(
        "Press",
        3,
        name="Bend",
        after=["B"],
        needs=[Need("Crew")],
        alternatives=[Alternative("Saw")],
    )
    under_way = OperationProgress(OperationState.RUNNING, remaining=1)
    shop = Instance.from_jobs(
        [
            Job("B", [Operation("Saw", 1)]),
            Job("A", [Operation("Saw", 2, name="Cut", progress=under_way), bend]),
        ],
        ["Saw", Machine("P1", "Press"), Machine("P2", "Press")],
        resources=[Resource("Crew", 2)],
        now=10,
    )
    fields = {"after": ["B"], "needs": [{"resource": "Crew"}], "alternatives": [{"machine": "Saw"}]}
    assert shop.to_dict() == Instance.from_dict(plant(cut=running(), bend=fields)).to_dict()
    assert shop.needs[1][1] == (Need("Crew", 1),)


def test_a_need_or_an_end_of_zero_is_not_taken_for_the_default():
    document = plant(cut=done(end=0), bend={"needs": [{"resource": "Crew", "amount": 0}]})
    shop = Instance.from_dict(Instance.from_dict(document).to_dict())
    assert (shop.progress[1][0].end, shop.needs[1][1]) == (0, (Need("Crew", 0),))


@pytest.mark.parametrize("seed", range(30))
def test_the_json_round_trip(seed):
    shop = Instance.from_dict(with_progress(seed, random_plant(seed, 12, is_line=seed % 3 == 0)))
    again = Instance.from_dict(json.loads(json.dumps(shop.to_dict())))
    assert (again.job_ids, again.resources, again.now) == (shop.job_ids, shop.resources, shop.now)
    for field in INSTANCE_FIELDS:
        assert list(field.values(again)) == list(field.values(shop)), field.name


PRESS = {"ready_time": 1, "changeovers": [Changeover("", "", 2, 3)], "stops": [Stop(4, 5)]}
LINE = Instance.from_jobs(
    [
        Job("A", operations=[Operation("", 2, min_wait=1), Operation("", 3)], due_time=9),
        Job("B", operations=[Operation(skipped=True), Operation("", 4, max_compression=1)]),
    ],
    ["Saw", Machine("Press", **PRESS)],
)


def test_a_line_with_routes_keeps_its_terms_and_copies_its_machines():
    expected = Instance.from_jobs(
        [
            Job("A", [Operation("Saw", 2, min_wait=1), Operation("Press", 3)], due_time=9),
            Job("B", [Operation("Press", 4, max_compression=1)]),
        ],
        ["Saw", Machine("Press 1", "Press", **PRESS), Machine("Press 2", "Press", **PRESS)],
    )
    assert LINE.with_routes({"Press": 2}).to_dict() == expected.to_dict()


def test_what_runs_in_a_line_goes_on_on_the_first_copy_of_its_machine():
    line = Instance.from_dict({"jobs": [{"operations": [{"duration": 5} | running()]}]})
    assert line.with_routes({"M1": 2}).progress[0][0].machine == "M1 1"


@pytest.mark.parametrize(
    ("counts", "words"), [({"Drill": 2}, "Drill"), ({"Saw": 0}, "got 0"), ({"Saw": 1.5}, "got 1.5")]
)
def test_a_wrong_count_of_machines(counts, words):
    with pytest.raises(InvalidInput, match=words):
        LINE.with_routes(counts)
