import copy
import json
import random
from collections import defaultdict

import pytest
from google.protobuf.descriptor_pb2 import FieldOptions
from google.protobuf.message_factory import GetMessageClass
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from flowtrim_api.json_form import message_from_json, message_to_json
from flowtrim_service.calls import path_of
from flowtrim_service.http.openapi import _Schemas
from tests.service.harness import UNARY_MESSAGES, UNARY_RPCS, filled


@pytest.fixture(scope="module")
def document(http):
    return http.send("GET", "/openapi.json").body


def assert_described(document, name, value):
    """No key may be missing from its schema."""
    components = copy.deepcopy(document["components"])
    for schema in components["schemas"].values():
        schema["additionalProperties"] = False
    schema = {"$ref": f"#/components/schemas/{name}", "components": components}
    Draft202012Validator(schema).validate(value)


def test_it_is_valid_and_has_every_unary_rpc(document):
    validate(document)
    assert set(document["paths"]) == {*map(path_of, UNARY_RPCS), "/healthz"}


def test_it_describes_every_field_as_it_is_printed(document, http):
    for descriptor in UNARY_MESSAGES:
        printed = message_to_json(filled(descriptor, random.Random(1)))
        assert_described(document, descriptor.name, json.loads(printed))
    assert_described(document, "Error", http.post("GetBounds", {}).body)
    assert_described(document, "Health", http.send("GET", "/healthz").body)


def test_it_has_the_protos_comments(document):
    schemas = document["components"]["schemas"]
    operation = document["paths"]["/flowtrim_api.v1.RunService/SubmitBatch"]["post"]
    assert operation["description"] == "Queues all of the runs or none."
    assert schemas["RunRequest"]["description"] == "One solve to queue."
    assert schemas["Run"]["properties"]["error"]["description"] == "Why it failed."
    assert "- METHOD_HEURISTIC: Fast, with a true" in schemas["Method"]["description"]
    assert document["tags"][0]["description"].startswith("Questions that are answered at once.")


@pytest.mark.parametrize(
    ("message", "key", "kind"),
    [
        ("Operation", "maxWait", ["number", "null"]),
        ("RunRequest", "budget", ["number", "null"]),
        ("SolveOptions", "maxIterations", ["integer", "null"]),
        ("Run", "compiling", ["boolean", "null"]),
        ("Solution", "bottleneck", ["string", "null"]),
        ("Job", "dueAt", ["string", "null"]),
        ("Operation", "minWait", "number"),
        ("CurveGoal", "deadlines", "array"),
    ],
)
def test_a_value_is_nullable_where_zero_is_not_unset(document, message, key, kind):
    assert document["components"]["schemas"][message]["properties"][key]["type"] == kind


def test_every_optional_field_may_be_null_and_is_then_unset(document):
    messages, checked = list(UNARY_MESSAGES), set()
    while messages:
        for field in (descriptor := messages.pop()).fields:
            if field.message_type:
                messages.append(field.message_type)
            elif field.has_presence:
                null = {field.json_name: None}
                assert_described(document, descriptor.name, null)
                read = message_from_json(GetMessageClass(descriptor), json.dumps(null).encode())
                assert not read.HasField(field.name)
                checked.add(field.name)
    assert checked >= {"max_wait", "due_time", "budget", "points", "live_workers"}


def test_an_optional_enum_may_be_null():
    """The API has none, so this borrows one from protobuf's own messages."""
    schemas = _Schemas(defaultdict(str))
    schemas.message(FieldOptions.EditionDefault.DESCRIPTOR)
    assert schemas.by_name["EditionDefault"]["properties"]["edition"] == {
        "anyOf": [{"$ref": "#/components/schemas/Edition"}, {"type": "null"}]
    }


@pytest.mark.parametrize(("max_wait", "start"), [(None, 2), (0, 4)])
def test_the_service_tells_null_from_zero(http, max_wait, start):
    """J2 holds M2 until 6. Unless J1 may wait for it, J1 must start late to end there just then."""
    jobs = [
        {"id": "J2", "operations": [{"duration": 2}, {"duration": 4}]},
        {"id": "J1", "operations": [{"duration": 2, "maxWait": max_wait}, {"duration": 1}]},
    ]
    unset = {"budget": None, "timeLimit": None, "deadlineAt": None}
    request = {"instance": {"jobs": jobs}, "sequence": ["J2", "J1"], "deadline": 7, **unset}
    solution = http.call("CompressSequence", **request)["solution"]
    assert solution["schedule"][1]["operations"][0]["start"] == start
