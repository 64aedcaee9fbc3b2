from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from flowtrim import InvalidInput
from flowtrim_api.errors import SERVICE_FAILED
from flowtrim_client import Client, RunFailed, ServiceError, Unavailable
from tests.processes import PATIENCE, Valkey, free_port
from tests.sample_runs import SMALL, quick
from tests.service.harness import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory, warm_kernels):
    """It has no worker, so a run changes only when a test cancels it."""
    folder = tmp_path_factory.mktemp("service")
    with Valkey(folder) as valkey, Service(folder, valkey.url) as service:
        yield service


@pytest.fixture
def client(service):
    with Client(service.address, retry_for=PATIENCE) as client:
        yield client


def test_a_submit_and_a_watch_outlast_a_killed_service(service, client):
    batch = client.submit([quick()] * 3)
    updates = client.watch(batch.id)
    assert len(next(updates).runs) == 3
    service.kill()
    with ThreadPoolExecutor() as threads:
        submitting = threads.submit(client.submit, [quick()])
        watching = threads.submit(next, updates)
        service.start()
        assert [each.id for each in client.list_batches()].count(batch.id) == 1
        assert submitting.result().queued == 1
        assert watching.result().runs == ()
    client.cancel(batch.runs[1].id)
    assert [run.id for run in next(updates).runs] == [batch.runs[1].id]
    client.cancel(batch.id)
    assert list(updates)[-1].ended


def test_pages_are_joined(client):
    labels = [str(number) for number in range(1001)]
    batch = client.submit(map(quick, labels))
    assert [run.label for run in client.get_batch(batch.id).runs] == labels
    ids = [client.submit([quick()]).id for _ in range(101)]
    assert [each.id for each in client.list_batches()][:102] == [*reversed(ids), batch.id]


def test_a_solve_stopped_before_any_worker_took_it_says_so(client):
    with pytest.raises(RunFailed, match="cancelled before it had an answer"):
        client.solve(SMALL, deadline=14, should_stop=lambda: True)


def test_an_address_where_nothing_listens_is_named():
    address = f"127.0.0.1:{free_port()}"
    with Client(address, retry_for=0.1) as client, pytest.raises(Unavailable, match=address):
        client.bounds(SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"token": "secret\n"}, "^token: must be printable ASCII, on one line$"),
        ({"tls_ca": "missing.pem"}, "tls_ca: cannot be read"),
        ({"tls_cert": __file__}, "together with tls_key"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(InvalidInput, match=message):
        Client(**options)


class _Failing(grpc.GenericRpcHandler):
    """Ends every call with one status."""

    def __init__(self, code, message):
        self._status, self.calls = (code, message), 0

    def service(self, details):
        def fail(_, context):
            self.calls += 1
            context.abort(*self._status)

        return grpc.unary_stream_rpc_method_handler(fail)


@pytest.mark.parametrize(
    ("code", "message", "repeated"),
    [
        (grpc.StatusCode.INTERNAL, SERVICE_FAILED, False),
        (grpc.StatusCode.UNAUTHENTICATED, "no token", False),
        (grpc.StatusCode.DEADLINE_EXCEEDED, "a gateway's limit on streams", True),
    ],
)
def test_a_watch_is_resumed_unless_the_service_itself_ended_it(code, message, repeated):
    with ThreadPoolExecutor(1) as threads:
        failing = _Failing(code, message)
        server = grpc.server(threads, [failing])
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        with Client(address, retry_for=0.1) as client, pytest.raises(ServiceError) as raised:
            client.wait("some-batch")
        server.stop(0).wait()
    assert (failing.calls > 1, isinstance(raised.value, Unavailable)) == (repeated, repeated)
    assert raised.value.batch_id == "some-batch"
