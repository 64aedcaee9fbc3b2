"""Stops in a plant's network. A *window* is the time between two stops of a machine.

Once an operation's start and end are each kept to one window, its pauses are known, and only
lengthen it. Where they are kept to several, the pauses that are certain still give a bound.
"""

from flowtrim.model.arrays import Ints
from flowtrim.plans.machine_time import machine_time, next_stop
from flowtrim.plans.operations import NONE, Operations
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import END, NO_LIMIT, START, Rules


@kernel
def keep_to_windows(rules: Rules, operations: Operations, starts: Ints, ends: Ints) -> None:
    """Overwrites the limits of each operation, so that its events stay in the windows of these.

    Some of its work stays in each, so that no start or end lies on the far edge of a stop.
    """
    for place, planned in enumerate(operations):
        opens, closes = _window(rules, planned.machine, starts[place])
        planned.earliest_start = max(planned.earliest_start, opens)
        if closes < NO_LIMIT:
            planned.latest_start = min(planned.latest_start, max(closes - 1, starts[place]))
        opens, closes = _window(rules, planned.machine, ends[place])
        if opens > -NO_LIMIT:
            planned.earliest_end = min(opens + 1, ends[place])
        planned.latest_end = closes


@kernel
def add_pauses(rules: Rules, operations: Operations) -> None:
    """Lengthen operations and changeovers by the stops that their limits leave no way round."""
    for planned in operations:
        machine = planned.machine
        if machine == NONE:
            continue
        least = _stopped(rules, machine, planned.latest_start, planned.earliest_end)
        planned.duration += least
        planned.shortest += least
        most = _stopped(rules, machine, planned.earliest_start, planned.latest_end)
        # Time beyond a mode's own would be taken off its cost, so that is allowed only where an
        # overlap holds the operation to its longest time.
        planned.longest += least if planned.last_mode and not planned.overlaps else most
        free = planned.ready
        if planned.machine_before != NONE:
            free = operations[planned.machine_before].latest_end
        planned.changeover += _stopped(rules, machine, free, planned.earliest_start)


@inlined
def _window(rules: Rules, machine: int, moment: int) -> tuple[int, int]:
    stop = next_stop(rules, machine, moment)
    opens = rules.stops[stop - 1, END] if stop > rules.first_stops[machine] else -NO_LIMIT
    return opens, rules.stops[stop, START]


@inlined
def _stopped(rules: Rules, machine: int, first: int, last: int) -> int:
    """For how long a machine is stopped between two moments."""
    if last <= first:
        return 0
    return last - first - machine_time(rules, machine, last) + machine_time(rules, machine, first)
