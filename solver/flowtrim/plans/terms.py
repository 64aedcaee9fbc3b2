"""What one operation or one job pays. Operations are given as `OPERATION` records."""

from typing import Any

from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import Rules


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
    return float(max(completion - rules.jobs[job].due, 0)) * float(rules.jobs[job].tardiness_cost)
