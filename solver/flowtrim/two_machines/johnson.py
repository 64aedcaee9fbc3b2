"""Johnson's rule: the sequence of least makespan once the times are known."""

import numpy as np

from flowtrim.arrays import Floats, Ints


def johnson(times: Ints | Floats, fixed: int, ties: Ints | None = None) -> Ints:
    """After the fixed jobs: those shorter on A by rising A, then the rest by falling B.

    Equal jobs keep their order, or the order of `ties`, itself a sequence.
    """
    jobs = np.arange(fixed, len(times)) if ties is None else ties[fixed:]
    first, second = (times[fixed:] if ties is None else times.take(jobs, axis=0)).T
    top = 2 * times.max() + 1
    key = np.where(first < second, first, top - second)
    if key.dtype == np.int64 and int(top) < 2 ** (62 - (bits := len(times).bit_length())):
        # With the place in its low digits a key is unique, so the fast unstable sort will do.
        order = np.sort(key << bits | np.arange(len(jobs))) & (1 << bits) - 1
    else:
        order = np.argsort(key, kind="stable")
    return np.concatenate([np.arange(fixed), jobs[order]])
