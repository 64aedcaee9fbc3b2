"""The client: the library's verbs, answered by a service, and the queue's."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any, Self, TypeVar, Unpack

import grpc

from flowtrim import (
    Bounds,
    Curve,
    Instance,
    InvalidInput,
    SequenceCurve,
    Solution,
    Verdict,
)
from flowtrim.model.errors import Faults, show
from flowtrim.model.options import (
    DEFAULT_POINTS,
    OptionKeywords,
    Options,
    check_goal,
    check_sequence,
    check_time_limit,
    goal_deadline,
    takes_options,
    validate_solve,
)
from flowtrim_api import convert
from flowtrim_api.formats import instance_field
from flowtrim_api.v1 import planner_service_pb2 as planner
from flowtrim_api.v1 import run_service_pb2 as runs
from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from flowtrim_client.connection import Connection, File, tls_credentials
from flowtrim_client.errors import NotFound, RunFailed, ServiceError
from flowtrim_client.runs import (
    Batch,
    CurveGoal,
    Run,
    RunRequest,
    RunState,
    batch_from_proto,
    request_to_proto,
    run_from_proto,
)

Answer = TypeVar("Answer", Solution, Curve)

_PAGE_SIZE = 1000
"""Runs in a page: the most that the service gives, for the fewest calls."""
_MAX_LABEL = 200
"""Characters. The service refuses a longer label."""
_POLL_SECONDS = 0.5
"""How often `should_stop` is asked. Each time opens a new stream."""


class Client:
    """A connection to a flowtrim service. Threads may share it; close it, or use `with`.

    Beside the errors that it lists, each call raises ServiceError if the service refuses it or
    does not answer in time, and Unavailable if an outage outlasts `retry_for`. A service too old
    for an order book refuses it, with the code UNIMPLEMENTED.

    Args:
        address: the service, as HOST:PORT.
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
        self._connection = Connection(address, token, credentials, timeout, retry_for)
        self._call = self._connection.call
        self._planner = PlannerServiceStub(self._connection.channel)
        self._runs = RunServiceStub(self._connection.channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Submitted runs go on."""
        self._connection.channel.close()

    def bounds(
        self,
        instance: Instance,
        *,
        deadline: float | None = None,
        fixed_prefix: Sequence[str] = (),
        deadline_at: datetime | None = None,
    ) -> Bounds:
        """As `flowtrim.bounds`, within the service's limits on size."""
        # A message cannot carry values of the wrong type, so those faults must be found here.
        goal = goal_deadline(instance, deadline, deadline_at)
        validate_solve(
            instance, 0 if goal is None else goal, None, Options(fixed_prefix=fixed_prefix)
        )
        request = planner.GetBoundsRequest(
            **_carrying(instance),
            **convert.deadline_to_proto(deadline, deadline_at),
            fixed_prefix=fixed_prefix,
        )
        return convert.bounds_from_proto(self._call(self._planner.GetBounds, request).bounds)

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
        faults = Faults()
        check_goal(faults, instance, goal_deadline(instance, deadline, deadline_at), budget)
        if time_limit is not None:
            check_time_limit(faults, time_limit)
        check_sequence(faults, "sequence", instance, sequence)
        faults.raise_any()
        request = planner.CompressSequenceRequest(
            **_carrying(instance),
            sequence=sequence,
            **convert.deadline_to_proto(deadline, deadline_at),
            budget=budget,
            time_limit=time_limit,
        )
        response = self._call(self._planner.CompressSequence, request)
        return convert.solution_from_proto(response.solution)

    def sequence_curve(self, instance: Instance, sequence: Sequence[str]) -> SequenceCurve:
        """As `flowtrim.sequence_curve`, within the service's limits on size."""
        faults = Faults()
        check_sequence(faults, "sequence", instance, sequence)
        faults.raise_any()
        request = planner.GetSequenceCurveRequest(sequence=sequence, **_carrying(instance))
        response = self._call(self._planner.GetSequenceCurve, request)
        return convert.sequence_curve_from_proto(response.curve)

    def check(self, instance: Instance, solution: Solution | Mapping[str, Any]) -> Verdict:
        """As `flowtrim.check`, within the service's limits on size."""
        stated = solution if isinstance(solution, Solution) else Solution.from_dict(solution)
        request = planner.CheckScheduleRequest(
            **_carrying(instance),
            solution=convert.solution_to_proto(stated),
        )
        return convert.verdict_from_proto(self._call(self._planner.CheckSchedule, request).verdict)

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
        options = Options(**keywords)
        request = RunRequest(
            instance,
            label=instance.name[:_MAX_LABEL],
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
        options = Options(**keywords)
        goal = CurveGoal(deadlines, points)
        request = RunRequest(
            instance, label=instance.name[:_MAX_LABEL], curve=goal, options=options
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
        converted = cache(convert.instance_to_proto)
        request = runs.SubmitBatchRequest(
            runs=[request_to_proto(each, converted(each.instance)) for each in requests],
            request_id=request_id or uuid.uuid4().hex,
        )
        return batch_from_proto(self._call(self._runs.SubmitBatch, request).batch)

    def get_batch(self, batch_id: str) -> Batch:
        """Fetch a batch.

        Args:
            batch_id: the batch's id.

        Returns:
            The batch with all its runs, in the order submitted and without their answers.

        Raises:
            NotFound: if there is no such batch.
        """
        request = runs.GetBatchRequest(batch_id=batch_id, page_size=_PAGE_SIZE)
        found: list[Run] = []
        while True:
            response = self._call(self._runs.GetBatch, request)
            batch = batch_from_proto(response.batch)
            found += batch.runs
            if not response.next_page_token:
                return replace(batch, runs=tuple(found))
            request.page_token = response.next_page_token

    def list_batches(self) -> Iterator[Batch]:
        """The caller's batches, newest first and without their runs."""
        request = runs.ListBatchesRequest()
        while True:
            response = self._call(self._runs.ListBatches, request)
            yield from map(batch_from_proto, response.batches)
            if not response.next_page_token:
                return
            request.page_token = response.next_page_token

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
        request = runs.WatchBatchRequest(batch_id=batch_id)
        end = None if timeout is None else time.monotonic() + timeout
        retries = self._connection.retries()
        while True:
            stream = self._runs.WatchBatch(
                request,
                metadata=self._connection.metadata,
                timeout=None if end is None else end - time.monotonic(),
            )
            try:
                for response in stream:
                    request.resume_token = response.resume_token
                    retries = self._connection.retries(answered=True)
                    yield batch_from_proto(response.batch)
                return
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                    raise TimeoutError(f"batch {batch_id} has not ended yet") from None
                retries.pause_or_raise(error)
            finally:
                stream.cancel()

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
        return self.get_batch(batch_id)

    def get_run(self, run_id: str) -> Run:
        """Fetch a run.

        Args:
            run_id: the run's id.

        Returns:
            The run with its answer, or with the best so far.

        Raises:
            NotFound: if there is no such run.
        """
        return run_from_proto(self._call(self._runs.GetRun, runs.GetRunRequest(run_id=run_id)).run)

    def get(self, batch_or_run_id: str) -> Batch | Run:
        """Fetch a batch or a run.

        Args:
            batch_or_run_id: the id of either.

        Returns:
            What `get_batch` or `get_run` returns, whichever the id names.

        Raises:
            NotFound: if the id names neither.
        """
        return self._either(batch_or_run_id, self.get_batch, self.get_run)

    def cancel(self, batch_or_run_id: str) -> Batch | Run:
        """Stop a run, or all of a batch. A running one ends soon after, and keeps its best.

        Args:
            batch_or_run_id: the id of either.

        Returns:
            The run without its answer, or the batch without its runs.

        Raises:
            NotFound: if the id names neither.
        """
        return self._either(batch_or_run_id, self._cancel_batch, self._cancel_run)

    def delete(self, batch_id: str) -> None:
        """Forget a batch that has ended, and its answers.

        Args:
            batch_id: the batch's id.

        Raises:
            NotFound: if there is no such batch.
            ServiceError: if it has not ended.
        """
        self._call(self._runs.DeleteBatch, runs.DeleteBatchRequest(batch_id=batch_id))

    def _cancel_batch(self, batch_id: str) -> Batch:
        request = runs.CancelBatchRequest(batch_id=batch_id)
        return batch_from_proto(self._call(self._runs.CancelBatch, request).batch)

    def _cancel_run(self, run_id: str) -> Run:
        request = runs.CancelRunRequest(run_id=run_id)
        return run_from_proto(self._call(self._runs.CancelRun, request).run)

    @staticmethod
    def _either(
        unknown_id: str, for_batch: Callable[[str], Batch], for_run: Callable[[str], Run]
    ) -> Batch | Run:
        with suppress(NotFound):
            return for_batch(unknown_id)
        with suppress(NotFound):
            return for_run(unknown_id)
        message = f"no batch or run has the id {show(unknown_id)}; it may have expired"
        raise NotFound(message, grpc.StatusCode.NOT_FOUND)

    def _answer(
        self,
        request: RunRequest,
        answer_of: Callable[[Run], Answer | None],
        on_progress: Callable[[Answer], None] | None,
        should_stop: Callable[[], bool] | None,
    ) -> Answer:
        """Queue one run and wait for its answer. It is cancelled if the caller is interrupted."""
        try:
            (run,) = self.submit([request]).runs
        except InvalidInput as error:
            faults = (replace(f, field=f.field.removeprefix("runs[0].")) for f in error.faults)
            raise InvalidInput(faults, error.omitted) from None
        try:
            for _ in self._improvements(run, should_stop):
                best = answer_of(self.get_run(run.id)) if on_progress else None
                if on_progress and best and best.stop_reason is None:
                    on_progress(best)
        except BaseException as error:
            if not isinstance(error, ServiceError):
                with suppress(ServiceError):
                    self._cancel_run(run.id)
            raise
        run = self.get_run(run.id)
        answer = answer_of(run)
        if run.state == RunState.FAILED:
            raise RunFailed(f"run {run.id} failed: {run.error}")
        if answer is None:
            message = f"run {run.id} was cancelled before it had an answer"
            raise RunFailed(message, grpc.StatusCode.CANCELLED)
        return answer

    def _improvements(self, run: Run, should_stop: Callable[[], bool] | None) -> Iterator[Run]:
        """A batch's only run whenever it has a better answer, until it ends."""
        timeout = _POLL_SECONDS if should_stop else None
        progress = None
        while True:
            if should_stop and should_stop():
                self._cancel_run(run.id)
                should_stop, timeout = None, None
            # A quiet stream would keep `should_stop` from being asked, so the watch times out.
            with suppress(TimeoutError):
                for batch in self.watch(run.batch_id, timeout=timeout):
                    for latest in batch.runs:
                        if latest.progress not in (None, progress) and not latest.ended:
                            progress = latest.progress
                            yield latest
                return


def _carrying(instance: Instance) -> dict[str, Any]:
    return instance_field(instance, convert.instance_to_proto(instance))
