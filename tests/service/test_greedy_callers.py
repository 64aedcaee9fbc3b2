"""Large, slow and greedy callers, against a service that has two tenants."""

import gzip
import json
import socket
import sys
import zlib
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from queue import SimpleQueue
from urllib.parse import urljoin

import grpc
import pytest
from grpc import Compression, StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest
from grpc_reflection.v1alpha.reflection_pb2_grpc import ServerReflectionStub

from flowtrim_api.convert import instance_to_proto
from flowtrim_api.v1.model_pb2 import Instance
from flowtrim_api.v1.planner_service_pb2 import GetBoundsRequest
from flowtrim_api.v1.run_service_pb2 import GetRunRequest, SubmitBatchRequest
from flowtrim_service.calls import RPCS, path_of
from tests.networks import Relay
from tests.processes import PATIENCE, Valkey, wait_until
from tests.sample_runs import SMALL
from tests.service.harness import COMMAND, Service, refusal, service_memory_limit
from tests.service.vitals import Vitals

NORTH = (("authorization", "Bearer north-north-north"),)
SOUTH = (("authorization", "Bearer south-south-south"),)
TOKENS = "north:north-north-north,south:south-south-south"
BOUNDS = GetBoundsRequest(instance=instance_to_proto(SMALL))
GET_BOUNDS = path_of(RPCS["GetBounds"])
SHOP = json.dumps({"instance": SMALL.to_dict()}).encode()
MOST_BYTES = 2**20
FILES = 256


@pytest.fixture(scope="module")
def service(tmp_path_factory, redis_url, warm_kernels):
    command = ["sh", "-c", f'ulimit -n {FILES} && exec "$@"', "sh", *COMMAND]
    limits = {"max_message_bytes": MOST_BYTES, "max_held_bytes": 4 * MOST_BYTES}
    folder = tmp_path_factory.mktemp("greedy")
    with Service(folder, redis_url, command, tokens=TOKENS, http_port=0, **limits) as service:
        service.wait_for_event("kernels ready")
        yield service
        assert '"ERROR"' not in service.output()


@pytest.fixture
def http(service):
    return service.http(**dict(NORTH))


@pytest.fixture
def stall(service):
    """Begins a gRPC call whose request never comes."""
    calls = []
    ends = SimpleQueue()

    def begin(path, metadata=None):
        method = service.stubs.channel.stream_unary(path)
        calls.append(method.future(iter(ends.get, None), metadata=metadata, timeout=PATIENCE))
        return calls[-1]

    yield begin
    for call in calls:
        call.cancel()
        ends.put(None)


def connect(address):
    host, _, port = address.rpartition(":")
    return socket.create_connection((host, port), timeout=PATIENCE)


def test_the_token_is_checked_before_the_request_is_received(service, stall):
    assert stall(GET_BOUNDS).code() == StatusCode.UNAUTHENTICATED
    with closing(HTTPConnection(service.http().address, timeout=PATIENCE)) as connection:
        headers = {"Content-Type": "application/json", "Content-Length": "999"}
        connection.request("POST", GET_BOUNDS, headers=headers)
        assert connection.getresponse().status == 401


@pytest.mark.parametrize("compression", [Compression.Gzip, Compression.Deflate])
def test_grpc_requests_are_unpacked_up_to_their_limit(service, compression):
    bounds = service.stubs.planner.GetBounds
    options = {"metadata": NORTH, "compression": compression}
    request = GetBoundsRequest(instance=BOUNDS.instance)
    for length in (1000, MOST_BYTES // 2):
        request.instance.name = "x" * length
        assert bounds(request, **options).bounds.nominal_makespan == 16
    request.instance.name = "x" * MOST_BYTES
    assert "FLOWTRIM_MAX_MESSAGE_BYTES" in refusal(bounds, request, **options).details()

    check = HealthStub(service.stubs.channel).Check
    for length, code in ((1000, StatusCode.NOT_FOUND), (MOST_BYTES, StatusCode.RESOURCE_EXHAUSTED)):
        request = HealthCheckRequest(service="x" * length)
        assert refusal(check, request, compression=compression).code() == code


def test_health_can_be_watched(service):
    watch = HealthStub(service.stubs.channel).Watch(HealthCheckRequest())
    assert next(watch).status == HealthCheckResponse.SERVING
    watch.cancel()


def test_no_request_can_be_mistaken_for_a_deflated_one():
    fields = (rpc.input_type.fields_by_number.get(15) for rpc in RPCS.values())
    assert all(each.message_type or each.type == each.TYPE_STRING for each in fields if each)


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("GZIP", gzip.compress(SHOP[:9]) + gzip.compress(SHOP[9:])),
        ("deflate", zlib.compress(SHOP)),
        ("deflate", zlib.compress(SHOP, wbits=-15)),
        ("identity", SHOP),
    ],
    ids=["gzip in two members", "deflate", "raw deflate", "identity"],
)
def test_known_content_encodings_are_read_if_whole(http, name, body):
    assert http.post("GetBounds", body, {"Content-Encoding": name}).status == 200
    assert http.post("GetBounds", body[:-5], {"Content-Encoding": name}).status == 400


@pytest.mark.parametrize("name", ["br", "zstd", "other", "gzip, gzip"])
def test_an_unknown_content_encoding_is_unimplemented(http, name):
    status, body, headers = http.post("GetBounds", SHOP, {"Content-Encoding": name})
    assert (status, body["code"]) == (501, "unimplemented")
    assert headers["Accept-Encoding"] == "gzip, deflate, identity"


def test_the_description_holds_behind_a_path_prefix(http):
    (server,) = http.send("GET", "/openapi.json").body["servers"]
    assert urljoin("http://gateway/plan/openapi.json", server["url"]) == "http://gateway/plan/"


def test_a_tenant_beyond_its_bytes_is_held_and_no_other_is(service, stall):
    bounds = service.stubs.planner.GetBounds
    stalled = [stall(GET_BOUNDS, NORTH) for _ in range(3)]

    def is_held():
        return bounds.future(BOUNDS, metadata=NORTH, timeout=0.3).code() != StatusCode.OK

    wait_until(is_held)
    held = bounds.future(BOUNDS, metadata=NORTH)
    assert bounds(BOUNDS, metadata=SOUTH, timeout=PATIENCE).bounds.nominal_makespan == 16
    assert not held.done()
    stalled[0].cancel()
    assert held.result(PATIENCE).bounds.nominal_makespan == 16


def test_a_tenant_that_leaves_answers_unread_gets_no_more_large_ones(service, http):
    shop = SMALL.to_dict() | {"name": "x" * (MOST_BYTES // 2)}
    requests = {}
    for tenant in (NORTH, SOUTH):
        batch = service.http(**dict(tenant)).call(
            "SubmitBatch", runs=[{"instance": shop, "budget": 0}]
        )
        requests[tenant] = GetRunRequest(
            run_id=batch["batch"]["runs"][0]["id"], include_instance=True
        )
    small = {"runId": requests[NORTH].run_id}
    large = small | {"includeInstance": True}
    narrow = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1000)]

    with grpc.insecure_channel(service.address, narrow) as channel:
        get_run = channel.unary_stream(path_of(RPCS["GetRun"]))
        unread = [get_run(requests[NORTH].SerializeToString(), metadata=NORTH) for _ in range(2)]
        wait_until(lambda: http.post("GetRun", large).status == 503)
        assert http.post("GetRun", small).status == 200
        assert service.stubs.runs.GetRun(requests[SOUTH], metadata=SOUTH).run.instance.name
        for call in unread:
            call.cancel()
        wait_until(lambda: http.post("GetRun", large).status == 200)


def test_silent_connections_make_way_for_callers(service, http):
    with ExitStack() as stack:
        for address in (http.address, service.metrics_address):
            silent = [stack.enter_context(connect(address)) for _ in range(FILES // 2)]
            assert silent[0].recv(1) == b""
        assert http.send("GET", "/healthz").status == 200
        assert http.post("GetBounds", SHOP).status == 200
        assert service.metric("flowtrim_store_ready") == 1
        with grpc.insecure_channel(service.address, [("grpc.use_local_subchannel_pool", 1)]) as new:
            assert HealthStub(new).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING


@pytest.mark.faults
def test_whoever_falls_silent_is_sent_away(service, http, stall):
    head = f"POST {GET_BOUNDS} HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\n"
    rest = f"Authorization: {NORTH[0][1]}\r\nContent-Length: 9\r\n\r\n{{"
    with connect(http.address) as in_head, connect(http.address) as in_body:
        in_head.sendall(head.encode())
        in_body.sendall((head + rest).encode())
        stalled = [stall(GET_BOUNDS, SOUTH) for _ in range(4)]
        assert stall("/grpc.health.v1.Health/Check").code() == StatusCode.UNAVAILABLE
        assert in_body.recv(12) == b"HTTP/1.1 503"
        wait_until(lambda: any(c.done() and c.code() == StatusCode.UNAVAILABLE for c in stalled))
        assert in_head.recv(1) == b""


@pytest.mark.faults
def test_a_silent_stream_of_reflection_is_ended(service):
    requests = SimpleQueue()
    requests.put(ServerReflectionRequest(list_services=""))
    reflect = ServerReflectionStub(service.stubs.channel).ServerReflectionInfo
    (response,) = reflect(iter(requests.get, None), timeout=PATIENCE)
    requests.put(None)
    assert response.list_services_response.service


@pytest.mark.faults
def test_large_health_checks_are_not_all_received(tmp_path, redis_url, warm_kernels):
    """Only time limits them, so the link has a known speed."""
    body, count = bytes(2**25), 12
    with (
        Service(tmp_path, redis_url, tokens=TOKENS) as service,
        Relay(int(service.address.rpartition(":")[2])) as relay,
        grpc.insecure_channel(relay.address) as channel,
    ):
        relay.bytes_a_second = len(body) / 2
        service.wait_for_event("kernels ready")
        process = service.family()[0]
        before = process.memory_info().rss
        with Vitals(lambda: process, service.address) as vitals:
            check = channel.unary_unary("/grpc.health.v1.Health/Check")
            codes = {call.code() for call in [check.future(body) for _ in range(count)]}
    assert codes <= {StatusCode.UNAVAILABLE, StatusCode.RESOURCE_EXHAUSTED}
    assert vitals.peak_bytes - before < count * len(body) / 2


@pytest.mark.faults
def test_refused_requests_do_not_stay_in_memory(tmp_path, redis_url, warm_kernels):
    most = 2**26
    packed = gzip.compress(bytes(2 * most))
    with Service(tmp_path, redis_url, http_port=0, max_message_bytes=most) as service:
        service.wait_for_event("kernels ready")
        process = service.family()[0]
        before = process.memory_info().rss
        with Vitals(lambda: process, service.address) as vitals:
            for _ in range(30):
                assert (
                    service.http().post("GetBounds", packed, {"Content-Encoding": "gzip"})[0] == 429
                )
    assert vitals.peak_bytes - before < 5 * most


@pytest.mark.faults
@pytest.mark.skipif(sys.platform != "linux", reason="the limit is for Linux's containers")
def test_large_submits_together_stay_within_the_manifests_memory(tmp_path, warm_kernels):
    families = [f"family{number:03}" for number in range(500)]
    rules = [
        {"from_family": a, "to_family": b, "duration": 1}
        for a in families
        for b in families
        if a != b
    ]
    jobs = [{"family": each, "operations": [{"duration": 1}] * 10} for each in families]
    book = Instance(machines=[{"changeovers": rules}] * 10, jobs=jobs)
    body = SubmitBatchRequest(runs=[{"order_book": book, "budget": 0}]).SerializeToString()
    with (
        Valkey(tmp_path) as valkey,
        Service(tmp_path, valkey.url) as service,
        Vitals(lambda: service.family()[0], service.address) as vitals,
    ):
        submit = service.stubs.channel.unary_unary(path_of(RPCS["SubmitBatch"]))
        calls = [submit.future(body) for _ in range(6)]
        assert [call.code() for call in calls] == [StatusCode.OK] * 6
    assert vitals.peak_bytes < service_memory_limit()
