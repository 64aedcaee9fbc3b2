"""What sets an instance apart from the paper's, and the choice of a method that supports it."""

from collections.abc import Iterable
from enum import Flag, auto
from typing import TypeVar

from flowtrim.model.arrays import Floats, Ints


class Features(Flag):
    """The paper's instance has none: two machines, of which only the first is compressible."""

    NONE = 0
    LATER_COMPRESSION = auto()
    """A machine after the first can be compressed."""
    MANY_MACHINES = auto()
    """There are three or more."""
    RULES = auto()
    """Its ready times and prices are stated as an order book's are, even if no rule below binds."""
    RELEASE_TIMES = auto()
    TARDINESS = auto()
    JOB_DEADLINES = auto()
    PRICE_STEPS = auto()
    MIN_WAITS = auto()
    MAX_WAITS = auto()
    SKIPPED_MACHINES = auto()
    CHANGEOVERS = auto()
    MODES = auto()
    STOPS = auto()
    LATEST_STARTS = auto()
    """Some job must start by a given time, because it is under way."""
    CHANGE_COSTS = auto()
    FROZEN_WORK = auto()
    ROUTES = auto()
    """Each machine has its own order of work. Alternatives, overlaps and links come with this."""
    RESOURCES = auto()


TIES = Features.LATEST_STARTS | Features.CHANGE_COSTS | Features.FROZEN_WORK
"""What ties a plan to the past."""
ORDER_BOOK = (
    Features.LATER_COMPRESSION
    | Features.MANY_MACHINES
    | Features.RULES
    | Features.RELEASE_TIMES
    | Features.TARDINESS
    | Features.JOB_DEADLINES
    | Features.PRICE_STEPS
    | Features.MIN_WAITS
    | Features.MAX_WAITS
    | Features.SKIPPED_MACHINES
    | Features.CHANGEOVERS
    | TIES
)
"""What one network prices exactly. It is spelt out, so that a new feature is not part of it."""
CHOICES = Features.MODES | Features.STOPS
"""With these, even one sequence takes a search."""
SEARCHED = CHOICES | Features.RESOURCES
"""With these, even given machines and orders leave a search."""
ONE_SEQUENCE = ORDER_BOOK | CHOICES
"""With no more than these, a plan's order of work is one sequence for all machines."""
PLANT = ONE_SEQUENCE | Features.ROUTES | Features.RESOURCES


def line_features(max_compressions: Floats | Ints) -> Features:
    """The features that follow from the limits on compression, jobs x machines."""
    features = Features.MANY_MACHINES if max_compressions.shape[1] > 2 else Features.NONE
    return features | Features.LATER_COMPRESSION if max_compressions[:, 1:].any() else features


_Method = TypeVar("_Method")


def require_support(supports: Features, features: Features) -> None:
    """For a bound or a proof to call first, so that it never meets a rule that it does not know."""
    if features not in supports:
        raise NotImplementedError(f"this method does not support {features & ~supports}")


def first_supporting(methods: Iterable[_Method], features: Features) -> _Method:
    """The first method whose `supports` has all of these features. List the most special first."""
    for method in methods:
        if features in method.supports:  # type: ignore[attr-defined]
            return method
    raise NotImplementedError(f"no method supports {features}")
