"""Johnson's rule: the sequence of least makespan once the times are known."""

import numpy as np

from flowtrim.arrays import Floats, Ints


def johnson(times: Ints | Floats, fixed: int, ties: Ints | None = None) -> Ints:
    """After the fixed jobs: those shorter on A by rising A, then the rest by falling B.

    Equal jobs keep their order, or the order of `ties`, itself a sequence.
    """
    jobs = np.arange(fixed, len(times)) if ties is None else ties[fixed:]
    first, second = (times[fixed:] if ties is None else times.take(jobs, axis=0)).T
    top = 2 * max(first.max(initial=0), second.max(initial=0)) + 1
    key = np.where(first < second, first, top - second)
    if key.dtype == np.int64 and int(top) < 2**62 // len(times):
        # With the place in its low digits a key is unique, so the fast unstable sort will do.
        order = np.sort(key * len(times) + np.arange(len(jobs))) % len(times)
    else:
        order = np.argsort(key, kind="stable")
    return np.concatenate([np.arange(fixed), jobs[order]])
