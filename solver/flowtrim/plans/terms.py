"""What one operation or one job pays. Operations are given as `OPERATION` records."""

from typing import Any

from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import NEW, Rules


@inlined
def changeover_between(earlier: Any, later: Any) -> int:
    """The number of the changeover between two operations of one machine."""
    if earlier.family == later.family:
        return int(later.within_family)
    return int(earlier.changeover_row + later.changeover_column)


@inlined
def compression_cost(rules: Rules, operation: Any, compression: int) -> float:
    """Of its first mode that takes off as much, or else by its price steps."""
    for mode in range(operation.first_mode, operation.last_mode):
        if rules.modes[mode].compression >= compression:
            return float(rules.modes[mode].cost)
    cost = 0.0
    for step in range(operation.first_step, operation.last_step):
        cost += float(max(compression - rules.steps[step, 0], 0)) * rules.steps[step, 1]
    return cost


@inlined
def tardiness_cost(rules: Rules, job: int, completion: int) -> float:
    """With the price of missing a soft deadline."""
    dates = rules.jobs[job]
    cost = float(max(completion - dates.due, 0)) * float(dates.tardiness_cost)
    if completion > dates.soft_deadline:
        cost += float(completion - dates.soft_deadline) * float(dates.shortfall_cost)
    return cost


@inlined
def is_changed(old_place_before: int, operation: Any) -> bool:
    """Whether it is not where an earlier plan has it.

    `old_place_before` is that of the last operation before it on its machine that is not `NEW`.
    """
    return bool(operation.old_place != NEW and operation.old_place != old_place_before + 1)


@inlined
def is_out_of_turn(earlier: Any, later: Any) -> bool:
    """Whether an operation follows another on a machine in place of frozen work."""
    return bool(earlier.next_is_frozen and later.frozen_place != earlier.frozen_place + 1)
