"""The cheapest way to finish a flow shop's jobs by a deadline, with proof."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowtrim.errors import Fault, InvalidInput
from flowtrim.instance import Instance
from flowtrim.results import (
    Bounds,
    Breakpoint,
    Comparison,
    Curve,
    CurvePoint,
    MachineLoad,
    Method,
    Schedule,
    SequenceCurve,
    Solution,
    Status,
    StopReason,
    Verdict,
)

if TYPE_CHECKING:
    from flowtrim.checker import check
    from flowtrim.formats.reading import read
    from flowtrim.generators import generate
    from flowtrim.questions.given_sequence import compress, sequence_curve
    from flowtrim.questions.makespans import bounds
    from flowtrim.questions.solving import solve, warm_up
    from flowtrim.questions.trade_off import curve

__all__ = [
    "Bounds",
    "Breakpoint",
    "Comparison",
    "Curve",
    "CurvePoint",
    "Fault",
    "Instance",
    "InvalidInput",
    "MachineLoad",
    "Method",
    "Schedule",
    "SequenceCurve",
    "Solution",
    "Status",
    "StopReason",
    "Verdict",
    "bounds",
    "check",
    "compress",
    "curve",
    "generate",
    "read",
    "sequence_curve",
    "solve",
    "warm_up",
]

# Importing numba takes half a second, which a client of the service should not pay.
_LAZY = {
    "bounds": "questions.makespans",
    "check": "checker",
    "compress": "questions.given_sequence",
    "curve": "questions.trade_off",
    "generate": "generators",
    "read": "formats.reading",
    "sequence_curve": "questions.given_sequence",
    "solve": "questions.solving",
    "warm_up": "questions.solving",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'flowtrim' has no attribute {name!r}")
        return getattr(import_module(f"flowtrim.{_LAZY[name]}"), name)
