"""What tables and charts need to know of a solution, beyond its own fields."""

import math

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.instance import Instance, order_fields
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
    return operation_costs(instance, instance.rows_of(schedule.sequence), schedule.compressions)


def operation_costs(instance: Instance, rows: Ints, compressions: Floats) -> Floats:
    """What these compressions of these rows of the instance cost."""
    costs = compressions * instance.unit_costs.take(rows, axis=0)
    if any(field.name == "price_steps" for field in order_fields(instance)):
        for place, machine in np.argwhere(compressions > 0).tolist():
            price = instance.unit_costs[rows[place], machine]
            for step in instance.price_steps[rows[place]][machine]:
                beyond = max(compressions[place, machine] - step.above, 0)
                costs[place, machine] += beyond * (step.unit_cost - price)
                price = step.unit_cost
    return costs
