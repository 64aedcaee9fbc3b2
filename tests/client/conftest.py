import pytest

from flowtrim_client import Client


@pytest.fixture
def client(server):
    with Client(server) as client:
        yield client
