"""Lists are counted before they are read, in protobuf and in JSON."""

import random

import pytest

from flowtrim import InvalidInput
from flowtrim_api.v1.model_pb2 import Instance
from flowtrim_api.v1.run_service_pb2 import SubmitBatchRequest
from flowtrim_service import counting
from flowtrim_service.calls import RPCS, Call, Encoding
from flowtrim_service.settings import Settings
from tests.service.harness import filled

SETTINGS = Settings(max_operations=5, max_price_steps=0, max_batch_runs=2, max_changeover_rules=9)
LONG_NAME = '],[{"jobs":[\\' * 20_000
"""Makes a request large, with all that could mislead a count."""

pytestmark = pytest.mark.parametrize("encoding", Encoding)


@pytest.fixture(autouse=True)
def few_entries(monkeypatch):
    monkeypatch.setattr(counting, "_MOST_ENTRIES", 12)


def read(encoding, *instances):
    return read_runs(encoding, [{"instance": each} for each in instances])


def read_runs(encoding, runs):
    batch = SubmitBatchRequest(runs=runs, request_id=LONG_NAME)
    return Call("SubmitBatch", "north", encoding, encoding.write(batch)).read(SETTINGS)


@pytest.mark.parametrize(
    ("instance", "most", "fault"),
    [
        (lambda n: Instance(jobs=[{}] * n), 10, r"jobs: .* 5 operations \(FLOWTRIM_MAX_OPERATIONS"),
        (
            lambda n: Instance(jobs=[{"operations": [{}] * n}] * 2),
            5,
            "operations: .*MAX_OPERATIONS",
        ),
        (lambda n: Instance(jobs=[{"route": [{}] * n}] * 2), 5, "route: .*MAX_OPERATIONS"),
        (lambda n: Instance(jobs=[{"route": [{"after": ["J1"] * n}]}]), 20, "after: .*20 entries"),
        (lambda n: Instance(machines=[{"changeovers": [{}] * n}]), 18, "changeovers: .*RULES"),
        (
            lambda n: Instance(calendar={"shifts": [{"days": ["MON"] * n}]}),
            20,
            "days: .*20 entries",
        ),
    ],
)
def test_each_run_may_fill_a_list_but_not_overfill_it(encoding, instance, most, fault):
    assert read(encoding, instance(most), instance(most)).runs[1].instance == instance(most)
    with pytest.raises(InvalidInput, match=rf"^runs\[1\]\.{fault}"):
        read(encoding, instance(1), instance(most + 1))


def test_plans_are_counted_apart_from_their_instance(encoding):
    def run(operations):
        plan = {"schedule": [{"operations": [{}] * operations}]}
        instance = {"jobs": [{"operations": [{}] * 10}]}
        return {"instance": instance, "compare_with_plan": plan, "options": {"previous": plan}}

    assert len(read_runs(encoding, [run(10)] * 2).runs) == 2
    with pytest.raises(InvalidInput, match=r"^runs\[0\]\.schedule\.operations: .*20 entries"):
        read_runs(encoding, [run(11)])


def test_numbers_are_counted_though_protobuf_packs_them(encoding):
    with pytest.raises(InvalidInput, match=r"^runs\[0\]\.deadlines: .*20 entries"):
        read_runs(encoding, [{"curve": {"deadlines": [1] * 21}}])


def test_runs_are_counted_too(encoding):
    with pytest.raises(InvalidInput, match=r"^runs: .*FLOWTRIM_MAX_BATCH_RUNS"):
        read(encoding, *[Instance()] * 5)


def test_every_field_passes_and_a_cut_request_is_named_as_such(encoding):
    request = filled(RPCS["CheckSchedule"].input_type, random.Random(0))
    request.instance.name = LONG_NAME
    body = encoding.write(request)
    assert Call("CheckSchedule", "north", encoding, body).read(SETTINGS) == request
    with pytest.raises(InvalidInput, match=r"protobuf message|not valid JSON"):
        Call("CheckSchedule", "north", encoding, body[:-3]).read(SETTINGS)
