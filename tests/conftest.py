"""Servers that the whole test session shares."""

import pytest

import flowtrim
from tests.processes import Serve, Valkey


@pytest.fixture(scope="session")
def warm_kernels():
    """Compile once here, so that the processes under test find every kernel in the cache."""
    flowtrim.warm_up()


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """A Redis that no worker listens to. Tests share it, so empty it before counting on that."""
    with Valkey(tmp_path_factory.mktemp("redis")) as valkey:
        yield valkey.url


@pytest.fixture(scope="session")
def shared_serve(tmp_path_factory, warm_kernels):
    """A `flowtrim serve` with two workers and a Redis of its own."""
    with Serve(tmp_path_factory.mktemp("server"), "--workers", 2) as serve:
        serve.wait_for_event("worker ready")
        yield serve


@pytest.fixture(scope="session")
def server(shared_serve):
    """Its HOST:PORT for gRPC."""
    return shared_serve.address
