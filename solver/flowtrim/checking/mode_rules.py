"""The modes that a schedule names: whether they exist, and what they take off and cost."""

from typing import NamedTuple

import numpy as np

from flowtrim.checking.chosen import Chosen
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.instance import Instance


class Modes(NamedTuple):
    broken: dict[str, Flags]
    cost: float
    bought: Floats
    """The compressions that no mode accounts for."""


def check_modes(instance: Instance, schedule: Schedule, chosen: Chosen, noise: Floats) -> Modes:
    named = schedule.modes.astype(np.bool_)
    if not named.any():
        return Modes({}, 0.0, schedule.compressions)
    unknown = np.zeros_like(named)
    misstated = np.zeros_like(named)
    cost = 0.0
    rows = chosen.rows
    for place, column in np.argwhere(named).tolist():
        offered = {mode.name: mode for mode in instance.modes[rows[place]][column]}
        if chosen.is_own[place, column] and (mode := offered.get(schedule.modes[place, column])):
            taken = instance.durations[rows[place], column] - mode.duration
            misstated[place, column] = (
                not abs(schedule.compressions[place, column] - taken) <= noise[place, column]
            )
            cost += mode.cost
        else:
            unknown[place, column] = True
    broken = {
        "names a mode that it does not have": unknown,
        "is not compressed by what its mode takes off": misstated,
    }
    return Modes(broken, cost, np.where(named, 0, schedule.compressions))
