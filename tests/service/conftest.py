import pytest

from tests.processes import Serve
from tests.service.harness import Http, Stubs


@pytest.fixture(scope="session")
def stubs(server):
    stubs = Stubs(server)
    with stubs.channel:
        yield stubs


@pytest.fixture(scope="session")
def http(shared_serve, tmp_path_factory):
    """A caller of `flowtrim serve --http-port`, whose runs go to the shared workers."""
    folder, flags = tmp_path_factory.mktemp("http"), ("--workers", 0, "--http-port", 0)
    with Serve(folder, *flags, redis_url=shared_serve.redis_url) as serve:
        yield Http(serve.http_address)
