"""The modes that can pay, as rows that kernels read."""

import math
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.scaled.binding import Modes
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import AS_IT_IS, MODE, NO_LIMIT


def list_modes(
    operations: NDArray[Any], given: Modes, compressions: Ints, costs: Floats, held: Flags
) -> NDArray[Any]:
    """`MODE` rows for the modes given. Overwrites where their `operations` say that they are.

    Args:
        operations: `OPERATION` records.
        given: the modes.
        compressions, costs: theirs, in ticks.
        held: the operations for which a longer time can be the better one.
    """
    rows: list[tuple[int, float, int]] = []
    columns = (given.owners, compressions, costs, given.numbers)
    for owner, modes in groupby(zip(*map(np.ndarray.tolist, columns), strict=True), itemgetter(0)):
        cell = divmod(owner, operations.shape[1])
        operations["first_mode"][cell] = len(rows)
        rows += _worth_choosing([mode[1:] for mode in modes], held[cell])
        operations["last_mode"][cell] = len(rows)
    return np.array(rows, MODE)


def _worth_choosing(
    modes: list[tuple[int, float, int]], held: bool
) -> list[tuple[int, float, int]]:
    """A mode is of no use beside one that is as fast and as cheap, unless its length is held."""
    kept: list[tuple[int, float, int]] = []
    for compression, cost, number in sorted(modes, key=lambda mode: (-mode[0], *mode[1:])):
        faster, its_cost, _ = kept[-1] if kept else (NO_LIMIT, math.inf, 0)
        if 0 < compression < faster and (held or cost < its_cost):
            kept.append((compression, cost, number))
    return [(0, 0.0, AS_IT_IS), *reversed(kept)]


def held_operations(operations: NDArray[Any], routing: Routing | None) -> Flags:
    """Where a longer time can be the better one: in a line, between two greatest waits; with
    routes, after any greatest wait or overlap."""
    limited = operations["max_wait"][:-1] < NO_LIMIT
    if routing is None:
        return np.asarray(limited & (limited.cumsum(axis=1) > 1))
    binds_next = (limited | (operations["min_wait"][:-1] < 0))[0, routing.steps["first_way"]]
    return np.asarray(np.roll(binds_next, 1)[None, routing.operation_of])
