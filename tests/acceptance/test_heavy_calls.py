"""A large message is read and answered outside the process that takes all other calls."""

import select
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode

import flowtrim
from flowtrim import InvalidInput
from flowtrim_client import Client, RunRequest, ServiceError
from tests.processes import Valkey, is_alive, wait_until
from tests.sample_runs import SMALL
from tests.service.harness import Service

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at a pipe through /proc")

LARGE = flowtrim.generate("uniform", 4000)


@pytest.fixture(scope="module")
def service(tmp_path_factory, warm_kernels):
    folder = tmp_path_factory.mktemp("heavy")
    with Valkey(folder) as valkey, Service(folder, valkey.url, http_port=0, threads=1) as service:
        service.wait_for_event("kernels ready")
        yield service


@pytest.fixture
def client(service):
    with Client(service.address, retry_for=0) as client:
        yield client


@pytest.fixture
def subprocess(service, client):
    assert client.check(LARGE, {}).violations
    return service.family()[1]


HEAVY_CALLS = {
    "planner": lambda client, _: client.compress(LARGE, LARGE.job_ids, budget=0).schedule,
    "submit": lambda client, _: client.submit([RunRequest(LARGE, budget=0)]).queued,
    "JSON": lambda _, http: http.call("GetBounds", instance=LARGE.to_dict()),
}


@pytest.mark.parametrize("call", HEAVY_CALLS)
def test_it_waits_for_its_process_and_no_other_call_does(service, client, subprocess, call):
    with ThreadPoolExecutor() as threads:
        subprocess.suspend()
        try:
            heavy = threads.submit(HEAVY_CALLS[call], client, service.http())
            wait_until(lambda: has_unread_input(subprocess), "the call to be handed over")
            assert service.stubs.serving()
            assert client.bounds(SMALL).nominal_makespan == 16
            assert not heavy.done()
        finally:
            subprocess.resume()
        assert heavy.result()


def test_its_faults_come_back_as_they_are(client):
    with pytest.raises(InvalidInput, match=r"^time_limit: must be at most 3 seconds"):
        client.compress(LARGE, LARGE.job_ids, budget=0, time_limit=9)


def test_a_killed_process_fails_only_the_call_that_it_held(client, subprocess):
    with ThreadPoolExecutor() as threads:
        subprocess.suspend()
        heavy = threads.submit(client.bounds, LARGE)
        wait_until(lambda: has_unread_input(subprocess), "the call to be handed over")
        subprocess.kill()
        with pytest.raises(ServiceError, match="lack of memory") as raised:
            heavy.result()
    assert raised.value.code == StatusCode.RESOURCE_EXHAUSTED
    assert client.bounds(LARGE).nominal_proved


def test_it_does_not_outlive_a_killed_service(service, subprocess):
    service.family()[0].kill()
    wait_until(lambda: not is_alive(subprocess), "the process to end")
    service.wait()
    service.start()


def has_unread_input(process):
    with open(f"/proc/{process.pid}/fd/0", "rb") as pipe:
        return bool(select.select([pipe], [], [], 0)[0])
