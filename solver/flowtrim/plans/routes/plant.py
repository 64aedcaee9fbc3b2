"""A scaled shop with routes, as its kernels take it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import NO_LIMIT, OPENING, Rules

HOLD = np.dtype(
    [
        # When the machine, or this part of a resource, is free.
        ("free", np.int64),
        ("amount", np.int64),
        # A machine's last operation, as a row of `Plant.terms`; and the last `old_place` there.
        ("last", np.int32),
        ("old_place", np.int32),
    ]
)
Holds = NDArray[Any]
"""`HOLD` records: one for each machine, and then each resource's parts, by rising `free`."""


class Plant(NamedTuple):
    rules: Rules
    routing: Routing
    terms: NDArray[Any]
    """An `OPERATION` record for each way; and then, for each way, its machine before any work."""
    durations: Ints
    limits: Ints
    """For each way."""
    opening: Holds
    first_parts: Ints
    """Where each resource's rows of the holds begin, and the last one's end."""
    horizon: int


def plant_of(scaled: ScaledInstance) -> Plant:
    """It is laid out once for each scaled instance."""
    if "_plant" not in vars(scaled):
        vars(scaled)["_plant"] = _laid_out(scaled)
    plant: Plant = vars(scaled)["_plant"]
    return plant


def _laid_out(scaled: ScaledInstance) -> Plant:
    rules, routing, machines = scaled.order_rules, scaled.routes, scaled.machines
    ways = len(routing.machine_of)
    # No more operations than there are machines can hold a resource at once.
    first_parts = machines + np.append(0, np.minimum(routing.capacities, machines + 1).cumsum())
    opening = np.zeros(first_parts[-1], HOLD)
    opening["free"] = -NO_LIMIT
    opening["free"][:machines] = rules.ready
    opening["last"] = ways
    opening["last"][routing.machine_of] = ways + np.arange(ways)
    opening["old_place"] = OPENING
    opening["amount"][first_parts[1:] - 1] = routing.capacities
    return Plant(
        rules=rules,
        routing=routing,
        terms=rules.operations.ravel(),
        durations=np.ascontiguousarray(scaled.durations[0]),
        limits=np.ascontiguousarray(scaled.limits[0]),
        opening=opening,
        first_parts=first_parts,
        horizon=scaled.horizon,
    )
