import pytest

from flowtrim_client import Client
from tests.acceptance.steps import LEASE
from tests.processes import PATIENCE, Serve, free_port


@pytest.fixture(scope="package")
def system(tmp_path_factory, warm_kernels):
    """One `flowtrim serve` for tests to break. Each leaves it running, or about to recover."""
    folder = tmp_path_factory.mktemp("system")
    with Serve(folder, "--workers", 2, port=free_port(), lease_seconds=LEASE) as serve:
        yield serve


@pytest.fixture
def client(system):
    with Client(system.address, retry_for=PATIENCE) as client:
        yield client
        for batch in list(client.list_batches()):
            if not batch.ended:
                client.cancel(batch.id)
