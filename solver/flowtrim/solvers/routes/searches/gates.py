"""What each operation waits for before a dispatcher may put it in a list."""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.routes.frozen import frozen_ways
from flowtrim.plans.routes.plant import Plant
from flowtrim.scaled.rules import NO_LIMIT


class Gates(NamedTuple):
    frozen: Ints
    """The ways that begin every list."""
    first_open: Ints
    """Each job's first operation after those."""
    gate_of: Ints
    """For each operation, the one that waits for its links. Operations that greatest waits tie
    together are dispatched together, so the first of them waits for the links of all."""
    waiting: Ints
    """How many things each waits for: the one before it or its job's turn, and links."""


def gates_of(plant: Plant) -> Gates:
    routing = plant.routing
    frozen = frozen_ways(plant)
    steps = routing.steps
    is_open = np.ones(len(steps), np.bool_)
    is_open[routing.operation_of[frozen]] = False
    is_tied = (plant.terms["max_wait"][steps["first_way"]] < NO_LIMIT) & is_open
    gate_of = np.maximum.accumulate(np.where(np.roll(is_tied, 1), 0, np.arange(len(steps))))
    awaiting = gate_of.repeat(steps["last_link"] - steps["first_link"])
    done = np.bincount(steps["job"][~is_open], minlength=len(routing.first_steps) - 1)
    return Gates(
        frozen=frozen,
        first_open=routing.first_steps[:-1] + done,
        gate_of=gate_of,
        waiting=1 + np.bincount(awaiting[is_open[routing.links]], minlength=len(steps)),
    )
