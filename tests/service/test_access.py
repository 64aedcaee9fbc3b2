import shutil
import ssl

import pytest
from grpc import StatusCode

from flowtrim_api.v1 import planner_service_pb2, run_service_pb2
from flowtrim_client import Client, NotFound, ServiceError, Unavailable
from tests.processes import Valkey, self_signed
from tests.sample_runs import SMALL, quick
from tests.service.harness import Service, refusal

NORTH, SOUTH, PASSWORD = "north-0123456789abcdef", "south-0123456789abcdef", "redis-0123456789"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, warm_kernels):
    folder = tmp_path_factory.mktemp("access")
    settings = {"tokens": f"north:{NORTH},south:{SOUTH}", "log_level": "DEBUG", "http_port": 0}
    with (
        Valkey(folder, password=PASSWORD) as valkey,
        Service(folder, valkey.url, **settings) as service,
    ):
        yield service


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", f"Basic {NORTH}", NORTH])
def test_every_method_refuses_an_outsider(guarded, header):
    metadata = [("authorization", header)] if header else []
    for module in (planner_service_pb2, run_service_pb2):
        (service,) = module.DESCRIPTOR.services_by_name.values()
        for method in service.methods:
            call = guarded.stubs.channel.unary_unary(f"/{service.full_name}/{method.name}")
            assert refusal(call, b"", metadata=metadata).code() == StatusCode.UNAUTHENTICATED
            if not method.server_streaming:
                status, body, headers = guarded.http().post(method.name, "no JSON", dict(metadata))
                assert (status, body["code"]) == (401, "unauthenticated")
                assert headers["WWW-Authenticate"] == "Bearer"


def test_health_needs_no_token(guarded):
    assert guarded.stubs.serving()
    assert guarded.http().send("GET", "/healthz").status == 200
    assert guarded.http().send("GET", "/openapi.json").body["security"] == [{"token": []}]


def test_a_tenant_sees_only_its_own_batches(guarded):
    with (
        Client(guarded.address, token=NORTH) as north,
        Client(guarded.address, token=SOUTH) as south,
    ):
        batch = north.submit([quick()], request_id="monday")
        for ask in (south.get_batch, south.wait, south.cancel, south.delete):
            with pytest.raises(NotFound):
                ask(batch.id)
        for ask in (south.get_run, south.cancel):
            with pytest.raises(NotFound):
                ask(batch.runs[0].id)
        assert list(south.list_batches()) == []
        assert south.submit([quick()], request_id="monday").id != batch.id
        assert [(each.id, each.queued) for each in north.list_batches()] == [(batch.id, 1)]
    for token, status in ((NORTH, 200), (SOUTH, 404)):
        http = guarded.http(Authorization=f"Bearer {token}", Host="any.name.example")
        assert http.post("GetBatch", {"batchId": batch.id}).status == status


def test_no_secret_reaches_the_log(guarded):
    with Client(guarded.address, token=SOUTH + "x") as client, pytest.raises(ServiceError):
        client.bounds(SMALL)
    with Client(guarded.address, token=SOUTH) as client:
        client.bounds(SMALL)
    assert guarded.events("outsider refused")
    assert not any(secret in guarded.output() for secret in (NORTH, SOUTH, PASSWORD))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")
@pytest.mark.parametrize("mutual", [False, True])
def test_tls_lets_in_only_those_it_should(tmp_path, redis_url, warm_kernels, mutual):
    own, known, stranger = (self_signed(tmp_path, name) for name in ("own", "known", "stranger"))
    trust = {"tls_ca": own["tls_cert"]}
    demand = {"tls_client_ca": known["tls_cert"]} if mutual else {}

    def by_grpc(**options):
        with Client(service.address, retry_for=0, **options) as client:
            try:
                return client.bounds(SMALL).nominal_makespan == 16
            except Unavailable:
                return False

    def by_http(tls_ca=None, tls_cert=None, tls_key=None):
        tls = tls_ca and ssl.create_default_context(cafile=tls_ca)
        if tls_cert:
            tls.load_cert_chain(tls_cert, tls_key)
        try:
            return service.http(tls=tls).post("GetBounds", {"instance": SMALL.to_dict()})[0] == 200
        except OSError:
            return False

    def gets_in(**options):
        (outcome,) = {by_grpc(**options), by_http(**options)}
        return outcome

    with Service(tmp_path, redis_url, http_port=0, **own, **demand) as service:
        assert gets_in(**trust, **known)
        assert gets_in(**trust) != mutual
        assert gets_in(**trust, **stranger) != mutual
        assert not gets_in()
        assert not gets_in(tls_ca=stranger["tls_cert"], **known)
