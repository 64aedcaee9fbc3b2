import asyncio
from contextlib import ExitStack

import pytest

from flowtrim_worker.leases import Leases
from flowtrim_worker.scripts import connect
from flowtrim_worker.settings import Settings
from flowtrim_worker.store import RunStore


class BlockingStore:
    """A RunStore for tests without `await`. Its background tasks run only during a call."""

    def __init__(self, runner, store):
        self.run = runner.run
        self.store = store

    def __getattr__(self, name):
        return lambda *args: self.run(getattr(self.store, name)(*args))

    def watch(self, *args):
        """Each response, as soon as it is asked for."""
        stream = self.store.watch(*args)
        while response := self.run(asyncio.wait_for(anext(stream, None), 30)):
            yield response


@pytest.fixture
def url(redis_url):
    """An empty database, apart from the one that other tests share."""
    url = redis_url.removesuffix("/0") + "/1"
    with connect(url) as client:
        client.flushdb()
    return url


@pytest.fixture
def redis(url):
    with connect(url) as client:
        yield client


@pytest.fixture
def open_store(url):
    with asyncio.Runner() as runner, ExitStack() as stack:

        def open_with(**settings):
            store = RunStore(Settings(**{"redis_url": url, **settings}))
            runner.run(store.__aenter__())
            stack.callback(lambda: runner.run(store.__aexit__()))
            return BlockingStore(runner, store)

        yield open_with


@pytest.fixture
def store(open_store):
    return open_store()


@pytest.fixture
def leases(redis):
    return Leases(redis, lease_seconds=600)
