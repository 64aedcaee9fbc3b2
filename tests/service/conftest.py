import pytest

from tests.service.harness import Stubs


@pytest.fixture(scope="session")
def stubs(server):
    stubs = Stubs(server)
    with stubs.channel:
        yield stubs
