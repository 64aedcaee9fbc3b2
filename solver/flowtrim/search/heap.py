"""A binary heap in a table, for kernels whose hot loops may make no list.

Each row is (key, item). Of equal keys, the lower item comes first.
"""

from flowtrim.model.arrays import Ints
from flowtrim.runtime.compiling import inlined


@inlined
def push(heap: Ints, size: int, key: int, item: int) -> int:
    """Returns the new size."""
    row = size
    while row > 0 and _is_before(key, item, heap, (row - 1) >> 1):
        _copy(heap, (row - 1) >> 1, row)
        row = (row - 1) >> 1
    heap[row, 0] = key
    heap[row, 1] = item
    return size + 1


@inlined
def pop(heap: Ints, size: int) -> int:
    """Drop the first row. Returns the new size."""
    size -= 1
    row = 0
    while 2 * row + 1 < size:
        child = 2 * row + 1
        if child + 1 < size and _is_before(heap[child + 1, 0], heap[child + 1, 1], heap, child):
            child += 1
        if _is_before(heap[size, 0], heap[size, 1], heap, child):
            break
        _copy(heap, child, row)
        row = child
    _copy(heap, size, row)
    return size


@inlined
def _is_before(key: int, item: int, heap: Ints, row: int) -> bool:
    return bool((key < heap[row, 0]) | ((key == heap[row, 0]) & (item < heap[row, 1])))


@inlined
def _copy(heap: Ints, source: int, target: int) -> None:
    heap[target, 0] = heap[source, 0]
    heap[target, 1] = heap[source, 1]
