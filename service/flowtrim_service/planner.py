"""PlannerService: questions that are answered at once, without Redis."""

from collections.abc import Callable
from threading import Event
from typing import TypeVar

from flowtrim import Instance, Verdict, bounds, check, compress, sequence_curve
from flowtrim.model.instance import order_fields
from flowtrim_api import convert
from flowtrim_api.formats import move_order_book
from flowtrim_api.v1 import planner_service_pb2 as messages
from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceServicer
from flowtrim_service import admission
from flowtrim_service.gate import Context
from flowtrim_service.pool import Pool
from flowtrim_service.reading import REQUEST_BYTES
from flowtrim_service.settings import Settings

Answer = TypeVar("Answer")
Request = (
    messages.GetBoundsRequest
    | messages.CompressSequenceRequest
    | messages.GetSequenceCurveRequest
    | messages.CheckScheduleRequest
)

# Up to these sizes a textbook shop's answer takes about as long as handing it to a thread would.
_TINY_JOBS = 250
_TINY_BYTES = 64_000


class Planner(PlannerServiceServicer):
    def __init__(self, settings: Settings, kernels_ready: Event) -> None:
        self._settings = settings
        self._kernels_ready = kernels_ready
        self._pool = Pool(settings.threads, settings.max_waiting_calls)

    async def GetBounds(
        self, request: messages.GetBoundsRequest, context: Context
    ) -> messages.GetBoundsResponse:
        def answer(instance: Instance) -> messages.GetBoundsResponse:
            deadline = convert.deadline_from_proto(request, instance)
            found = bounds(instance, deadline=deadline, fixed_prefix=request.fixed_prefix[:])
            return messages.GetBoundsResponse(bounds=convert.bounds_to_proto(found))

        return await self._ask(request, answer)

    async def CompressSequence(
        self, request: messages.CompressSequenceRequest, context: Context
    ) -> messages.CompressSequenceResponse:
        def answer(instance: Instance) -> messages.CompressSequenceResponse:
            time_limit = convert.optional(request, "time_limit")
            admission.check_compress(self._settings, instance, time_limit)
            solution = compress(
                instance,
                request.sequence[:],
                deadline=convert.deadline_from_proto(request, instance),
                budget=convert.optional(request, "budget"),
                time_limit=time_limit,
            )
            return messages.CompressSequenceResponse(solution=convert.solution_to_proto(solution))

        return await self._ask(request, answer)

    async def GetSequenceCurve(
        self, request: messages.GetSequenceCurveRequest, context: Context
    ) -> messages.GetSequenceCurveResponse:
        def answer(instance: Instance) -> messages.GetSequenceCurveResponse:
            admission.check_sequence_curve(self._settings, instance)
            curve = sequence_curve(instance, request.sequence[:])
            return messages.GetSequenceCurveResponse(curve=convert.sequence_curve_to_proto(curve))

        return await self._ask(request, answer, may_be_tiny=False)

    async def CheckSchedule(
        self, request: messages.CheckScheduleRequest, context: Context
    ) -> messages.CheckScheduleResponse:
        def answer(instance: Instance) -> messages.CheckScheduleResponse:
            verdict = Verdict(valid=True)
            if request.HasField("solution"):
                verdict = check(instance, convert.solution_from_proto(request.solution))
            return messages.CheckScheduleResponse(verdict=convert.verdict_to_proto(verdict))

        return await self._ask(request, answer)

    async def _ask(
        self, request: Request, answer: Callable[[Instance], Answer], *, may_be_tiny: bool = True
    ) -> Answer:
        """Answer on the event loop if that is surely brief, and otherwise in the pool."""

        def read() -> Instance:
            move_order_book(request)
            return admission.read_instance(self._settings, request.instance)

        sent = request.order_book if request.HasField("order_book") else request.instance
        jobs, machines = admission.shape(sent)
        small = jobs <= _TINY_JOBS and machines <= 2 and REQUEST_BYTES.get() <= _TINY_BYTES
        brief = may_be_tiny and small and not admission.has_calendar(request)
        if not (brief and self._kernels_ready.is_set()):
            return await self._pool.run(lambda: answer(read()))
        instance = read()
        if order_fields(instance):  # Even a small order book takes the simplex, or a search.
            return await self._pool.run(lambda: answer(instance))
        return answer(instance)
