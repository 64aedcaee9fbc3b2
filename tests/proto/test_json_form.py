"""The JSON reader against protobuf's own, on every field of every message."""

import json
import random

import pytest
from google.protobuf.json_format import MessageToJson
from google.protobuf.message_factory import GetMessageClass

from flowtrim import InvalidInput
from flowtrim_api.json_form import message_from_json, message_to_json
from flowtrim_api.v1.run_service_pb2 import RunRequest
from tests.service.harness import UNARY_MESSAGES, filled


def read(text):
    return message_from_json(RunRequest, text if isinstance(text, bytes) else text.encode())


@pytest.mark.parametrize("descriptor", UNARY_MESSAGES, ids=lambda each: each.name)
def test_it_reads_whatever_protobuf_prints(descriptor):
    message = filled(descriptor, random.Random(1))
    texts = [
        message_to_json(message),
        MessageToJson(message).encode(),
        MessageToJson(
            message, preserving_proto_field_name=True, use_integers_for_enums=True
        ).encode(),
    ]
    for text in texts:
        assert message_from_json(GetMessageClass(descriptor), text) == message


def test_zero_and_empty_are_set_but_null_is_not():
    request = read('{"budget": 0, "curve": {}, "deadline": null}')
    assert [field.name for field, _ in request.ListFields()] == ["budget", "curve"]


def test_it_takes_what_an_instance_file_may_hold():
    text = (
        '\ufeff{"budget": "1.5", "compareWith": [7], "options": {"method": "paper", "seed": 2e3}}'
    )
    options = {"method": "METHOD_PAPER", "seed": 2000}
    assert read(text) == RunRequest(budget=1.5, compare_with=["7"], options=options)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"dedline": 1}', "unknown key 'dedline' (did you mean 'deadline'?)"),
        ('{"instance": {"jobs": [{}, {"colour": null}]}}', "instance.jobs[1]: has the unknown key"),
        ('{"budget": 1, "budget": 2}', "budget: must be given only once"),
        ('{"compareWith": [], "compare_with": []}', "compare_with: must be given only once"),
        ('{"options": {"gapLimit": 1, "gap_limit": 1}}', "gap_limit: must be given only once"),
        ('{"budget": true}', "budget: must be a number"),
        ('{"budget": NaN}', "budget: must be a finite number"),
        ('{"budget": 1e999}', "budget: must be a finite number"),
        ('{"label": "\\ud800"}', "label: must be text"),
        ('{"compareWith": "J1"}', "compare_with: must be a list"),
        ('{"compareWith": ["J1", null]}', "compare_with[1]: must not be null"),
        ('{"curve": {"deadlines": [1, "x"]}}', "curve.deadlines[1]: must be a number"),
        ('{"curve": 3}', "curve: must be an object"),
        ('{"instance": {"jobs": [null]}}', "instance.jobs[0]: must be an object"),
        ('{"options": {"seed": -1}}', "options.seed: must be a whole number from 0"),
        ('{"options": {"maxIterations": 1.5}}', "options.max_iterations: must be a whole number"),
        ('{"options": {"method": 9}}', "options.method: must be one of METHOD_EXACT"),
        ('{"deadlineAt": "2027-03-26T13:00"}', "deadline_at: must be a date and time with its"),
        ("[]", "must be an object"),
        ("", "send {}"),
        ('{"label": ', "request, line 1, column 11: is not valid JSON"),
        pytest.param("[" * 100_000, "must be nested at most", id="deep"),
        (b'{"label": "\xff"}', "must be JSON in UTF-8"),
    ],
)
def test_a_fault_is_named(text, fault):
    with pytest.raises(InvalidInput) as raised:
        read(text)
    assert fault in str(raised.value)


def test_all_faults_come_at_once_up_to_a_hundred():
    with pytest.raises(InvalidInput) as raised:
        read(json.dumps({"instance": {"jobs": [{"x": 1}] * 5000}}))
    assert (len(raised.value.faults), raised.value.omitted) == (20, 80)
