"""Simulated annealing on a stretch of a list of routed operations, with their machines and times.

A worse plan is accepted with a chance that falls with the temperature (Kirkpatrick, Gelatt and
Vecchi 1983). The most that a move may add is drawn before it is priced, so pricing can stop early.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.plans.routes.plant import Plant
from flowtrim.runtime.compiling import kernel
from flowtrim.solvers.routes.searches.moves import (
    change_time,
    exchange_machines,
    move_jobs,
    sort_by_start,
)
from flowtrim.solvers.routes.searches.record import LAST, Record, retime, settle, touch

_EXCHANGE_SHARE = 0.03
_SORT_EVERY = 3
"""The stretch is sorted by start after so many moves for each of its places."""


class Moves(NamedTuple):
    per_temperature: int
    time_share: float
    """Of them, those that change a time."""


@kernel
def anneal(plant: Plant, record: Record, moves: Moves, temperatures: Floats, seed: int) -> float:
    """Overwrites the record. Returns by how much its cost, with the charges, has changed."""
    np.random.seed(seed)
    sort_every = _SORT_EVERY * (record.stretch.last_free - record.stretch.first_free)
    change = 0.0
    for tried in range(len(temperatures) * moves.per_temperature):
        allowed = temperatures[tried // moves.per_temperature] * np.random.standard_exponential()
        kind = np.random.random()
        if tried % sort_every == 0:
            touch(record, record.stretch.first_free)
            sort_by_start(record)
        elif kind < moves.time_share:
            change_time(plant, record)
        elif kind > 1 - _EXCHANGE_SHARE:
            exchange_machines(plant, record)
        else:
            move_jobs(plant, record)
        if record.touched[LAST]:
            added = retime(plant, record, allowed)
            settle(record, added <= allowed)
            if added <= allowed:
                change += added
    return change
