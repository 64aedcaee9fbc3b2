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


def line_features(max_compressions: Floats | Ints) -> Features:
    """The features that follow from the limits on compression, jobs x machines."""
    features = Features.MANY_MACHINES if max_compressions.shape[1] > 2 else Features.NONE
    return features | Features.LATER_COMPRESSION if max_compressions[:, 1:].any() else features


_Method = TypeVar("_Method")


def first_supporting(methods: Iterable[_Method], features: Features) -> _Method:
    """The first method whose `supports` has all of these features. List the most special first."""
    for method in methods:
        if features in method.supports:  # type: ignore[attr-defined]
            return method
    raise NotImplementedError(f"no method supports {features}")
