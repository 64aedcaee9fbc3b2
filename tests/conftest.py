"""Servers that tests share. In a parallel run each worker has its own, on ports of its own."""

import pytest

import flowtrim
from tests.processes import Serve, Valkey


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile before the workers start, so that none waits for a kernel in the middle of a test."""
    flowtrim.warm_up()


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
