"""Keeps a request from the services and workers of a release that would drop some of its fields.

Format 1 is the textbook shop of release 1.0. Format 2 adds order books and calendars. Format 3 adds
routes, progress, replanning, quotes, and plans in place of sequences.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from google.protobuf.message import Message

from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.instance import Instance, has_progress, order_fields
from flowtrim_api.v1 import model_pb2 as model

_Request = TypeVar("_Request", bound=Message)

_ADDED_BY_FORMAT_3 = {
    *("quote", "compare_with_plan", "plan"),
    *("previous", "change_cost", "freeze_until", "freeze_until_at", "relax_deadlines"),
}
"""Fields of a request, of its options, or of the solution that it wants checked."""

_NEEDS_FORMAT: dict[int, Callable[[Instance, set[str]], bool]] = {
    2: lambda instance, _: bool(order_fields(instance) or instance.calendar),
    3: lambda instance, names: bool(
        instance.has_routes or has_progress(instance) or names & _ADDED_BY_FORMAT_3
    ),
}
"""For each later format, whether an instance, or a request with fields of these names, uses
anything that it added. A field that the last release would not know needs a new line here."""

NEWEST_FORMAT = max(_NEEDS_FORMAT)
"""Workers take the runs of every format up to this. It is never what decides a run's own."""


def format_of(instance: Instance, request: Message | None = None) -> int:
    """The oldest format that can hold a run, so that as many workers as possible may take it."""
    names = set() if request is None else _names_in(request)
    needed = (number for number, needs in _NEEDS_FORMAT.items() if needs(instance, names))
    return max(needed, default=1)


def _names_in(request: Message) -> set[str]:
    names: set[str] = set()
    for field, value in request.ListFields():
        names.add(field.name)
        if field.name in ("options", "solution"):
            names |= _names_in(value)
    return names


def with_instance(request: _Request, instance: Instance, message: model.Instance) -> _Request:
    """Fill in a request's instance. Release 1.0 sees none in an `order_book`, and refuses."""
    name = "instance" if format_of(instance, request) == 1 else "order_book"
    getattr(request, name).CopyFrom(message)
    return request


def move_order_book(request: Any) -> None:
    """Move a request's `order_book`, if it has one, to its `instance`. Raises InvalidInput."""
    if not request.HasField("order_book"):
        return
    if request.HasField("instance"):
        raise InvalidInput(Fault("order_book", "cannot be given with an instance: send only one"))
    request.instance.CopyFrom(request.order_book)
    request.ClearField("order_book")


def saw_no_instance(error: InvalidInput) -> bool:
    """Whether this is how release 1.0 refuses an `order_book`."""
    return any(
        fault.field.rpartition(".")[2] == "jobs" and fault.rule == "must hold at least one job"
        for fault in error.faults
    )
