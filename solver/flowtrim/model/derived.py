"""What tables and charts need to know of a solution, beyond its own fields."""

import math

from flowtrim.model.arrays import Floats
from flowtrim.model.instance import Instance
from flowtrim.model.results import Solution
from flowtrim.model.schedule import Schedule

_ROUNDING_ULPS = 4
"""A ready time within this many units in the makespan's last place is rounding error."""


def machine_names(solution: Solution) -> list[str]:
    return [load.name for load in solution.machines]


def ready_times(solution: Solution) -> list[float]:
    """When each machine became free. A run's answer comes without its instance."""
    makespan = solution.makespan or 0.0
    times = (makespan - load.busy - load.idle for load in solution.machines)
    return [time if time > _ROUNDING_ULPS * math.ulp(makespan) else 0.0 for time in times]


def compression_costs(schedule: Schedule, instance: Instance) -> Floats:
    """What is paid for each operation: jobs in sequence x machines."""
    return schedule.compressions * instance.unit_costs[instance.rows_of(schedule.sequence)]
