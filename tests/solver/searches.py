"""Sets up a search and runs its parts without `solve`."""

import numpy as np

from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Problem, Scaling
from flowtrim.search.state import Search


def search_at(shop, prefix, deadline):
    scaling, ticks = Scaling.of(Problem(shop, prefix)).at_deadline(deadline)
    return scaling, Search(scaling.scaled, ticks, Clock(), np.random.default_rng(0), scaling.whole)


def returned(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
