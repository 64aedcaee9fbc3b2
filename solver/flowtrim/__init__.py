"""The cheapest way to finish a flow shop's jobs by a deadline, with proof."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowtrim.model.answers.results import (
    Bounds,
    Breakpoint,
    Comparison,
    Curve,
    CurvePoint,
    LaterJob,
    MachineLoad,
    MissedDeadline,
    Offer,
    Quote,
    SequenceCurve,
    Solution,
    Verdict,
)
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import Method, OperationState, Status, StopReason, TimeUnit
from flowtrim.model.errors import Fault, InputWarning, InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.parts import Job, Machine, Operation
from flowtrim.model.records import (
    Alternative,
    Changeover,
    Closure,
    Mode,
    Need,
    OperationProgress,
    PriceStep,
    Resource,
    Shift,
    Stop,
)

if TYPE_CHECKING:
    from flowtrim.api.files import write
    from flowtrim.api.generators.textbook import generate
    from flowtrim.api.given_sequence import compress, sequence_curve
    from flowtrim.api.makespans import bounds
    from flowtrim.api.quoting import quote
    from flowtrim.api.replanning.advancing import advance
    from flowtrim.api.solving import solve
    from flowtrim.api.trade_off import curve
    from flowtrim.api.warming import warm_up
    from flowtrim.checking.checker import check
    from flowtrim.files.reading import read

    __version__: str

__all__ = [
    "Alternative",
    "Bounds",
    "Breakpoint",
    "Calendar",
    "Changeover",
    "Closure",
    "Comparison",
    "Curve",
    "CurvePoint",
    "Fault",
    "InputWarning",
    "Instance",
    "InvalidInput",
    "Job",
    "LaterJob",
    "Machine",
    "MachineLoad",
    "Method",
    "MissedDeadline",
    "Mode",
    "Need",
    "Offer",
    "Operation",
    "OperationProgress",
    "OperationState",
    "PriceStep",
    "Quote",
    "Resource",
    "Schedule",
    "SequenceCurve",
    "Shift",
    "Solution",
    "Status",
    "Stop",
    "StopReason",
    "TimeUnit",
    "Verdict",
    "advance",
    "bounds",
    "check",
    "compress",
    "curve",
    "generate",
    "quote",
    "read",
    "sequence_curve",
    "solve",
    "warm_up",
    "write",
]

# Importing numba takes half a second, which a client of the service should not pay.
_LAZY = {
    "advance": "api.replanning.advancing",
    "bounds": "api.makespans",
    "check": "checking.checker",
    "compress": "api.given_sequence",
    "curve": "api.trade_off",
    "generate": "api.generators.textbook",
    "quote": "api.quoting",
    "read": "files.reading",
    "sequence_curve": "api.given_sequence",
    "solve": "api.solving",
    "warm_up": "api.warming",
    "write": "api.files",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("flowtrim")
        if name not in _LAZY:
            raise AttributeError(f"module 'flowtrim' has no attribute {name!r}")
        return getattr(import_module(f"flowtrim.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__")), "__version__"]
