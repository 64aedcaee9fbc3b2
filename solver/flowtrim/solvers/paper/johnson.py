"""Johnson's rule (1954): the sequence of least makespan on two machines, for known times.

`times` is jobs x 2, and its first `fixed` jobs keep their places.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import kernel

_KEY_BITS = 62
"""What a signed 64-bit key holds, with one bit to spare."""


def johnson(times: Ints | Floats, fixed: int) -> Ints:
    """After the fixed jobs: those shorter on A by rising A, then the rest by falling B.

    Equal jobs stay as they are listed.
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
    """Sort keys with the job in their low `bits`, for numpy's fast unstable sort. None at all if
    the times leave no room for that."""
    keys = np.arange(len(times))
    top = 1 << (_KEY_BITS - bits)
    for job in range(fixed, len(times)):
        first = times[job, 0]
        second = times[job, 1]
        if 2 * max(first, second) >= top:
            return keys[:0]
        keys[job] |= (first if first < second else top - second) << bits
    return keys
