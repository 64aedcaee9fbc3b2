"""A machine's own clock, which stands still during its stops.

Work pauses at a stop's start and resumes at its end. Both edges belong to the working time, so an
operation of no length may lie on either.
"""

from flowtrim.runtime.compiling import inlined
from flowtrim.scaled.rules import END, START, STOPPED, Rules


@inlined
def next_stop(rules: Rules, machine: int, moment: int) -> int:
    """The row of the machine's first stop that ends after this moment."""
    low = rules.first_stops[machine]
    high = rules.first_stops[machine + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if rules.stops[middle, END] > moment:
            high = middle
        else:
            low = middle + 1
    return int(low)


@inlined
def machine_time(rules: Rules, machine: int, moment: int) -> int:
    """What the machine's clock reads at this moment."""
    if not len(rules.stops):
        return moment
    stop = next_stop(rules, machine, moment)
    return int(min(moment, rules.stops[stop, START]) - rules.stops[stop, STOPPED])


@inlined
def first_moment(rules: Rules, machine: int, reading: int) -> int:
    """When the machine's clock first reads this."""
    low = rules.first_stops[machine]
    high = rules.first_stops[machine + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if rules.stops[middle, START] - rules.stops[middle, STOPPED] >= reading:
            high = middle
        else:
            low = middle + 1
    return int(reading + rules.stops[low, STOPPED])


@inlined
def run_work(
    rules: Rules, machine: int, free: int, changeover: int, arrival: int, length: int
) -> tuple[int, int]:
    """The earliest start and end of work on a machine that must first change over.

    The machine is `free` from then, the job is there at its `arrival`, and the other two are
    lengths of working time.
    """
    if not len(rules.stops):
        start = max(free + changeover, arrival)
        return start, start + length
    stops = rules.stops
    stop = next_stop(rules, machine, free)
    start = min(free, stops[stop, START]) + changeover if changeover else free
    while changeover and start > stops[stop, START]:
        start += stops[stop, END] - stops[stop, START]
        stop += 1
    start = max(start, arrival)
    while start > stops[stop, START] or (start == stops[stop, START] and length > 0):
        start = max(start, stops[stop, END])
        stop += 1
    end = start + length
    while end > stops[stop, START]:
        end += stops[stop, END] - stops[stop, START]
        stop += 1
    return start, end


@inlined
def latest_start(rules: Rules, machine: int, end: int, length: int) -> int:
    """With which so much work is still done by `end`."""
    if not len(rules.stops):
        return end - length
    if length == 0:
        return int(min(end, rules.stops[next_stop(rules, machine, end), START]))
    return first_moment(rules, machine, machine_time(rules, machine, end) - length + 1) - 1
