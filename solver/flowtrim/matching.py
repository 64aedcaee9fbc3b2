"""Matches a long list of ids to an instance's, several times faster than a dict.

A dict lookup waits for memory four times. Joined into one block of bytes, the ids fit the cache.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flowtrim.arrays import Ints
from flowtrim.compiling import kernel

_Bytes = NDArray[np.uint8]


def permutation(known: Sequence[str], given: Sequence[str]) -> Ints | None:
    """Where each given id stands among the known. None unless it is plain that each comes once."""
    try:
        ours, theirs = (np.frombuffer("\0".join(ids).encode(), np.uint8) for ids in (known, given))
    except (TypeError, UnicodeError):
        return None
    if isinstance(given, str) or len(given) != len(known) or len(ours) != len(theirs):
        return None
    places = _match(ours, theirs, len(known))
    return places if places.size else None


@kernel
def _split(text: _Bytes, count: int) -> tuple[Ints, Ints]:
    """Where each id starts, and its hash (FNV-1a). Empty unless there are `count` ids."""
    starts, hashes = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    found = 0
    for place in range(len(text)):
        if text[place]:
            hashes[found] = (hashes[found] ^ text[place]) * 0x100000001B3
            continue
        found += 1
        if found == count:
            return starts[:0], hashes[:0]
        starts[found] = place + 1
    starts[count] = len(text) + 1
    return starts, hashes


@kernel
def _match(known: _Bytes, given: _Bytes, count: int) -> Ints:
    known_starts, known_hashes = _split(known, count)
    starts, hashes = _split(given, count)
    places = np.empty(count, np.int64)
    if not len(starts) or not len(known_starts):
        return places[:0]
    mask = 1
    while mask < 2 * count:
        mask = 2 * mask + 1
    first, following = np.full(mask + 1, -1, np.int32), np.empty(count, np.int32)
    for row in range(count):
        bucket = (known_hashes[row] ^ known_hashes[row] >> 29) & mask
        following[row], first[bucket] = first[bucket], row
    used = np.zeros(count, np.bool_)
    for place in range(count):
        row = first[(hashes[place] ^ hashes[place] >> 29) & mask]
        while row >= 0 and known_hashes[row] != hashes[place]:
            row = following[row]
        length = starts[place + 1] - starts[place]
        if row < 0 or used[row] or known_starts[row + 1] - known_starts[row] != length:
            return places[:0]
        for offset in range(length - 1):
            if known[known_starts[row] + offset] != given[starts[place] + offset]:
                return places[:0]
        places[place], used[row] = row, True
    return places
