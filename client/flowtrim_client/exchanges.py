"""What each verb asks of the service, and makes of the answers, without any input or output.

An exchange is a generator. It yields a request or a `NextChange`, and is sent the response or
thrown the error. It returns the verb's result. So a blocking and an awaited transport share it.
"""

import uuid
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from flowtrim import Bounds, Curve, Instance, InvalidInput, Quote, SequenceCurve, Solution, Verdict
from flowtrim.model import timestamps
from flowtrim.model.errors import Faults, show
from flowtrim.model.given_plans import check_previous
from flowtrim.model.options import (
    Options,
    check_amount,
    check_goal,
    check_sequence,
    check_time_limit,
    goal_deadline,
    validate_solve,
)
from flowtrim_api import convert
from flowtrim_api.formats import format_of, with_instance
from flowtrim_api.requests import RunRequest, request_to_proto
from flowtrim_api.v1 import planner_service_pb2 as planner
from flowtrim_api.v1 import run_service_pb2 as runs
from flowtrim_client.errors import NotFound, RunFailed, ServiceError, about_batch
from flowtrim_client.runs import Batch, Run, RunState, batch_from_proto, run_from_proto


@dataclass(frozen=True)
class NextChange:
    """Is answered with the batch at its next change, or with None once it has ended.

    A TimeoutError comes `timeout` seconds after the first of these, or after the last such error.
    """

    batch_id: str
    timeout: float | None


Result = TypeVar("Result")
Answer = TypeVar("Answer", Solution, Curve, Quote)
Exchange = Generator[Message | NextChange, Any, Result]

_POLL_SECONDS = 0.5
"""How often `should_stop` is asked. Each time opens a new stream."""
_PAGE_SIZE = 1000
"""Runs in a page: the most that the service gives, for the fewest calls."""
_MAX_LABEL = 200
"""Characters. The service refuses a longer label."""


def bounds(
    instance: Instance,
    deadline: float | None,
    deadline_at: datetime | None,
    fixed_prefix: Sequence[str],
) -> Exchange[Bounds]:
    # A message cannot carry values of the wrong type, so those faults must be found here.
    goal = goal_deadline(instance, deadline, deadline_at)
    validate_solve(instance, 0 if goal is None else goal, None, Options(fixed_prefix=fixed_prefix))
    request = planner.GetBoundsRequest(
        **convert.deadline_to_proto(deadline, deadline_at), fixed_prefix=fixed_prefix
    )
    return convert.bounds_from_proto((yield _carrying(instance, request)).bounds)


def compress(
    instance: Instance,
    given: Sequence[str] | Solution,
    deadline: float | None,
    deadline_at: datetime | None,
    budget: float | None,
    time_limit: float | None,
) -> Exchange[Solution]:
    faults = Faults()
    check_goal(faults, instance, goal_deadline(instance, deadline, deadline_at), budget)
    if time_limit is not None:
        check_time_limit(faults, time_limit)
    request = planner.CompressSequenceRequest(
        **_sequence_or_plan(faults, instance, given),
        **convert.deadline_to_proto(deadline, deadline_at),
        budget=budget,
        time_limit=time_limit,
    )
    response = yield _carrying(instance, request)
    return _with_fixed_jobs(
        convert.solution_from_proto(response.solution), instance, request.sequence
    )


def sequence_curve(instance: Instance, given: Sequence[str] | Solution) -> Exchange[SequenceCurve]:
    request = planner.GetSequenceCurveRequest(**_sequence_or_plan(Faults(), instance, given))
    return convert.sequence_curve_from_proto((yield _carrying(instance, request)).curve)


def _sequence_or_plan(
    faults: Faults, instance: Instance, given: Sequence[str] | Solution
) -> dict[str, Any]:
    """The keyword for a request. Raises the faults found so far along with its own."""
    if not isinstance(given, Solution):
        check_sequence(faults, "sequence", instance, given)
    faults.raise_any()
    return convert.given_to_proto(given, "sequence", "plan")


def check(instance: Instance, solution: Solution | Mapping[str, Any]) -> Exchange[Verdict]:
    stated = solution if isinstance(solution, Solution) else Solution.from_dict(solution)
    # The checker has no use for these two fields, and release 1.1 refuses them as unknown. That is
    # wanted only for relaxed deadlines, which its checker would take for broken ones.
    is_relaxed = stated.schedule and stated.missed_deadlines
    stated = replace(stated, fixed_jobs=0 if is_relaxed else None, improved_seconds=None)
    request = planner.CheckScheduleRequest(solution=convert.solution_to_proto(stated))
    return convert.verdict_from_proto((yield _carrying(instance, request)).verdict)


def advance(instance: Instance, plan: Solution, now: float | datetime) -> Exchange[Instance]:
    faults = Faults()
    check_previous(faults, "plan", instance, plan)
    if not isinstance(now, datetime):
        check_amount(faults, "now", now)
    elif timestamps.in_utc(now) is None:
        faults.add("now", timestamps.NEEDS_A_ZONE, now)
    faults.raise_any()
    moment: dict[str, Any] = (
        {"now_at": timestamps.as_message(now)} if isinstance(now, datetime) else {"now": now}
    )
    request = planner.AdvanceInstanceRequest(plan=convert.solution_to_proto(plan), **moment)
    return convert.instance_from_proto((yield _carrying(instance, request)).instance)


def submit(requests: Iterable[RunRequest], request_id: str | None) -> Exchange[Batch]:
    converted = cache(convert.instance_to_proto)
    response = yield runs.SubmitBatchRequest(
        runs=[request_to_proto(each, converted(each.instance)) for each in requests],
        request_id=request_id or uuid.uuid4().hex,
    )
    return batch_from_proto(response.batch)


def _submit_alone(request: RunRequest) -> Exchange[Run]:
    """The run behind `solve`, `curve` or `quote`, whose faults are worded as the library's."""
    try:
        batch = yield from submit([request], None)
    except InvalidInput as error:
        faults = (replace(f, field=f.field.removeprefix("runs[0].")) for f in error.faults)
        raise InvalidInput(faults, error.omitted) from None
    return batch.runs[0]


def label_of(instance: Instance) -> str:
    return instance.name[:_MAX_LABEL]


def answer(
    request: RunRequest,
    answer_of: Callable[[Run], Answer | None],
    on_progress: Callable[[Answer], None] | None,
    should_stop: Callable[[], bool] | None,
) -> Exchange[Answer]:
    """Queue one run and wait for its answer. It is cancelled if the caller is interrupted."""

    def scoped_answer_of(run: Run) -> Answer | None:
        found, fixed = answer_of(run), request.options.fixed_prefix
        return None if found is None else _with_fixed_jobs(found, request.instance, fixed)

    run = yield from _submit_alone(request)
    with about_batch(run.batch_id):
        try:
            yield from _follow_alone(run, scoped_answer_of, on_progress, should_stop)
        except (ServiceError, GeneratorExit):
            raise
        except BaseException:
            with suppress(ServiceError):
                yield from cancel_run(run.id)
            raise
        return (yield from _final_answer(run.id, scoped_answer_of))


def _with_fixed_jobs(found: Answer, instance: Instance, fixed: Sequence[str]) -> Answer:
    """Services and workers of releases up to 1.1, which know two formats, leave the count out."""
    if isinstance(found, Quote) or format_of(instance) > 2 or not len(fixed):
        return found
    return replace(found, fixed_jobs=len(fixed))


def _follow_alone(
    run: Run,
    answer_of: Callable[[Run], Answer | None],
    on_progress: Callable[[Answer], None] | None,
    should_stop: Callable[[], bool] | None,
) -> Exchange[None]:
    """Report each better answer of a batch's only run, until it ends."""
    progress = None
    while True:
        if should_stop and should_stop():
            yield from cancel_run(run.id)
            should_stop = None
        try:
            # A quiet stream would keep `should_stop` from being asked, so the watch times out.
            batch = yield NextChange(run.batch_id, _POLL_SECONDS if should_stop else None)
        except TimeoutError:
            continue
        if batch is None:
            return
        for latest in batch.runs:
            # A quote's offers can improve while its figures stay the same.
            is_news = latest.progress and (latest.progress != progress or latest.progress.offers)
            if on_progress and is_news and not latest.ended:
                progress, best = latest.progress, answer_of((yield from get_run(run.id)))
                if best and best.stop_reason is None:
                    on_progress(best)


def wait(batch_id: str, timeout: float | None) -> Exchange[Batch]:
    while (yield NextChange(batch_id, timeout)):
        pass
    with about_batch(batch_id):
        return (yield from get_batch(batch_id))


def _final_answer(run_id: str, answer_of: Callable[[Run], Result | None]) -> Exchange[Result]:
    """Of a run that has ended. Raises RunFailed."""
    run = yield from get_run(run_id)
    if run.state == RunState.FAILED:
        raise RunFailed(f"run {run.id} failed: {run.error}")
    if (answer := answer_of(run)) is None:
        message = f"run {run.id} was cancelled before it had an answer"
        raise RunFailed(message, grpc.StatusCode.CANCELLED)
    return answer


def get_batch(batch_id: str) -> Exchange[Batch]:
    request = runs.GetBatchRequest(batch_id=batch_id, page_size=_PAGE_SIZE)
    found: list[Run] = []
    while True:
        response = yield request
        batch = batch_from_proto(response.batch)
        found += batch.runs
        if not response.next_page_token:
            return replace(batch, runs=tuple(found))
        request.page_token = response.next_page_token


def list_batches(page_token: str) -> Exchange[tuple[list[Batch], str]]:
    """A page, and the token of the next; empty after the last."""
    response = yield runs.ListBatchesRequest(page_token=page_token)
    return list(map(batch_from_proto, response.batches)), response.next_page_token


def get_run(run_id: str, include_instance: bool = False) -> Exchange[Run]:
    request = runs.GetRunRequest(run_id=run_id, include_instance=include_instance)
    return run_from_proto((yield request).run)


def get(batch_or_run_id: str) -> Exchange[Batch | Run]:
    return _either(batch_or_run_id, get_batch, get_run)


def cancel_batch(batch_id: str) -> Exchange[Batch]:
    return batch_from_proto((yield runs.CancelBatchRequest(batch_id=batch_id)).batch)


def cancel_run(run_id: str) -> Exchange[Run]:
    return run_from_proto((yield runs.CancelRunRequest(run_id=run_id)).run)


def cancel(batch_or_run_id: str) -> Exchange[Batch | Run]:
    return _either(batch_or_run_id, cancel_batch, cancel_run)


def delete(batch_id: str) -> Exchange[None]:
    yield runs.DeleteBatchRequest(batch_id=batch_id)


def _either(
    unknown_id: str,
    for_batch: Callable[[str], Exchange[Batch]],
    for_run: Callable[[str], Exchange[Run]],
) -> Exchange[Batch | Run]:
    with suppress(NotFound):
        return (yield from for_batch(unknown_id))
    with suppress(NotFound):
        return (yield from for_run(unknown_id))
    message = f"no batch or run has the id {show(unknown_id)}; it may have expired"
    raise NotFound(message, grpc.StatusCode.NOT_FOUND)


def _carrying(instance: Instance, request: Message) -> Message:
    return with_instance(request, instance, convert.instance_to_proto(instance))
