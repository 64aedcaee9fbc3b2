"""The client: the library's verbs, answered by a service, and the queue's."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Self, TypeVar, Unpack

from flowtrim import Bounds, Curve, Instance, SequenceCurve, Solution, Verdict
from flowtrim.model.options import DEFAULT_POINTS, OptionKeywords, options_from, takes_options
from flowtrim_client import exchanges
from flowtrim_client.connection import Connection
from flowtrim_client.endpoint import Endpoint, File, tls_credentials
from flowtrim_client.errors import ServiceError, about_batch
from flowtrim_client.runs import Batch, CurveGoal, Run, RunRequest
from flowtrim_client.watching import Watch

Answer = TypeVar("Answer", Solution, Curve)

_POLL_SECONDS = 0.5
"""How often `should_stop` is asked. Each time opens a new stream."""


class Client:
    """A connection to a flowtrim service. Threads may share it; close it, or use `with`.

    Beside the errors that it lists, each call raises ServiceError if the service refuses it or
    does not answer in time, and Unavailable if an outage outlasts `retry_for`. A service too old
    for an order book refuses it, with the code UNIMPLEMENTED.

    Args:
        address: the service, as HOST:PORT. Loopback is never reached through a proxy.
        token: the bearer token, if the service requires one.
        tls: whether to use TLS. Any of the three PEM files also turns it on.
        tls_ca: the authority to trust, in place of the public ones.
        tls_cert, tls_key: the client's certificate and its key.
        timeout: seconds that a call waits for its answer.
        retry_for: seconds of outage through which a call is repeated; two at most, until the
            service has answered once.

    Raises:
        InvalidInput: if the token is not printable ASCII, a PEM file cannot be read, or only one of
            `tls_cert` and `tls_key` is given.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: File | None = None,
        tls_cert: File | None = None,
        tls_key: File | None = None,
        timeout: float = 120.0,
        retry_for: float = 60.0,
    ) -> None:
        secure = tls or tls_ca or tls_cert or tls_key
        credentials = tls_credentials(tls_ca, tls_cert, tls_key) if secure else None
        self._endpoint = Endpoint(address, token, credentials, timeout, retry_for)
        self._connection = Connection(self._endpoint)
        self._run = self._connection.run

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Submitted runs go on."""
        self._connection.close()

    def bounds(
        self,
        instance: Instance,
        *,
        deadline: float | None = None,
        fixed_prefix: Sequence[str] = (),
        deadline_at: datetime | None = None,
    ) -> Bounds:
        """As `flowtrim.bounds`, within the service's limits on size."""
        return self._run(exchanges.bounds(instance, deadline, deadline_at, fixed_prefix))

    def compress(
        self,
        instance: Instance,
        sequence: Sequence[str],
        *,
        deadline: float | None = None,
        budget: float | None = None,
        deadline_at: datetime | None = None,
        time_limit: float | None = None,
    ) -> Solution:
        """As `flowtrim.compress`, within the service's limits on size and time."""
        return self._run(
            exchanges.compress(instance, sequence, deadline, deadline_at, budget, time_limit)
        )

    def sequence_curve(self, instance: Instance, sequence: Sequence[str]) -> SequenceCurve:
        """As `flowtrim.sequence_curve`, within the service's limits on size."""
        return self._run(exchanges.sequence_curve(instance, sequence))

    def check(self, instance: Instance, solution: Solution | Mapping[str, Any]) -> Verdict:
        """As `flowtrim.check`, within the service's limits on size."""
        return self._run(exchanges.check(instance, solution))

    @takes_options
    def solve(
        self,
        instance: Instance,
        *,
        deadline: float | None = None,
        budget: float | None = None,
        compare_with: Sequence[str] = (),
        on_progress: Callable[[Solution], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
        deadline_at: datetime | None = None,
        **keywords: Unpack[OptionKeywords],
    ) -> Solution:
        """As `flowtrim.solve`: queues one run and waits for it.

        Raises:
            RunFailed: if the run fails, or is cancelled before it has an answer.
        """
        options = options_from(keywords)
        request = RunRequest(
            instance,
            label=exchanges.label_of(instance),
            deadline=deadline,
            deadline_at=deadline_at,
            budget=budget,
            options=options,
            compare_with=compare_with,
        )
        return self._answer(request, lambda run: run.solution, on_progress, should_stop)

    @takes_options
    def curve(
        self,
        instance: Instance,
        deadlines: Sequence[float] | None = None,
        *,
        points: int = DEFAULT_POINTS,
        on_progress: Callable[[Curve], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
        **keywords: Unpack[OptionKeywords],
    ) -> Curve:
        """As `flowtrim.curve`, without `resume_from`: queues one run and waits for it.

        Raises:
            RunFailed: if the run fails, or is cancelled before it has an answer.
        """
        options = options_from(keywords)
        goal = CurveGoal(deadlines, points)
        request = RunRequest(
            instance, label=exchanges.label_of(instance), curve=goal, options=options
        )
        return self._answer(request, lambda run: run.curve, on_progress, should_stop)

    def submit(self, requests: Iterable[RunRequest], *, request_id: str | None = None) -> Batch:
        """Queue all of the runs or none.

        Args:
            requests: one for each run.
            request_id: makes a repeat safe: the same id again returns the first batch.

        Returns:
            The batch, with its runs in the order given.

        Raises:
            InvalidInput: if there are no runs, or they exceed the service's limits.
            ServiceError: if the queue is full, or `request_id` was used for other runs.
        """
        return self._run(exchanges.submit(requests, request_id))

    def get_batch(self, batch_id: str) -> Batch:
        """Fetch a batch.

        Args:
            batch_id: the batch's id.

        Returns:
            The batch with all its runs, in the order submitted and without their answers.

        Raises:
            NotFound: if there is no such batch.
        """
        return self._run(exchanges.get_batch(batch_id))

    def list_batches(self) -> Iterator[Batch]:
        """The caller's batches, newest first and without their runs."""
        page_token = ""
        while True:
            batches, page_token = self._run(exchanges.list_batches(page_token))
            yield from batches
            if not page_token:
                return

    def watch(self, batch_id: str, *, timeout: float | None = None) -> Iterator[Batch]:
        """Follow a batch until it ends. A broken stream is resumed where it stopped.

        Args:
            batch_id: the batch's id.
            timeout: the most seconds to wait; None for no limit.

        Yields:
            The batch at each change, with only the runs that changed. Each comes at least once.

        Raises:
            NotFound: if there is no such batch.
            TimeoutError: after `timeout` seconds, which leaves the batch running.
        """
        yield from self._connection.follow(Watch(self._endpoint, batch_id), timeout)

    def wait(self, batch_id: str, *, timeout: float | None = None) -> Batch:
        """Wait for a batch to end.

        Args:
            batch_id: the batch's id.
            timeout: the most seconds to wait; None for no limit.

        Returns:
            The batch, as `get_batch` gives it.

        Raises:
            NotFound: if there is no such batch.
            TimeoutError: after `timeout` seconds, which leaves the batch running.
        """
        for _ in self.watch(batch_id, timeout=timeout):
            pass
        with about_batch(batch_id):
            return self.get_batch(batch_id)

    def get_run(self, run_id: str, *, include_instance: bool = False) -> Run:
        """Fetch a run.

        Args:
            run_id: the run's id.
            include_instance: also fetch its `instance`, for `flowtrim.write` and `plot`.

        Returns:
            The run with its answer, or with the best so far.

        Raises:
            NotFound: if there is no such run.
        """
        return self._run(exchanges.get_run(run_id, include_instance))

    def get(self, batch_or_run_id: str) -> Batch | Run:
        """Fetch a batch or a run.

        Args:
            batch_or_run_id: the id of either.

        Returns:
            What `get_batch` or `get_run` returns, whichever the id names.

        Raises:
            NotFound: if the id names neither.
        """
        return self._run(exchanges.get(batch_or_run_id))

    def cancel(self, batch_or_run_id: str) -> Batch | Run:
        """Stop a run, or all of a batch. A running one ends soon after, and keeps its best.

        Args:
            batch_or_run_id: the id of either.

        Returns:
            The run without its answer, or the batch without its runs.

        Raises:
            NotFound: if the id names neither.
        """
        return self._run(exchanges.cancel(batch_or_run_id))

    def delete(self, batch_id: str) -> None:
        """Forget a batch that has ended, and its answers.

        Args:
            batch_id: the batch's id.

        Raises:
            NotFound: if there is no such batch.
            ServiceError: if it has not ended.
        """
        self._run(exchanges.delete(batch_id))

    def _answer(
        self,
        request: RunRequest,
        answer_of: Callable[[Run], Answer | None],
        on_progress: Callable[[Answer], None] | None,
        should_stop: Callable[[], bool] | None,
    ) -> Answer:
        """Queue one run and wait for its answer. It is cancelled if the caller is interrupted."""
        run = self._run(exchanges.submit_alone(request))
        with about_batch(run.batch_id):
            try:
                for _ in self._improvements(run, should_stop):
                    best = answer_of(self.get_run(run.id)) if on_progress else None
                    if on_progress and best and best.stop_reason is None:
                        on_progress(best)
            except BaseException as error:
                if not isinstance(error, ServiceError):
                    with suppress(ServiceError):
                        self._run(exchanges.cancel_run(run.id))
                raise
            return self._run(exchanges.final_answer(run.id, answer_of))

    def _improvements(self, run: Run, should_stop: Callable[[], bool] | None) -> Iterator[Run]:
        """A batch's only run whenever it has a better answer, until it ends."""
        watch, progress = Watch(self._endpoint, run.batch_id), None
        while True:
            if should_stop and should_stop():
                self._run(exchanges.cancel_run(run.id))
                should_stop = None
            # A quiet stream would keep `should_stop` from being asked, so the watch times out.
            with suppress(TimeoutError):
                for batch in self._connection.follow(watch, _POLL_SECONDS if should_stop else None):
                    for latest in batch.runs:
                        if latest.progress not in (None, progress) and not latest.ended:
                            progress = latest.progress
                            yield latest
                return
