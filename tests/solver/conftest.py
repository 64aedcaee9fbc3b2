"""A clock that does not depend on how fast or how busy the computer is."""

from itertools import count

import pytest

from flowtrim.runtime import clock
from flowtrim.search import driving

SECONDS_A_LOOK = 0.001


@pytest.fixture
def counted_time(monkeypatch):
    """Time passes only when the solver looks at it, so a limit ends at the same step every time."""
    looks = count(1)
    for module in (clock, driving):
        monkeypatch.setattr(module, "now", lambda: next(looks) * SECONDS_A_LOOK)
