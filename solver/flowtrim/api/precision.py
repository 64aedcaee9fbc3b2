"""Asks a question in the finest ticks that can hold its answer."""

from collections.abc import Callable
from typing import TypeVar

from flowtrim.plans.pricers import Start
from flowtrim.scaled.reach import BeyondReach
from flowtrim.scaled.scaling import Problem, Scaling

_Answer = TypeVar("_Answer")


def in_finest_ticks(ask: Callable[[Scaling, list[Start]], _Answer], problem: Problem) -> _Answer:
    """Ask a question with the huge times cut down, and again without that if the answer meets one.

    `ask` is given the scaling, and the second time any sequence that was found, to start from.
    """
    try:
        return ask(Scaling.of(problem), [])
    except BeyondReach as beyond:
        found = [] if beyond.sequence is None else [Start(beyond.sequence)]
    return ask(Scaling.of(problem, coarse=True), found)
