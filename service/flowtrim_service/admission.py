"""What the service accepts: the library's rules, and its own limits on size and time."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.model.calendar.stops import MAX_STOPS
from flowtrim.model.errors import MAX_FAULTS, Faults, show
from flowtrim.model.features import line_features
from flowtrim.model.instance import has_progress, order_fields
from flowtrim.model.options import DEFAULT_OFFERS, DEFAULT_POINTS, DEFAULT_PRICING_LIMIT
from flowtrim_api import convert
from flowtrim_api.formats import format_of, move_order_book
from flowtrim_api.requests import request_from_proto
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1.run_service_pb2 import RunRequest, SubmitBatchRequest
from flowtrim_service.settings import Settings
from flowtrim_worker.store import PackedRun

_MAX_NAME = 200
"""Characters in a label or a request id, both of which are stored."""


def shape(message: model.Instance) -> tuple[int, int]:
    """Jobs and columns of its tables: machines, or steps of the longest route. Nothing is built."""
    jobs = message.jobs
    if jobs and jobs[0].route:
        return len(jobs), max(len(job.route) for job in jobs)
    return len(jobs), len(message.machines) or (len(jobs[0].operations) if jobs else 0)


def hides_work(request: Any) -> bool:
    """Whether its size says nothing of the work of reading it.

    A few bytes can span centuries of shifts, name a large work center, or hold one long route to
    which all others are padded.
    """
    plans = _plans_in(request).values()
    return any(
        each.HasField("calendar") or (each.jobs and each.jobs[0].route)
        for each in (request.instance, request.order_book)
    ) or any(plan.HasField("calendar") or _is_ragged(plan) for plan in plans)


def _plans_in(request: Any) -> dict[str, model.Solution]:
    """The solutions that a request or its options hold, by their field's name."""
    plans = {}
    for field, value in request.ListFields():
        if isinstance(value, model.Solution):
            plans[field.name] = value
        elif field.name == "options":
            plans |= _plans_in(value)
    return plans


def _is_ragged(plan: model.Solution) -> bool:
    return len({len(job.operations) for job in plan.schedule}) > 1


def is_textbook(instance: Instance) -> bool:
    return not (order_fields(instance) or has_progress(instance))


def _check_size(settings: Settings, message: model.Instance) -> None:
    jobs, columns = shape(message)
    has_routes = jobs and message.jobs[0].route
    faults = Faults()
    if (machines := len(message.machines) if has_routes else columns) > settings.max_machines:
        faults.add("machines", settings.at_most("max_machines", "machines"), machines)
    if (operations := jobs * max(columns, 1)) > settings.max_operations:
        things = "jobs x steps of the longest route" if has_routes else "operations"
        faults.add("jobs", settings.at_most("max_operations", things), operations)
    if (
        rules := sum(len(each.changeovers) for each in message.machines)
    ) > settings.max_changeover_rules:
        faults.add("machines", settings.at_most("max_changeover_rules", "changeover rules"), rules)
    if (stops := sum(len(each.stops) for each in message.machines)) > MAX_STOPS:
        faults.add("machines", f"must hold at most {MAX_STOPS:,} stops", stops)
    faults.raise_any()


def check_plans(settings: Settings, request: Any) -> None:
    """Each solution in a request may be as large as an instance. Raises InvalidInput."""
    faults = Faults()
    for name, plan in _plans_in(request).items():
        longest = max((len(job.operations) for job in plan.schedule), default=0)
        if (size := len(plan.schedule) * max(longest, 1)) > settings.max_operations:
            faults.add(f"{name}.schedule", settings.at_most("max_operations", "operations"), size)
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
        rule = f"must be at most {DEFAULT_PRICING_LIMIT:g} seconds {_or_submit_a_run(instance)}"
        raise InvalidInput(Fault("time_limit", rule, show(time_limit)))
    if len(instance.machine_names) > 2 or not is_textbook(instance):
        _check_brief(settings, "max_compress_operations", instance)


def check_sequence_curve(settings: Settings, instance: Instance) -> None:
    if line_features(instance.max_compressions) or not is_textbook(instance):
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
            admitted.formats.append(format_of(last[1], run))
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
    check_plans(settings, run)
    request, faults = request_from_proto(run, instance), Faults()
    options = request.options
    # Each point carries a whole sequence and each offer a whole schedule, so the answer could
    # otherwise reach gigabytes.
    if curve := request.curve:
        most = DEFAULT_POINTS * settings.max_operations // len(instance.job_ids)
        if (asked := len(curve.deadlines) if curve.deadlines else curve.points) > most:
            faults.add("curve", f"must have at most {most:,} points with so many jobs", asked)
    if quote := request.quote:
        most = DEFAULT_OFFERS * settings.max_operations // instance.durations.size
        if quote.offers > most:
            faults.add("offers", f"must be at most {most} with so many operations", quote.offers)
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
    """A price step, a mode, a link or a need is as much work for the simplex as an operation."""
    size = _steps_and_modes(instance)
    things = "operations, modes and price steps" if size else "operations"
    if instance.has_routes:
        things = "operations, modes, price steps, links and needs"
        size += sum(len(each) for job in (*instance.after, *instance.needs) for each in job)
        size += int((~instance.skipped).sum())
    else:
        size += instance.durations.size
    if size > getattr(settings, limit):
        rule = f"{settings.at_most(limit, things)} {_or_submit_a_run(instance)}"
        raise InvalidInput(Fault("jobs", rule, str(size)))


def _or_submit_a_run(instance: Instance) -> str:
    kept = "fixed_prefix is the whole sequence"
    if instance.has_routes:
        kept = "previous is the plan, with a freeze_until beyond its end"
    return f"for an answer at once; for more, submit a run whose {kept}"
