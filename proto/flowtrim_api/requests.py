"""What a run asks, as clients build it, services admit it and workers answer it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime

from flowtrim import Fault, Instance, InvalidInput, Solution
from flowtrim.model.columns import JobIds, id_texts
from flowtrim.model.instance import require_instance
from flowtrim.model.options import (
    DEFAULT_OFFERS,
    DEFAULT_POINTS,
    Options,
    goal_deadline,
    validate_curve,
    validate_quote,
    validate_solve,
)
from flowtrim_api import convert
from flowtrim_api.formats import with_instance
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1 import run_service_pb2 as messages


@dataclass(frozen=True)
class CurveGoal:
    """Asks a run for cost against deadline.

    Attributes:
        deadlines: the deadlines to solve for.
        points: without `deadlines`, how many evenly spaced ones to take.
    """

    deadlines: Sequence[float] | None = None
    points: int = DEFAULT_POINTS


@dataclass(frozen=True)
class QuoteGoal:
    """Asks a run by when one job can be done, and what sooner would cost.

    Attributes:
        job_id: the job, whose own due time and deadline are left out.
        offers: the most dates to give.
    """

    job_id: str
    offers: int = DEFAULT_OFFERS


@dataclass(frozen=True)
class RunRequest:
    """One solve to queue, with at most one goal: `deadline`, `deadline_at`, `budget` or `curve`.

    Attributes:
        instance, deadline, deadline_at, budget, compare_with: as for `flowtrim.solve`.
        label: your own name for the run, of at most 200 characters.
        curve: asks for a curve. It cannot be given with `compare_with`.
        quote: asks for a quote. Of the goals and `compare_with`, only a deadline goes with it.
        options: the method, its limits, and what may change of a previous plan.

    Raises:
        InvalidInput: if the goal, an option or an id is not valid.
    """

    instance: Instance
    _: KW_ONLY
    label: str = ""
    deadline: float | None = None
    budget: float | None = None
    curve: CurveGoal | None = None
    options: Options = field(default_factory=Options)
    compare_with: Sequence[str] | Solution = ()
    deadline_at: datetime | None = None
    quote: QuoteGoal | None = None

    def __post_init__(self) -> None:
        require_instance(self.instance)
        vars(self)["compare_with"] = present = ids_or_plan(self.compare_with)
        deadline = goal_deadline(self.instance, self.deadline, self.deadline_at)
        only_for_solve = self.budget is not None or isinstance(present, Solution) or len(present)
        if quote := self.quote:
            if only_for_solve or self.curve:
                rule = "cannot be given with a budget, a curve or compare_with"
                raise InvalidInput(Fault("quote", rule))
            validate_quote(self.instance, quote.job_id, quote.offers, deadline, self.options)
        elif curve := self.curve:
            if only_for_solve or deadline is not None:
                rule = "cannot be given with a deadline, a budget or compare_with"
                raise InvalidInput(Fault("curve", rule))
            validate_curve(self.instance, curve.deadlines, curve.points, self.options)
        else:
            validate_solve(self.instance, deadline, self.budget, self.options, present)


def ids_or_plan(given: JobIds | Solution) -> Sequence[str] | Solution:
    return given if isinstance(given, Solution) else id_texts(given)


def request_to_proto(request: RunRequest, instance: model.Instance) -> messages.RunRequest:
    """The message for a request whose instance is already converted."""
    message = messages.RunRequest(
        label=request.label,
        **convert.deadline_to_proto(request.deadline, request.deadline_at),
        budget=request.budget,
        options=convert.options_to_proto(request.options),
        **convert.given_to_proto(request.compare_with, "compare_with", "compare_with_plan"),
        quote=messages.QuoteGoal(**vars(request.quote)) if request.quote else None,
    )
    if request.curve and request.curve.deadlines is not None:
        message.curve.deadlines.extend(request.curve.deadlines)
    elif request.curve:
        message.curve.points = request.curve.points
    return with_instance(message, request.instance, instance)


def request_from_proto(message: messages.RunRequest, instance: Instance) -> RunRequest:
    """The request for a message whose instance is already converted. Raises InvalidInput."""
    return RunRequest(
        instance,
        label=message.label,
        deadline=convert.optional(message, "deadline"),
        deadline_at=convert.timestamp(message, "deadline_at"),
        budget=convert.optional(message, "budget"),
        curve=_curve_goal(message.curve) if message.HasField("curve") else None,
        quote=_quote_goal(message.quote) if message.HasField("quote") else None,
        options=convert.options_from_proto(message.options),
        compare_with=convert.given_from_proto(message, "compare_with", "compare_with_plan"),
    )


def _curve_goal(message: messages.CurveGoal) -> CurveGoal:
    points = message.points if message.HasField("points") else DEFAULT_POINTS
    return CurveGoal(list(message.deadlines) or None, points)


def _quote_goal(message: messages.QuoteGoal) -> QuoteGoal:
    offers = message.offers if message.HasField("offers") else DEFAULT_OFFERS
    return QuoteGoal(message.job_id, offers)
