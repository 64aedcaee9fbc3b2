"""One attempt at one run: the solver in this thread, and the renewal of its lease in another."""

import logging
import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event, Thread

from flowtrim import StopReason
from flowtrim.runtime.compiling import is_compiling, seconds_compiling
from flowtrim_api.convert import time_limit_from_proto
from flowtrim_worker import answers
from flowtrim_worker.answers import Answer
from flowtrim_worker.errors import StoreError
from flowtrim_worker.leases import Claim, Leases, Outcome

logger = logging.getLogger(__name__)

HAND_BACK_SECONDS = 3.0
"""How long a solver has to return once its worker is asked to stop."""

_TICK_SECONDS = 0.1
"""Between renewals of the lease, which is also how soon a cancel is noticed."""
_SAVED_BYTES_PER_SECOND = 1e6
"""Large answers are saved less often, to bound the writes to Redis."""
_READ_BYTES_PER_SECOND = 2e6
"""The solver's clock starts once the request is read. This allows for a busy machine doing so."""
_ALARM_MARGIN_SECONDS = 30.0
"""The alarm comes this long after the hard stop, which can still save the answer."""
_LONGEST_ALARM_SECONDS = 1e8
"""Keeps a huge time limit within what `setitimer` accepts."""
_LONGEST_COMPILE_SECONDS = 600.0
"""So much compiling is kept off a run's clock. A compiler that takes longer has hung."""
_COMPILE_PAUSE_SECONDS = 0.5
"""A shorter pause between two kernels is not reported as the end of compiling."""
_SHORTEST_RETRY_SECONDS = 1.0
"""A run that has used up its time still gets this long to finish its answer."""
_LONGEST_ERROR = 500
"""Characters. The error is stored, and sent with every listing of its run."""


class Attempt:
    """`stopping` tells whether the worker is shutting down, so that the run must be handed back."""

    def __init__(
        self, leases: Leases, claim: Claim, overrun_seconds: float, stopping: Callable[[], bool]
    ) -> None:
        self._leases = leases
        self._claim = claim
        self._overrun = overrun_seconds
        self._stopping = stopping
        self._log = logging.LoggerAdapter(
            logger, {"run_id": claim.run_id, "attempt": claim.attempt}
        )
        self._best: Answer | None = None
        self._saved: Answer | None = None
        self._next_save = 0.0
        self._solving_since = math.inf
        self._hard_stop = math.inf
        self._compiled_before = seconds_compiling()
        self._compile_seconds = 0.0
        self._compiling_at = -math.inf
        self._reported_compiling = False
        self._interrupted = Event()
        self._solver_returned = Event()

    def execute(self) -> str:
        """Solve the run, store the outcome, and return the run's new state or "lost".

        Ends the process if the solver will not stop.
        """
        self._log.info("run started")
        request = self._claim.request
        reading = request.ByteSize() / _READ_BYTES_PER_SECOND
        limit = time_limit_from_proto(request.options)
        if self._claim.spent:
            limit = max(limit - self._claim.spent, min(limit, _SHORTEST_RETRY_SECONDS))
            request.options.time_limit = limit
        allowed = reading + limit + self._overrun
        self._solving_since = time.monotonic() + reading
        self._hard_stop = time.monotonic() + allowed
        # Code that hangs while holding the GIL stops the renewals too. An alarm needs no Python.
        alarm = min(allowed + _ALARM_MARGIN_SECONDS, _LONGEST_ALARM_SECONDS)
        signal.setitimer(signal.ITIMER_REAL, alarm)
        keeper = Thread(target=self._keep_lease, name="keeper", daemon=True)
        keeper.start()
        try:
            outcome, error = self._solve()
        finally:
            self._solver_returned.set()
            keeper.join()
            signal.setitimer(signal.ITIMER_REAL, 0)
        return self._release(outcome, error)

    def _solve(self) -> tuple[Outcome, str]:
        try:
            self._best = self._saved = answers.from_stored(self._claim.earlier)
            answer = answers.solve(
                self._claim.request, self._best, self._improve, self._interrupted.is_set
            )
        except Exception as error:  # The same input would raise it again, so there is no retry.
            self._log.exception("the solver raised an error")
            return "failed", f"{type(error).__name__}: {error}"[:_LONGEST_ERROR]
        self._improve(answer)
        return "queued" if answer.stop_reason is StopReason.CANCELLED else "succeeded", ""

    def _improve(self, answer: Answer) -> None:
        self._best = answers.better(self._best, answers.delayed(answer, self._claim.spent))

    def _seconds_solved(self) -> float:
        return max(0.0, time.monotonic() - self._solving_since)

    def _keep_lease(self) -> None:
        while not self._solver_returned.wait(_TICK_SECONDS):
            self._allow_for_compiling()
            if self._stopping():
                self._interrupt(HAND_BACK_SECONDS)
            if not self._renew():
                self._interrupt(self._overrun)
            if time.monotonic() >= self._hard_stop and not self._solver_returned.is_set():
                self._abandon_solver()

    def _allow_for_compiling(self) -> None:
        """Keep it off the run's clocks, as the solver does, and tell those who watch the run."""
        total = min(seconds_compiling() - self._compiled_before, _LONGEST_COMPILE_SECONDS)
        if (added := total - self._compile_seconds) > 0:
            self._compile_seconds, self._compiling_at = total, time.monotonic()
            self._solving_since += added
            if not self._interrupted.is_set():
                self._hard_stop += added
                alarm, _ = signal.getitimer(signal.ITIMER_REAL)
                signal.setitimer(signal.ITIMER_REAL, alarm + added)
        compiling = time.monotonic() - self._compiling_at < _COMPILE_PAUSE_SECONDS
        if compiling != self._reported_compiling:
            with suppress(StoreError):
                self._leases.report_compiling(self._claim, compiling)
                self._reported_compiling = compiling

    def _interrupt(self, grace_seconds: float) -> None:
        self._interrupted.set()
        if is_compiling():  # It would not notice.
            grace_seconds = 0
        self._hard_stop = min(self._hard_stop, time.monotonic() + grace_seconds)

    def _renew(self) -> bool:
        """Renew the lease and save any new best answer. False when the solver should stop."""
        best, stored = self._best, None
        if best is not None and best is not self._saved and time.monotonic() >= self._next_save:
            stored = answers.to_stored(replace(best, stop_reason=None))
        try:
            held = self._leases.renew(self._claim, stored, self._seconds_solved())
        except StoreError:
            return True  # Solve on: the store refuses this attempt if another took over.
        if stored is not None:
            self._saved = best
            self._next_save = time.monotonic() + stored.ByteSize() / _SAVED_BYTES_PER_SECOND
        return held

    def _abandon_solver(self) -> None:
        if is_compiling():
            self._log.info("a compile cannot be stopped, so its process is being ended")
        else:
            self._log.error("the solver did not stop in time, so its process is being ended")
        if self._interrupted.is_set():
            self._release("queued")
        elif self._best is None:
            self._release("failed", "the solver overran its time limit without any answer")
        else:
            self._best = replace(self._best, stop_reason=StopReason.TIME_LIMIT)
            self._release("succeeded")
        os._exit(1)

    def _release(self, outcome: Outcome, error: str = "") -> str:
        best = self._best
        if best is not None and outcome != "succeeded":
            best = replace(best, stop_reason=None)
        stored = None if best is None else answers.to_stored(best)
        seconds = self._seconds_solved()
        while True:
            try:
                state = self._leases.release(self._claim, outcome, stored, error, seconds)
            except StoreError:
                if self._stopping():
                    self._log.warning("run left to its lease: the run store is unavailable")
                    return "lost"
                time.sleep(_TICK_SECONDS)
            else:
                self._log.info(_ENDINGS.get(state, f"run {state}"))
                return state


_ENDINGS = {"queued": "run handed back", "lost": "attempt dropped: the run has moved on"}
