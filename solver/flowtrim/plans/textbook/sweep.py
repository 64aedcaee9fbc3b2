"""The cheapest compression of one sequence on two machines, in O(n log n) sweeps.

A sweep goes through the jobs from first to last. Whenever the path that turns to the second
machine at a job is too long, it buys the cheapest compression seen so far. That is Algorithm 1
of Nowicki (1986); `compress_both` extends it to a compressible second machine.

`durations`, `limits`, `costs` and `compressions` are jobs x 2. A sweep returns the compressions
and the price of time: what a tick of deadline is worth there. The sequence must be able to meet
the deadline.
"""

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import inlined, kernel, subkernel
from flowtrim.scaled.instance import ScaledInstance

_FEW_JOBS = 2000
"""Up to here all the sweeps together take some 20 ms, so they need not look at the clock."""
_UNAFFORDABLE = 2**62
"""Above any unit cost."""


def compress_both(
    scaled: ScaledInstance, sequence: Ints, deadline: int, clock: Clock
) -> tuple[Ints, int]:
    """Search the price of time at which the best makespan passes the deadline.

    The timetables just below and just above that price are both optimal at it. So is the later,
    event by event, of the short one and of the long one moved back to end at the deadline.
    """
    durations, limits, costs = (table.take(sequence, axis=0) for table in scaled.tables)
    low = -1
    high = int(costs.max())
    long = _events(durations, limits, costs, low)
    if long[-1, 1] <= deadline:
        return np.zeros_like(limits), 0
    while (short := _events(durations, limits, costs, high))[-1, 1] > deadline:
        low = high
        long = short
        high = 2 * high + 1
    while high - low > 1:
        if len(sequence) > _FEW_JOBS:
            clock.check()
        middle = (low + high) // 2
        events = _events(durations, limits, costs, middle)
        if events[-1, 1] > deadline:
            low = middle
            long = events
        else:
            high = middle
            short = events
    events = np.maximum(short, long - (long[-1, 1] - deadline))
    compressions = np.empty_like(limits)
    compressions[sequence] = durations - (events[1:] - events[:-1])
    return compressions, high


@kernel
def algorithm_1(
    durations: Ints, limits: Ints, costs: Ints, sequence: Ints, deadline: int
) -> tuple[Ints, int]:
    """The paper's Algorithm 1, where only the first machine is compressible."""
    count = len(sequence)
    needs = np.empty(count, np.int64)
    prices = np.empty(count, np.int64)
    left = np.empty(count, np.int64)
    stock = deadline
    previous = 0
    for place, job in enumerate(sequence):
        needs[place] = durations[job, 0] - previous
        prices[place] = costs[job, 0]
        left[place] = limits[job, 0]
        previous = durations[job, 1]
        stock -= previous
    _buy_cheapest(needs, prices, left, stock)
    compressions = np.zeros_like(limits)
    dearest = 0
    for place, job in enumerate(sequence):
        compressions[job, 0] = limits[job, 0] - left[place]
        if compressions[job, 0]:
            dearest = max(dearest, prices[place])
    return compressions, dearest


@kernel
def next_price(
    durations: Ints, limits: Ints, costs: Ints, sequence: Ints, compressions: Ints, deadline: int
) -> int:
    """One more step of Algorithm 1: the price of going on to a deadline one tick sooner."""
    path = 0
    cheapest = _UNAFFORDABLE
    for job in sequence:
        path += durations[job, 1]
    for job in sequence:
        path += durations[job, 0] - compressions[job, 0]
        if compressions[job, 0] < limits[job, 0]:
            cheapest = min(cheapest, costs[job, 0])
        if path > deadline:
            return cheapest
        path -= durations[job, 1]
    return 0


@kernel
def _events(durations: Ints, limits: Ints, costs: Ints, price: int) -> Ints:
    """The timetable of least cost + (price + 1/2) * makespan, neither machine pausing.

    Row k holds when each machine takes its k-th job; the last row, when it is done.
    B starts out compressed wherever that pays. What it would wait for A is then bought back by
    compressing A or by undoing B's compression, where either is cheaper than the wait.
    """
    count = len(durations)
    # Prices are doubled, to keep the half whole. Offers alternate between A and B.
    worth = 2 * price + 1
    needs = np.zeros(2 * count, np.int64)
    prices = np.zeros(2 * count, np.int64)
    left = np.zeros(2 * count, np.int64)
    for place in range(count):
        for machine in range(2):
            if 2 * costs[place, machine] < worth:
                left[2 * place + machine] = limits[place, machine]
        needs[2 * place] = durations[place, 0]
        needs[2 * place + 1] = left[2 * place + 1] - durations[place, 1]
        prices[2 * place] = 2 * costs[place, 0]
        prices[2 * place + 1] = worth - 2 * costs[place, 1]
    offered = left.copy()
    waited = _buy_cheapest(needs, prices, left, 0)
    events = np.zeros((count + 1, 2), np.int64)
    events[0, 1] = waited
    for place in range(count):
        bought = offered[2 * place] - left[2 * place]
        events[place + 1, 0] = events[place, 0] + durations[place, 0] - bought
        events[place + 1, 1] = events[place, 1] + durations[place, 1] - left[2 * place + 1]
    return events


@subkernel
def _buy_cheapest(needs: Ints, prices: Ints, left: Ints, stock: int) -> int:
    """Meet each need from stock, then from the cheapest offer seen so far, the earliest on a tie.

    Overwrites `left`, the amounts on offer, and returns what could not be bought.
    """
    # Each entry is a price and an offer, so that sifting reads nothing else.
    heap = np.empty((len(needs), 2), np.int64)
    size = unmet = 0
    for offer in range(len(needs)):
        if left[offer]:
            _push(heap, size, prices[offer], offer)
            size += 1
        stock -= needs[offer]
        while stock < 0 and size:
            _, cheapest = _entry(heap, 0)
            bought = min(-stock, left[cheapest])
            left[cheapest] -= bought
            stock += bought
            if left[cheapest] == 0:
                size -= 1
                _drop_cheapest(heap, size)
        if stock < 0:
            unmet -= stock
            stock = 0
    return unmet


@inlined
def _entry(heap: Ints, slot: int) -> tuple[int, int]:
    """The price and the offer in a slot of a binary heap."""
    return heap[slot, 0], heap[slot, 1]


@inlined
def _push(heap: Ints, size: int, price: int, offer: int) -> None:
    """Add to a heap of `size` entries an offer that is later than all of theirs."""
    slot = size
    while slot and heap[(slot - 1) >> 1, 0] > price:
        parent = (slot - 1) >> 1
        heap[slot, 0], heap[slot, 1] = _entry(heap, parent)
        slot = parent
    heap[slot, 0] = price
    heap[slot, 1] = offer


@inlined
def _drop_cheapest(heap: Ints, size: int) -> None:
    """Remove the top entry, which leaves `size` of them."""
    last = _entry(heap, size)
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if _entry(heap, child + 1) < _entry(heap, child):
            child += 1
        if last <= _entry(heap, child):
            break
        heap[slot, 0], heap[slot, 1] = _entry(heap, child)
        slot = child
    heap[slot, 0], heap[slot, 1] = last
