"""Johnson's rule: the sequence of least makespan once the times are known."""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import kernel


def johnson(times: Ints | Floats, fixed: int) -> Ints:
    """After the fixed jobs: those shorter on A by rising A, then the rest by falling B.

    Equal jobs keep their order.
    """
    bits = len(times).bit_length()
    if times.dtype == np.int64 and (keys := _packed_keys(times, fixed, bits)).size:
        keys.sort()
        keys &= (1 << bits) - 1
        return keys
    first, second = times[fixed:].T
    key = np.where(first < second, first, 2 * times.max() + 1 - second)
    return np.concatenate([np.arange(fixed), fixed + np.argsort(key, kind="stable")])


@kernel
def _packed_keys(times: Ints | Floats, fixed: int, bits: int) -> Ints:
    """Sort keys with the job in their low bits, for numpy's fast unstable sort. None at all if
    the times leave no room for that."""
    keys = np.arange(len(times))
    top = 1 << (62 - bits)
    for job in range(fixed, len(times)):
        first, second = times[job, 0], times[job, 1]
        if 2 * max(first, second) >= top:
            return keys[:0]
        keys[job] |= (first if first < second else top - second) << bits
    return keys
