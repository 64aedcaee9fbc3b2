"""PlannerService: questions that are answered at once, without Redis."""

from collections.abc import Callable
from threading import Event
from typing import Any

from google.protobuf.message import Message

from flowtrim import (
    Fault,
    Instance,
    InvalidInput,
    Verdict,
    advance,
    bounds,
    check,
    compress,
    sequence_curve,
)
from flowtrim_api import convert
from flowtrim_api.formats import move_order_book
from flowtrim_api.v1 import planner_service_pb2 as messages
from flowtrim_service import admission
from flowtrim_service.calls import Call
from flowtrim_service.pool import Pool
from flowtrim_service.settings import Settings
from flowtrim_service.subprocesses import Subprocesses

_TINY_JOBS = 250
"""Up to here a textbook shop's answer takes about as long as handing it to a thread would."""


class Planner:
    def __init__(
        self, settings: Settings, subprocesses: Subprocesses, kernels_ready: Event
    ) -> None:
        self._settings = settings
        self._subprocesses = subprocesses
        self._kernels_ready = kernels_ready
        self._pool = Pool(settings.threads, settings.max_waiting_calls)

    async def answer(self, call: Call) -> bytes:
        """On the event loop if that is surely brief, else in a thread; if large, in a process."""
        settings = self._settings
        if call.is_large:
            return await self._pool.run(
                call.tenant, lambda: self._subprocesses.call(len(call.body), _whole, settings, call)
            )
        request, instance = _read(settings, call), None
        if self._kernels_ready.is_set() and _is_tiny(request):
            instance = admission.read_instance(settings, request.instance)
            # Even a small order book takes the simplex or a search.
            if admission.is_textbook(instance):
                return _respond(settings, call, request, instance)
        return await self._pool.run(
            call.tenant, lambda: _respond(settings, call, request, instance)
        )


def _whole(settings: Settings, call: Call) -> bytes:
    return _respond(settings, call, _read(settings, call), None)


def _read(settings: Settings, call: Call) -> Any:
    request = call.read(settings)
    move_order_book(request)
    return request


def _is_tiny(request: Any) -> bool:
    if isinstance(request, messages.GetSequenceCurveRequest) or admission.hides_work(request):
        return False
    jobs, machines = admission.shape(request.instance)
    return jobs <= _TINY_JOBS and machines <= 2


def _respond(settings: Settings, call: Call, request: Any, instance: Instance | None) -> bytes:
    admission.check_plans(settings, request)
    instance = instance or admission.read_instance(settings, request.instance)
    return call.encoding.write(_RPCS[call.rpc](settings, request, instance))


def _get_bounds(_: Settings, request: messages.GetBoundsRequest, instance: Instance) -> Message:
    deadline = convert.deadline_from_proto(request, instance)
    found = bounds(instance, deadline=deadline, fixed_prefix=request.fixed_prefix[:])
    return messages.GetBoundsResponse(bounds=convert.bounds_to_proto(found))


def _compress_sequence(
    settings: Settings, request: messages.CompressSequenceRequest, instance: Instance
) -> Message:
    time_limit = convert.optional(request, "time_limit")
    admission.check_compress(settings, instance, time_limit)
    solution = compress(
        instance,
        convert.given_from_proto(request, "sequence", "plan"),
        deadline=convert.deadline_from_proto(request, instance),
        budget=convert.optional(request, "budget"),
        time_limit=time_limit,
    )
    return messages.CompressSequenceResponse(solution=convert.solution_to_proto(solution))


def _get_sequence_curve(
    settings: Settings, request: messages.GetSequenceCurveRequest, instance: Instance
) -> Message:
    admission.check_sequence_curve(settings, instance)
    curve = sequence_curve(instance, convert.given_from_proto(request, "sequence", "plan"))
    return messages.GetSequenceCurveResponse(curve=convert.sequence_curve_to_proto(curve))


def _check_schedule(
    _: Settings, request: messages.CheckScheduleRequest, instance: Instance
) -> Message:
    verdict = Verdict(valid=True)
    if request.HasField("solution"):
        verdict = check(instance, convert.solution_from_proto(request.solution))
    return messages.CheckScheduleResponse(verdict=convert.verdict_to_proto(verdict))


def _advance_instance(
    _: Settings, request: messages.AdvanceInstanceRequest, instance: Instance
) -> Message:
    if (plan := convert.plan_from_proto(request, "plan")) is None:
        raise InvalidInput(Fault("plan", "is missing: give the solution that was followed"))
    if request.HasField("now") == request.HasField("now_at"):
        raise InvalidInput(Fault("now", "must be given, or else now_at, but not both"))
    later = advance(instance, plan, convert.timestamp(request, "now_at") or request.now)
    return messages.AdvanceInstanceResponse(instance=convert.instance_to_proto(later))


_RPCS: dict[str, Callable[[Settings, Any, Instance], Message]] = {
    "GetBounds": _get_bounds,
    "CompressSequence": _compress_sequence,
    "GetSequenceCurve": _get_sequence_curve,
    "CheckSchedule": _check_schedule,
    "AdvanceInstance": _advance_instance,
}
