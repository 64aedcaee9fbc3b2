"""The API as HTTP and JSON. Tokens and TLS are in test_access, beside gRPC's."""

import base64
import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import pytest
from google.rpc.error_details_pb2 import BadRequest

import flowtrim
from flowtrim import InvalidInput
from flowtrim_service.gate import Refusal
from flowtrim_service.http.browsers import refuse_web_pages
from flowtrim_service.settings import Settings
from tests.client.answers import timeless
from tests.processes import Valkey
from tests.sample_runs import BOOK, DATED, DATED_COST, PLANT, SMALL
from tests.service.harness import UNARY_RPCS, Service

SHOP = {"instance": SMALL.to_dict()}
RUN = {**SHOP, "deadline": 14}
GET_BOUNDS = "/flowtrim_api.v1.PlannerService/GetBounds"
GET_BATCH = "/flowtrim_api.v1.RunService/GetBatch"
CALLS = "flowtrim_rpc_duration_seconds_count"


@pytest.fixture(scope="module")
def limited(tmp_path_factory, warm_kernels):
    """It has no worker, so a run changes only when a test cancels it."""
    folder = tmp_path_factory.mktemp("http")
    settings = {"http_port": 0, "max_message_bytes": 20_000, "max_operations": 4}
    with Valkey(folder) as valkey, Service(folder, valkey.url, **settings) as service:
        yield service


def outcome(reply):
    return reply.status, reply.body["code"]


def test_each_planner_call_gives_the_librarys_answer(http):
    book, ids = {"orderBook": BOOK.to_dict()}, ["J2", "J1"]
    solution = http.call("CompressSequence", **book, sequence=ids)["solution"]
    assert timeless(solution) == timeless(flowtrim.compress(BOOK, ids))
    assert http.call("GetBounds", **RUN)["bounds"] == flowtrim.bounds(SMALL, deadline=14).to_dict()
    curve = http.call("GetSequenceCurve", **book, sequence=ids)["curve"]
    assert curve == flowtrim.sequence_curve(BOOK, ids).to_dict()
    verdict = http.call("CheckSchedule", **book, solution=solution)["verdict"]
    assert verdict == flowtrim.check(BOOK, solution).to_dict()


def test_a_dated_run_from_submit_to_delete(http):
    run = {"instance": DATED.to_dict(), "deadlineAt": "2027-03-29T14:00:00+02:00"}
    batch = http.call("SubmitBatch", runs=[run])["batch"]

    ended = http.call("GetBatch", batchId=batch["id"], waitSeconds=60)["batch"]

    assert (ended["succeeded"], ended["failed"]) == (1, 0)
    solution = http.call("GetRun", runId=batch["runs"][0]["id"])["run"]["solution"]
    assert (solution["cost"], solution["finishAt"]) == (DATED_COST, "2027-03-29T12:00:00Z")
    assert flowtrim.check(DATED, solution)
    assert batch["id"] in [each["id"] for each in http.call("ListBatches")["batches"]]
    assert http.call("DeleteBatch", batchId=batch["id"]) == {}
    assert outcome(http.post("GetBatch", {"batchId": batch["id"]})) == (404, "not_found")


@pytest.mark.parametrize("jobs", [300, 3000], ids=["in a thread", "in a process"])
def test_large_requests_and_answers_arrive_whole(http, jobs):
    shop = flowtrim.generate("uniform", jobs)
    batch = http.call("SubmitBatch", runs=[{"instance": shop.to_dict(), "budget": 0}])["batch"]
    http.call("GetBatch", batchId=batch["id"], waitSeconds=60)
    solution = http.call("GetRun", runId=batch["runs"][0]["id"])["run"]["solution"]
    assert http.call("CheckSchedule", instance=shop.to_dict(), solution=solution)["verdict"] == {
        "valid": True,
        "violations": [],
        "cost": 0,
        "makespan": flowtrim.bounds(shop).nominal_makespan,
    }


@pytest.mark.parametrize("rpc", UNARY_RPCS, ids=lambda rpc: rpc.name)
def test_every_rpc_refuses_an_unknown_field(http, rpc):
    reply = http.post(rpc.name, {"colour": "red"})
    assert outcome(reply) == (400, "invalid_argument")
    assert "unknown key 'colour'" in reply.body["message"]


def test_an_error_names_every_faulty_field(http):
    instance = {"jobs": [{"operations": [{"duration": -1}, {"unitCost": -2}]}]}
    with pytest.raises(InvalidInput) as expected:
        flowtrim.Instance.from_dict(instance)

    body = http.post("GetBounds", {"instance": instance}).body

    assert body["message"] == str(expected.value)
    (detail,) = body["details"]
    violations = BadRequest.FromString(base64.b64decode(detail["value"] + "==")).field_violations
    assert [each.field for each in violations] == [each.field for each in expected.value.faults]
    assert len(detail["debug"]["fieldViolations"]) == 2


def test_the_stores_refusals_have_their_statuses(limited):
    http = limited.http()
    batch = http.call("SubmitBatch", runs=[RUN], requestId="once")["batch"]
    other = {"runs": [RUN, RUN], "requestId": "once"}
    assert outcome(http.post("SubmitBatch", other)) == (409, "already_exists")
    assert outcome(http.post("DeleteBatch", {"batchId": batch["id"]})) == (
        400,
        "failed_precondition",
    )
    assert (
        http.call("CancelRun", runId=batch["runs"][0]["id"])["run"]["state"]
        == "RUN_STATE_CANCELLED"
    )


def test_limits_and_metrics_are_those_of_grpc(limited):
    http, large = limited.http(), json.dumps({"instance": {"name": "x" * 20_000}}).encode()
    too_many = http.post("GetBounds", {"instance": flowtrim.generate("uniform", 3).to_dict()})
    assert "FLOWTRIM_MAX_OPERATIONS" in too_many.body["message"]
    for reply in (
        http.post("GetBounds", large),
        http.post("GetBounds", iter([large[:9000], large[9000:]])),
        http.post("GetBounds", gzip.compress(large), {"Content-Encoding": "gzip"}),
    ):
        assert outcome(reply) == (429, "resource_exhausted")
        assert "FLOWTRIM_MAX_MESSAGE_BYTES" in reply.body["message"]
    assert limited.metric(CALLS, method="GetBounds", code="INVALID_ARGUMENT") == 1
    assert limited.metric(CALLS, method="GetBounds", code="RESOURCE_EXHAUSTED") == 3


def test_a_request_may_be_compressed(http):
    packed, zipped = gzip.compress(json.dumps(SHOP).encode()), {"Content-Encoding": "gzip"}
    assert http.post("GetBounds", packed, zipped).body["bounds"]["nominalMakespan"] == 16
    assert outcome(http.post("GetBounds", SHOP, zipped)) == (400, "invalid_argument")


def test_broken_http_is_no_error_of_the_service(limited):
    http = limited.http()
    assert http.post("ListBatches", {}, {"Content-Encoding": "gzip"}).status == 400
    with closing(HTTPConnection(http.address)) as connection:
        connection.request("POST", GET_BATCH, headers={"Content-Length": "many"})
        assert connection.getresponse().status == 400
    assert '"ERROR"' not in limited.output()


def test_what_is_no_call_is_told_what_would_be(http):
    assert outcome(http.send("POST", "/GetBounds")) == (404, "unimplemented")
    assert outcome(http.send("GET", "/healthz?service=other")) == (404, "not_found")
    assert http.send("GET", GET_BOUNDS).headers["Allow"] == "POST"
    watch = http.post("WatchBatch", {})
    assert outcome(watch) == (501, "unimplemented")
    assert "waitSeconds" in watch.body["message"]


def test_a_wait_ends_with_its_batch_or_its_time(limited):
    http = limited.http()
    batch = {"batchId": http.call("SubmitBatch", runs=[RUN])["batch"]["id"]}
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(http.call, "GetBatch", **batch, waitSeconds=60)
        assert http.call("GetBatch", **batch, waitSeconds=0.2)["batch"]["queued"] == 1
        assert not waiting.done()
        http.call("CancelBatch", **batch)
        assert waiting.result(timeout=50)["batch"]["cancelled"] == 1
    for seconds in (-1, 60.5):
        message = http.post("GetBatch", {**batch, "waitSeconds": seconds}).body["message"]
        assert message.startswith("wait_seconds: must be from 0 to 60")


def test_a_callers_time_limit_ends_its_call(limited):
    http = limited.http()
    wait = {"batchId": http.call("SubmitBatch", runs=[RUN])["batch"]["id"], "waitSeconds": 60}
    reply = http.post("GetBatch", wait, {"Connect-Timeout-Ms": "50"})
    assert outcome(reply) == (504, "deadline_exceeded")
    assert limited.metric(CALLS, method="GetBatch", code="CANCELLED") == 1
    assert http.post("GetBatch", wait, {"Connect-Timeout-Ms": "soon"}).status == 400


def test_a_stop_answers_those_who_wait(limited):
    http = limited.http()
    batch_id = http.call("SubmitBatch", runs=[RUN])["batch"]["id"]
    wait = json.dumps({"batchId": batch_id, "waitSeconds": 60})
    with closing(HTTPConnection(http.address)) as waiting:
        waiting.request("POST", GET_BATCH, wait, {"Content-Type": "application/json"})
        http.call("GetBatch", batchId=batch_id, waitSeconds=0.1)  # By its end, the first waits.
        assert limited.stop() == 0
        assert json.load(waiting.getresponse())["batch"]["queued"] == 1
    assert not limited.events("call failed")
    limited.start()


@pytest.mark.parametrize(
    "kind", ["text/plain", "application/x-www-form-urlencoded", "multipart/form-data", ""]
)
def test_what_a_page_may_send_unasked_is_refused(http, kind):
    reply = http.post("GetBounds", SHOP, {"Content-Type": kind})
    assert (reply.status, reply.headers["Accept-Post"]) == (415, "application/json")


def test_a_page_gets_no_consent_and_no_answer(http):
    page = {"Origin": "http://page.example", "Access-Control-Request-Method": "POST"}
    for reply in (
        http.send("OPTIONS", GET_BOUNDS, headers=page),
        http.post("GetBounds", SHOP, page),
        http.post("GetBounds", SHOP, {"Host": "page.example:8080"}),
    ):
        assert outcome(reply) == (403, "permission_denied")
        assert not any(name.lower().startswith("access-control") for name in reply.headers)
    assert (
        http.post("GetBounds", SHOP, {"Content-Type": "application/json; charset=utf-8"})[0] == 200
    )
    assert http.send("GET", "/healthz", headers={"Host": "probe.example"}).status == 200


@pytest.mark.parametrize(
    ("host", "on_loopback", "when_open"),
    [
        ("localhost", True, True),
        ("LOCALHOST:80", True, True),
        ("127.0.0.1:8080", True, True),
        ("[::1]:8080", True, True),
        ("planner.example:8080", True, True),
        ("192.0.2.1:8080", False, True),
        ("localhost.page.example", False, False),
        ("127.0.0.1.page.example", False, False),
        ("localhost:80@page.example", False, False),
        ("", False, False),
    ],
)
def test_which_hosts_pass_without_tokens(host, on_loopback, when_open):
    def passes(listening_on):
        environ = {"HOST": listening_on, "OPEN_ACCESS": "1", "HTTP_HOSTS": "other, Planner.example"}
        settings = Settings.from_env({f"FLOWTRIM_{name}": text for name, text in environ.items()})
        try:
            refuse_web_pages(settings, {"Host": host})
        except Refusal:
            return False
        return True

    assert (passes("127.0.0.1"), passes("0.0.0.0")) == (on_loopback, when_open)


def test_what_is_answered_can_be_sent_back_and_read_as_files(http):
    plan = http.call("CompressSequence", instance=PLANT.to_dict(), sequence=PLANT.job_ids)[
        "solution"
    ]
    later = http.call("AdvanceInstance", instance=PLANT.to_dict(), plan=plan, now=4)["instance"]
    request = {"instance": later, "options": {"previous": plan}, "quote": {"jobId": "B"}}
    batch = http.call("SubmitBatch", runs=[request])["batch"]
    http.call("GetBatch", batchId=batch["id"], waitSeconds=60)
    quote = flowtrim.Quote.from_dict(
        http.call("GetRun", runId=batch["runs"][0]["id"])["run"]["quote"]
    )

    previous = flowtrim.Solution.from_dict(plan)
    expected = flowtrim.advance(PLANT, previous, 4)
    assert flowtrim.Instance.from_dict(later).to_dict() == expected.to_dict()
    assert timeless(quote) == timeless(flowtrim.quote(expected, "B", previous=previous))
