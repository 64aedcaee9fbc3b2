"""Each verb's parameters and manual, once for both clients, which carry out its exchange."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, Unpack

from flowtrim import Bounds, Curve, Instance, Quote, SequenceCurve, Solution, Verdict
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.instance import require_instance
from flowtrim.model.options import (
    DEFAULT_OFFERS,
    DEFAULT_POINTS,
    OptionKeywords,
    options_from,
    takes_options,
)
from flowtrim_api.requests import CurveGoal, QuoteGoal, RunRequest, ids_or_plan
from flowtrim_client import exchanges
from flowtrim_client.exchanges import Exchange
from flowtrim_client.runs import Batch, Run


def bounds(
    instance: Instance,
    *,
    deadline: float | None = None,
    fixed_prefix: JobIds = (),
    deadline_at: datetime | None = None,
) -> Exchange[Bounds]:
    """As `flowtrim.bounds`, within the service's limits on size."""
    require_instance(instance)
    return exchanges.bounds(instance, deadline, deadline_at, id_texts(fixed_prefix))


def compress(
    instance: Instance,
    sequence: JobIds | Solution,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    deadline_at: datetime | None = None,
    time_limit: float | None = None,
) -> Exchange[Solution]:
    """As `flowtrim.compress`, within the service's limits on size and time."""
    require_instance(instance)
    return exchanges.compress(
        instance, ids_or_plan(sequence), deadline, deadline_at, budget, time_limit
    )


def sequence_curve(instance: Instance, sequence: JobIds | Solution) -> Exchange[SequenceCurve]:
    """As `flowtrim.sequence_curve`, within the service's limits on size."""
    require_instance(instance)
    return exchanges.sequence_curve(instance, ids_or_plan(sequence))


def check(instance: Instance, solution: Solution | Mapping[str, Any]) -> Exchange[Verdict]:
    """As `flowtrim.check`, within the service's limits on size."""
    require_instance(instance)
    return exchanges.check(instance, solution)


def advance(instance: Instance, plan: Solution, now: float | datetime) -> Exchange[Instance]:
    """As `flowtrim.advance`, within the service's limits on size."""
    require_instance(instance)
    return exchanges.advance(instance, plan, now)


@takes_options
def solve(
    instance: Instance,
    *,
    deadline: float | None = None,
    budget: float | None = None,
    compare_with: JobIds | Solution = (),
    on_progress: Callable[[Solution], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    deadline_at: datetime | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Exchange[Solution]:
    """As `flowtrim.solve`, without `resume_from`: queues one run and waits for it.

    Raises:
        RunFailed: if the run fails, or is cancelled before it has an answer.
    """
    require_instance(instance)
    options = options_from(keywords)
    request = RunRequest(
        instance,
        label=exchanges.label_of(instance),
        deadline=deadline,
        deadline_at=deadline_at,
        budget=budget,
        options=options,
        compare_with=ids_or_plan(compare_with),
    )
    return exchanges.answer(request, lambda run: run.solution, on_progress, should_stop)


@takes_options
def curve(
    instance: Instance,
    deadlines: Sequence[float] | None = None,
    *,
    points: int = DEFAULT_POINTS,
    on_progress: Callable[[Curve], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Exchange[Curve]:
    """As `flowtrim.curve`, without `resume_from`: queues one run and waits for it.

    Raises:
        RunFailed: if the run fails, or is cancelled before it has an answer.
    """
    require_instance(instance)
    options = options_from(keywords)
    goal = CurveGoal(deadlines, points)
    request = RunRequest(instance, label=exchanges.label_of(instance), curve=goal, options=options)
    return exchanges.answer(request, lambda run: run.curve, on_progress, should_stop)


@takes_options
def quote(
    instance: Instance,
    job_id: str | int,
    *,
    offers: int = DEFAULT_OFFERS,
    deadline: float | None = None,
    deadline_at: datetime | None = None,
    on_progress: Callable[[Quote], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Exchange[Quote]:
    """As `flowtrim.quote`, without `resume_from`: queues one run and waits for it.

    Raises:
        RunFailed: if the run fails, or is cancelled before it has an answer.
    """
    require_instance(instance)
    request = RunRequest(
        instance,
        label=exchanges.label_of(instance),
        deadline=deadline,
        deadline_at=deadline_at,
        quote=QuoteGoal(id_texts([job_id])[0], offers),
        options=options_from(keywords),
    )
    return exchanges.answer(request, lambda run: run.quote, on_progress, should_stop)


def submit(requests: Iterable[RunRequest], *, request_id: str | None = None) -> Exchange[Batch]:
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
    return exchanges.submit(requests, request_id)


def get_batch(batch_id: str) -> Exchange[Batch]:
    """Fetch a batch.

    Args:
        batch_id: the batch's id.

    Returns:
        The batch with all its runs, in the order submitted and without their answers.

    Raises:
        NotFound: if there is no such batch.
    """
    return exchanges.get_batch(batch_id)


def wait(batch_id: str, *, timeout: float | None = None) -> Exchange[Batch]:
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
    return exchanges.wait(batch_id, timeout)


def get_run(run_id: str, *, include_instance: bool = False) -> Exchange[Run]:
    """Fetch a run.

    Args:
        run_id: the run's id.
        include_instance: also fetch its `instance`, for `flowtrim.write` and `plot`.

    Returns:
        The run with its answer, or with the best so far.

    Raises:
        NotFound: if there is no such run.
    """
    return exchanges.get_run(run_id, include_instance)


def get(batch_or_run_id: str) -> Exchange[Batch | Run]:
    """Fetch a batch or a run.

    Args:
        batch_or_run_id: the id of either.

    Returns:
        What `get_batch` or `get_run` returns, whichever the id names.

    Raises:
        NotFound: if the id names neither.
    """
    return exchanges.get(batch_or_run_id)


def cancel(batch_or_run_id: str) -> Exchange[Batch | Run]:
    """Stop a run, or all of a batch. A running one ends soon after, and keeps its best.

    Args:
        batch_or_run_id: the id of either.

    Returns:
        The run without its answer, or the batch without its runs.

    Raises:
        NotFound: if the id names neither.
    """
    return exchanges.cancel(batch_or_run_id)


def delete(batch_id: str) -> Exchange[None]:
    """Forget a batch that has ended, and its answers.

    Args:
        batch_id: the batch's id.

    Raises:
        NotFound: if there is no such batch.
        ServiceError: if it has not ended.
    """
    return exchanges.delete(batch_id)
