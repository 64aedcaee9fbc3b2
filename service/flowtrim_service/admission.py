"""What the service accepts: the library's rules, and its own limits on size and time."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.model.calendar.stops import MAX_STOPS
from flowtrim.model.errors import MAX_FAULTS, Faults, show
from flowtrim.model.features import line_features
from flowtrim.model.instance import order_fields
from flowtrim.model.options import (
    DEFAULT_POINTS,
    DEFAULT_PRICING_LIMIT,
    validate_curve,
    validate_solve,
)
from flowtrim_api import convert
from flowtrim_api.errors import CURVE_STANDS_ALONE
from flowtrim_api.formats import format_of, move_order_book
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1.run_service_pb2 import RunRequest, SubmitBatchRequest
from flowtrim_service.settings import Settings
from flowtrim_worker.store import PackedRun

_MAX_NAME = 200
"""Characters in a label or a request id, both of which are stored."""
_SUBMIT_A_RUN = "for more, submit a run whose fixed_prefix is the whole sequence"


def shape(message: model.Instance) -> tuple[int, int]:
    """Jobs and machines, found without reading the instance."""
    first = message.jobs[0].operations if message.jobs else ()
    return len(message.jobs), len(message.machines) or len(first)


def has_calendar(request: Any) -> bool:
    """With one, size says nothing of the work: a few bytes can span centuries of shifts."""
    return bool(request.instance.HasField("calendar") or request.order_book.HasField("calendar"))


def _check_size(settings: Settings, message: model.Instance) -> None:
    jobs, machines = shape(message)
    faults = Faults()
    if machines > settings.max_machines:
        faults.add("machines", settings.at_most("max_machines", "machines"), machines)
    if (operations := jobs * max(machines, 1)) > settings.max_operations:
        faults.add("jobs", settings.at_most("max_operations", "operations"), operations)
    if (
        rules := sum(len(each.changeovers) for each in message.machines)
    ) > settings.max_changeover_rules:
        faults.add("machines", settings.at_most("max_changeover_rules", "changeover rules"), rules)
    if (stops := sum(len(each.stops) for each in message.machines)) > MAX_STOPS:
        faults.add("machines", f"must hold at most {MAX_STOPS:,} stops", stops)
    faults.raise_any()


def read_instance(settings: Settings, message: model.Instance) -> Instance:
    """The instance, if it is valid and within the limits. Raises InvalidInput."""
    _check_size(settings, message)
    instance = convert.instance_from_proto(message)
    if (steps := _steps_and_modes(instance)) > settings.max_price_steps:
        rule = settings.at_most("max_price_steps", "price steps and modes")
        raise InvalidInput(Fault("jobs", rule, str(steps)))
    return instance


def check_compress(settings: Settings, instance: Instance, time_limit: float | None) -> None:
    if time_limit is not None and time_limit > DEFAULT_PRICING_LIMIT:
        rule = f"must be at most {DEFAULT_PRICING_LIMIT:g} seconds for an answer at once"
        raise InvalidInput(Fault("time_limit", f"{rule}; {_SUBMIT_A_RUN}", show(time_limit)))
    if len(instance.machine_names) > 2 or order_fields(instance):
        _check_brief(settings, "max_compress_operations", instance)


def check_sequence_curve(settings: Settings, instance: Instance) -> None:
    if line_features(instance.max_compressions) or order_fields(instance):
        _check_brief(settings, "max_curve_operations", instance)


class Admitted(NamedTuple):
    """A batch that is ready to store."""

    runs: list[PackedRun]
    request_id: str
    formats: list[int]


def admit_batch(settings: Settings, batch: SubmitBatchRequest) -> Admitted:
    """Raises InvalidInput with the faults of all runs."""
    faults = Faults()
    if not batch.runs:
        faults.add("runs", "must hold at least one run")
    if len(batch.runs) > settings.max_batch_runs:
        faults.add("runs", settings.at_most("max_batch_runs", "runs"), len(batch.runs))
    _check_name(faults, "request_id", batch.request_id)
    faults.raise_any()

    # A message frees no memory until all of it goes, so each run becomes one of its own.
    admitted = Admitted([], batch.request_id, [])
    waiting = deque(run.SerializeToString() for run in batch.runs)
    del batch

    found: list[Fault] = []
    count = 0
    last: tuple[model.Instance, Instance] | None = None
    for place in range(len(waiting)):
        run = RunRequest.FromString(waiting.popleft())
        try:
            move_order_book(run)
            # A batch often asks about one instance many times.
            if last is None or last[0] != run.instance:
                last = None  # Or two instances would be in memory at once.
                last = run.instance, read_instance(settings, run.instance)
            _admit_run(settings, run, last[1])
            admitted.runs.append(PackedRun.of(run))
            admitted.formats.append(format_of(last[1]))
        except InvalidInput as error:
            shown = error.faults[: MAX_FAULTS - len(found)]
            found += (replace(fault, field=f"runs[{place}].{fault.field}") for fault in shown)
            count += len(error.faults) + error.omitted
    if found:
        raise InvalidInput(found, count - len(found))
    return admitted


def _admit_run(settings: Settings, run: RunRequest, instance: Instance) -> None:
    if not run.options.HasField("time_limit"):
        run.options.time_limit = min(settings.default_time_limit, settings.max_time_limit)
    options = convert.options_from_proto(run.options)
    deadline, budget = convert.deadline_from_proto(run, instance), convert.optional(run, "budget")
    faults = Faults()
    if not run.HasField("curve"):
        validate_solve(instance, deadline, budget, options, list(run.compare_with))
    elif deadline is not None or budget is not None or run.compare_with:
        raise InvalidInput(CURVE_STANDS_ALONE)
    else:
        deadlines, points = convert.curve_goal_from_proto(run.curve)
        validate_curve(instance, deadlines, points, options)
        # Each point carries a whole sequence, so the answer could otherwise reach gigabytes.
        most = DEFAULT_POINTS * settings.max_operations // len(instance.job_ids)
        if (asked := len(deadlines) if deadlines else points) > most:
            faults.add("curve", f"must have at most {most:,} points with so many jobs", asked)
    if options.time_limit > settings.max_time_limit:
        rule = f"must be at most {settings.max_time_limit:g} seconds (FLOWTRIM_MAX_TIME_LIMIT)"
        faults.add("time_limit", rule, options.time_limit)
    if options.threads > (most := settings.queue.max_threads):
        faults.add("threads", f"must be at most {most} (FLOWTRIM_MAX_THREADS)", options.threads)
    _check_name(faults, "label", run.label)
    faults.raise_any()


def _steps_and_modes(instance: Instance) -> int:
    if not order_fields(instance):
        return 0
    return sum(len(each) for job in (*instance.price_steps, *instance.modes) for each in job)


def _check_name(faults: Faults, field: str, name: str) -> None:
    if len(name) > _MAX_NAME:
        faults.add(field, f"must have at most {_MAX_NAME} characters", len(name))


def _check_brief(settings: Settings, limit: str, instance: Instance) -> None:
    """A price step or a mode is as much work for the simplex as an operation."""
    steps = _steps_and_modes(instance)
    if (size := instance.durations.size + steps) <= getattr(settings, limit):
        return
    things = "operations, modes and price steps" if steps else "operations"
    rule = f"{settings.at_most(limit, things)} for an answer at once; {_SUBMIT_A_RUN}"
    raise InvalidInput(Fault("jobs", rule, str(size)))
