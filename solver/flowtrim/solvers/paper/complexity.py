"""Section 3: the problem is NP-hard (Theorem 1), by reduction from Partition."""

import numpy as np

from flowtrim.model.arrays import Ints


def partition(numbers: Ints) -> tuple[Ints, Ints, Ints]:
    """Durations, max compressions and unit costs. With the numbers adding up to 2B, the deadline
    4B can be met at cost 2B exactly when they split into two equal halves."""
    half = int(numbers.sum()) // 2
    durations = np.vstack([np.column_stack([2 * numbers, numbers]), [half, 2 * half]])
    limits = np.zeros_like(durations)
    costs = np.zeros_like(durations)
    limits[:-1, 0] = 2 * numbers
    costs[:, 0] = 1
    return durations, limits, costs
