"""Keeps an instance from the services and workers of a release that would drop some of its fields.

Format 1 is the textbook shop of release 1.0. Format 2 adds order books and calendars.
"""

from collections.abc import Callable
from typing import Any

from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.instance import Instance, order_fields
from flowtrim_api.v1 import model_pb2 as model

_NEEDS_FORMAT: dict[int, Callable[[Instance], bool]] = {
    2: lambda instance: bool(order_fields(instance) or instance.calendar),
}
"""For each later format, whether an instance uses anything that it added. A field that a worker of
the last release would not know needs a new line here."""

NEWEST_FORMAT = max(_NEEDS_FORMAT)
"""Workers take the runs of every format up to this. It is never what decides a run's own."""


def format_of(instance: Instance) -> int:
    """The oldest format that can hold a run, so that as many workers as possible may take it.

    A run without a goal needs an order book, and a dated goal a calendar: so the instance decides.
    """
    return max((number for number, needs in _NEEDS_FORMAT.items() if needs(instance)), default=1)


def instance_field(instance: Instance, message: model.Instance) -> dict[str, Any]:
    """The keyword for a request. Release 1.0 sees no instance in an `order_book`, and refuses."""
    return {"instance" if format_of(instance) == 1 else "order_book": message}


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
