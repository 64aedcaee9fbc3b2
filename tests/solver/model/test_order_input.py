"""An order book's fields: bad values, copies, and labelled tables."""

import json
import math
import pickle
from dataclasses import replace

import pandas as pd
import pytest
from google.protobuf.json_format import ParseDict

import flowtrim
from flowtrim import Instance, InvalidInput, PriceStep
from flowtrim.model.fields import INSTANCE_FIELDS
from flowtrim_api import convert
from flowtrim_api.v1 import model_pb2 as model
from tests.solver.books import KINDS, random_book

OPERATION, MACHINE = "jobs[0].operations[0]", "machines[0].changeovers"
RULE = {"from_family": "a", "to_family": "b", "duration": 1}


def steps(*pairs):
    return {"price_steps": [{"above": above, "unit_cost": price} for above, price in pairs]}


@pytest.mark.parametrize(
    ("given", "field", "rule"),
    [
        ({"release_time": -1}, "jobs[0].release_time", "must not be negative"),
        ({"due_time": -1}, "jobs[0].due_time", "must not be negative"),
        ({"deadline": 1e16}, "jobs[0].deadline", "must be at most 1e15"),
        ({"tardiness_cost": 1}, "jobs[0].tardiness_cost", "needs a due_time"),
        ({"min_wait": -1}, f"{OPERATION}.min_wait", "must not be negative"),
        ({"min_wait": 2, "max_wait": 0}, f"{OPERATION}.max_wait", "must not be below min_wait"),
        ({"skipped": True, "duration": 0}, "jobs[0].operations", "must not all be skipped"),
        ({"skipped": True}, f"{OPERATION}.duration", "must be 0 for a skipped operation"),
        (steps((1, 5), (2, 4)), f"{OPERATION}.price_steps[1].unit_cost", "must not fall"),
        (
            steps((1, 5)) | {"unit_cost": 6},
            f"{OPERATION}.price_steps[0].unit_cost",
            "must not fall",
        ),
        (steps((1, 5), (1, 6)), f"{OPERATION}.price_steps[1].above", "must rise"),
        (steps((-1, 5)), f"{OPERATION}.price_steps[0].above", "must not be negative"),
        (steps(*enumerate(range(101))), f"{OPERATION}.price_steps", "must hold at most 100"),
        ({"changeovers": [RULE, RULE]}, f"{MACHINE}[1]", "must be the only rule"),
        ({"changeovers": [{}, {"cost": 1}]}, f"{MACHINE}[1]", "must be the only rule"),
        ({"changeovers": [{"cost": -1}]}, f"{MACHINE}[0].cost", "must not be negative"),
    ],
)
def test_bad_input_gets_the_same_fault_from_arrays_json_and_protobuf(given, field, rule):
    given, arrays = {"duration": 5} | given, {}
    owners = {"JOB": {"id": "bolt"}, "OPERATION": {}, "MACHINE": {}}
    for each in INSTANCE_FIELDS:
        if each.name in given:
            value = owners[each.owner.name][each.name] = given[each.name]
            arrays[each.table] = [[value]] if each.owner.name == "OPERATION" else [value]
    job = owners["JOB"] | {"operations": [owners["OPERATION"]]}
    document = {"jobs": [job], "machines": [owners["MACHINE"]]}
    faults = set()
    for build in (
        lambda: Instance.from_arrays(**arrays, job_ids=["bolt"]),
        lambda: Instance.from_dict(document),
        lambda: convert.instance_from_proto(ParseDict(document, model.Instance())),
    ):
        with pytest.raises(InvalidInput) as caught:
            build()
        faults.add(caught.value.faults)
    ((fault, *_),) = faults
    assert (fault.field, fault.job_id) == (field, None if MACHINE in field else "bolt")
    assert fault.rule.startswith(rule)


@pytest.mark.parametrize("fields", [{"due_times": [1]}, {"changeovers": [[("", "", 1, 0)]]}])
def test_no_goal_is_an_error_where_nothing_could_cost(fields):
    with pytest.raises(InvalidInput, match="give a deadline or a budget"):
        flowtrim.solve(Instance.from_arrays([[2]], **fields))


@pytest.mark.parametrize("seed", range(12))
def test_every_field_survives_copying(seed):
    book = random_book(seed, 4, kinds=KINDS if seed % 2 else None)
    message = model.Instance.FromString(convert.instance_to_proto(book).SerializeToString())
    for copy in (
        pickle.loads(pickle.dumps(book)),
        replace(book),
        Instance.from_dict(json.loads(json.dumps(book.to_dict(), allow_nan=False))),
        convert.instance_from_proto(message),
    ):
        for field in INSTANCE_FIELDS:
            assert field.values(copy) == field.values(book), field.name
    solution = flowtrim.solve(book, deadline=1e6)
    for copy in (
        pickle.loads(pickle.dumps(solution)),
        flowtrim.Solution.from_dict(solution.to_dict()),
        convert.solution_from_proto(convert.solution_to_proto(solution)),
    ):
        assert copy.to_dict() == solution.to_dict()


def test_replace_may_change_the_jobs_where_no_new_field_is_used():
    shop, table = Instance.from_arrays([[1, 2]]), [[1, 1]] * 3
    tables = {"durations": table, "max_compressions": table, "unit_costs": table}
    assert replace(shop, job_ids=("a", "b", "c"), **tables).due_times.tolist() == [math.inf] * 3
    with pytest.raises(InvalidInput, match="due_times: must be 3 numbers"):
        replace(shop, job_ids=("a", "b", "c"), due_times=[4], **tables)


def test_labelled_tables_meet_their_own_jobs_and_machines():
    def backwards(rows):
        return pd.DataFrame(rows, index=["Menu", "Atlas"], columns=["Kiln", "Saw"])

    book = Instance.from_arrays(
        pd.DataFrame([[9, 5], [0, 7]], index=["Atlas", "Menu"], columns=["Saw", "Kiln"]),
        due_times=pd.Series({"Menu": 8, "Atlas": None}),
        families=pd.Series({"Menu": "card", "Atlas": "book"}),
        max_waits=backwards([[None, None], [None, 2]]),
        skipped=backwards([[False, True], [False, False]]),
        price_steps=backwards([[[PriceStep(1, 2)], None], [None, None]]),
        changeovers=pd.Series({"Kiln": [("", "", 1, 2)], "Saw": None}),
        initial_families=pd.Series({"Kiln": "card", "Saw": ""}),
    )
    assert (book.due_times.tolist(), book.families) == ([math.inf, 8], ("book", "card"))
    assert book.max_waits.tolist() == [[2, math.inf], [math.inf, math.inf]]
    assert book.skipped.tolist() == [[False, False], [True, False]]
    assert book.price_steps == (((), ()), ((), ((1, 2),)))
    assert (book.changeovers, book.initial_families) == (((), (("", "", 1, 2),)), ("", "card"))


@pytest.mark.parametrize("dtype", [None, object, "string"])
def test_an_empty_cell_of_a_data_frame_is_a_field_left_out(dtype):
    book = Instance.from_arrays(
        [[1], [2]],
        families=pd.Series(["card", None], dtype=dtype),
        due_times=pd.Series([None, 3], dtype="Int64"),
        price_steps=pd.DataFrame([[[PriceStep(1, 2)]], [math.nan]]),
    )
    assert (book.families, book.due_times.tolist()) == (("card", ""), [math.inf, 3])
    assert book.price_steps[1] == ((),)
