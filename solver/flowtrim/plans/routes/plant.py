"""A scaled shop with routes, as its kernels take it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import NO_LIMIT, OPENING, Rules

WAY = np.dtype(
    [
        # All that timing reads of most operations, in one place. What does not apply to one has a
        # value that never binds, so that it takes no branch.
        ("release", np.int64),
        ("wait", np.int64),  # After the job's previous operation, as is `max_wait`.
        ("max_wait", np.int64),
        ("due", np.int64),
        ("tardiness_cost", np.float64),
        ("machine", np.uint32),
        # As in `OPERATION`.
        ("family", np.int32),
        ("within_family", np.uint32),
        ("changeover_row", np.uint32),
        ("changeover_column", np.uint32),
        ("readers", np.int32),  # The operations that await it: its job's next, or linked ones.
        ("is_first", np.bool_),
        ("overlaps", np.bool_),  # The job's previous operation.
        ("has_links_or_needs", np.bool_),
        # A deadline, a latest start, a greatest wait, or an earlier plan.
        ("has_other_rules", np.bool_),
    ],
    align=True,
)
HOLD = np.dtype(
    [
        # When the machine, or this part of a resource, is free; and when the machine next stops.
        ("free", np.int64),
        ("stops_at", np.int64),
        ("amount", np.int64),
        # A machine's last operation, as a row of `Plant.terms`; and the last `old_place` there.
        ("last", np.uint32),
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
    ways: NDArray[Any]
    """A `WAY` record for each of those. The second half has only its changeover fields."""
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
    rules = scaled.order_rules
    routing = scaled.routes
    machines = scaled.machines
    ways = len(routing.machine_of)
    # No more operations than there are machines can hold a resource at once.
    first_parts = machines + np.append(0, np.minimum(routing.capacities, machines + 1).cumsum())
    opening = np.zeros(first_parts[-1], HOLD)
    opening["stops_at"] = opening["free"] = -NO_LIMIT
    opening["free"][:machines] = rules.ready
    opening["last"] = ways
    opening["last"][routing.machine_of] = ways + np.arange(ways)
    opening["old_place"] = OPENING
    opening["amount"][first_parts[1:] - 1] = routing.capacities
    return Plant(
        rules=rules,
        routing=routing,
        terms=rules.operations.ravel(),
        ways=_ways(scaled),
        durations=np.ascontiguousarray(scaled.durations[0]),
        limits=np.ascontiguousarray(scaled.limits[0]),
        opening=opening,
        first_parts=first_parts,
        horizon=scaled.horizon,
    )


def _ways(scaled: ScaledInstance) -> NDArray[Any]:
    rules = scaled.order_rules
    routing = scaled.routes
    table = np.zeros(rules.operations.shape, WAY)
    for name in ("family", "within_family", "changeover_row", "changeover_column"):
        table[name] = rules.operations[name]
    steps = routing.steps[routing.operation_of]
    ways = table[0]
    terms = rules.operations[0]
    dates = rules.jobs[steps["job"]]
    is_first = steps["is_first"]
    is_last = steps["is_last"]
    before = terms[steps["first_way"] - 1]
    ways["release"] = np.where(is_first, dates["release"], -NO_LIMIT)
    ways["wait"] = np.where(is_first, -2 * NO_LIMIT, before["min_wait"])
    ways["max_wait"] = np.where(is_first, NO_LIMIT, before["max_wait"])
    ways["due"] = np.where(is_last, dates["due"], NO_LIMIT)
    ways["tardiness_cost"] = dates["tardiness_cost"]
    ways["machine"] = routing.machine_of
    ways["readers"] = np.where(is_last, np.diff(routing.first_followers)[steps["job"]], 1)
    ways["is_first"] = is_first
    ways["overlaps"] = ~is_first & (before["min_wait"] < 0)
    has_links, has_needs = (
        steps[f"last_{each}"] > steps[f"first_{each}"] for each in ("link", "need")
    )
    ways["has_links_or_needs"] = has_links | has_needs
    has_deadline = np.minimum(dates["deadline"], dates["soft_deadline"]) < NO_LIMIT
    ways["has_other_rules"] = (
        (is_last & has_deadline)
        | (is_first & (dates["latest_start"] < NO_LIMIT))
        | (np.minimum(ways["max_wait"], terms["max_wait"]) < NO_LIMIT)
        | bool(scaled.features & (Features.CHANGE_COSTS | Features.FROZEN_WORK))
    )
    return table.ravel()
