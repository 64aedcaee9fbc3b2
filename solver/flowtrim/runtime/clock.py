"""When to stop: a time limit, or the caller's word."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flowtrim.model.enums import StopReason
from flowtrim.runtime.compiling import now

GRACE_SECONDS = 0.25
"""How long a stop waits for the caller's own sequences to be priced: enough for all but huge
shops, and short enough to feel immediate."""


class Interrupted(Exception):
    """Unwinds a search. What it found is already in its `Search`."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Clock:
    """Runs from when it is made. Long steps call `check` every 20 ms or so."""

    def __init__(
        self, seconds: float = math.inf, should_stop: Callable[[], bool] | None = None
    ) -> None:
        self._started = now()
        self._seconds = seconds
        self._should_stop = should_stop
        self._in_grace = False
        self._grace_ends: float | None = None
        self.while_waiting: Callable[[], None] = lambda: None
        """Called now and then during a long round, so that its start does not go unreported."""

    @property
    def elapsed(self) -> float:
        return now() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self._seconds - self.elapsed)

    def limit_to(self, seconds: float) -> None:
        """Counted from when it was made."""
        self._seconds = seconds

    def share(self, fraction: float) -> "Clock":
        """A clock for part of the time that is left."""
        return Clock(self.remaining * fraction, self._should_stop)

    @contextmanager
    def grace(self) -> Iterator[None]:
        """Within this block, no stop counts for `GRACE_SECONDS`. A clock grants them only once."""
        self._grace_ends = self._grace_ends or now() + GRACE_SECONDS
        outer = self._in_grace
        self._in_grace = True
        try:
            yield
        finally:
            self._in_grace = outer

    def stop_reason(self) -> StopReason | None:
        if self._in_grace and now() < (self._grace_ends or 0):
            return None
        if self._should_stop and self._should_stop():
            return StopReason.CANCELLED
        return None if self.remaining else StopReason.TIME_LIMIT

    def check(self) -> None:
        if reason := self.stop_reason():
            raise Interrupted(reason)
