"""The modes that can pay, as rows that kernels read."""

import math
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.scaled.rules import AS_IT_IS, MODE, NO_LIMIT


def list_modes(
    operations: NDArray[Any], owners: Ints, numbers: Ints, compressions: Ints, costs: Floats
) -> NDArray[Any]:
    """`MODE` rows for the modes given. Overwrites where their `operations` say that they are.

    `owners` are places in a flattened table, and rise.
    """
    machines, held = operations.shape[1], _held(operations).ravel()
    rows: list[tuple[int, float, int]] = []
    given = zip(
        owners.tolist(), compressions.tolist(), costs.tolist(), numbers.tolist(), strict=True
    )
    for owner, modes in groupby(given, itemgetter(0)):
        operation, first = operations[divmod(owner, machines)], len(rows)
        rows += _worth_choosing([mode[1:] for mode in modes], held[owner])
        operation["first_mode"], operation["last_mode"] = first, len(rows)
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


def _held(operations: NDArray[Any]) -> NDArray[np.bool_]:
    """The operations between two greatest waits. Only there can a longer one be better."""
    limited = operations["max_wait"] < NO_LIMIT
    return np.asarray(limited & (limited.cumsum(axis=1) > 1))
