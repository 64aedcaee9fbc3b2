"""Runs a search until it has a reason to end, and reports on the way."""

from collections.abc import Callable
from itertools import islice
from typing import Generic, TypeVar

from flowtrim.model.enums import StopReason
from flowtrim.model.options import Options
from flowtrim.runtime.clock import Clock, Interrupted
from flowtrim.runtime.compiling import now
from flowtrim.search.state import Rounds

_Answer = TypeVar("_Answer")

_FIRST_REPORT_SECONDS = 0.05
"""A search that ends at once needs no report."""
_SECONDS_BETWEEN_REPORTS = 0.2
"""Often enough for a display to look live."""
_SEARCH_TO_REPORT_RATIO = 9
"""Building a large answer is slow: it may take a tenth of the time."""


def run(
    work: Rounds,
    clock: Clock,
    options: Options,
    gap: Callable[[], float],
    report: Callable[[], None],
) -> StopReason:
    """Drive the rounds of `work` within the limits of `clock` and `options`, and say why it
    ended.

    `gap` gives the present gap. `report` is called after each round, and during long waits.
    """
    most = options.max_iterations
    clock.while_waiting = report
    done = 0
    try:
        for _ in islice(work, most):
            done += 1
            if 0 < gap() <= options.gap_limit:
                return StopReason.GAP_REACHED
            if gap() > 0:
                clock.check()
            report()
    except Interrupted as interruption:
        return interruption.reason
    finally:
        work.close()
    return StopReason.ITERATION_LIMIT if done == most and gap() > 0 else StopReason.FINISHED


class Improvements:
    """Notes when a search's best plan last changed in `worth`, which is None without a plan.

    It looks between rounds, so a time is late by at most the rest of one round, and never early.
    """

    def __init__(self, clock: Clock, worth: Callable[[], object]) -> None:
        self._clock = clock
        self._worth = worth
        self._noted: object = None
        self.last_seconds: float | None = None

    def look(self) -> None:
        if (worth := self._worth()) != self._noted:
            self._noted = worth
            self.last_seconds = None if worth is None else self._clock.elapsed


class Reporter(Generic[_Answer]):
    """Calls back with the answer so far when `state` has changed, without slowing the search."""

    def __init__(
        self,
        on_progress: Callable[[_Answer], None] | None,
        state: Callable[[], object],
        answer: Callable[[], _Answer],
    ) -> None:
        self._on_progress = on_progress
        self._state = state
        self._answer = answer
        self._reported: object = None
        self._due = now() + _FIRST_REPORT_SECONDS

    def __call__(self) -> None:
        if self._on_progress and (started := now()) >= self._due:
            state = self._state()
            if state != self._reported:
                self._reported = state
                self._on_progress(self._answer())
                pause = _SEARCH_TO_REPORT_RATIO * (now() - started)
                self._due = now() + max(_SECONDS_BETWEEN_REPORTS, pause)
