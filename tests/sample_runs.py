"""Requests for tests of the queue: one that ends at once, and one that uses all its time."""

from functools import cache

import flowtrim
from flowtrim.model.options import Options
from flowtrim_client import RunRequest

# Uncompressed it ends at 16. By 14, the cheapest plan takes 2 off J1's first operation for 6.
SMALL = flowtrim.Instance.from_arrays([[9, 5], [2, 2]], [[4, 0], [0, 0]], [[3, 0], [0, 0]])
SMALL_COST = 6


def quick(label=""):
    return RunRequest(SMALL, label=label, deadline=14)


def slow(seconds=600):
    instance, deadline = _hard_shop()
    return RunRequest(instance, deadline=deadline, options=Options(time_limit=seconds))


@cache
def _hard_shop():
    instance = flowtrim.generate("taillard", 50, seed=1, machines=10)
    bounds = flowtrim.bounds(instance)
    return instance, (bounds.compressed_makespan + bounds.nominal_makespan) // 2
