import copy
import json
import random

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from flowtrim_api.json_form import message_to_json
from flowtrim_service.calls import path_of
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
