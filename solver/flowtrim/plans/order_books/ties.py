"""How far a sequence departs from an earlier plan. That depends on no time."""

import numpy as np

from flowtrim.model.arrays import Flags, Ints
from flowtrim.plans.order_books.timetable import NO_JOB
from flowtrim.plans.terms import is_changed, is_out_of_turn
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.scaled.rules import NEW, OPENING, Rules


@kernel
def departures(rules: Rules, sequence: Ints) -> tuple[Flags, int]:
    """The changed operations, places x machines; and how many go before frozen work."""
    changed = np.zeros((len(sequence), len(rules.ready)), np.bool_)
    out_of_turn = 0
    for machine in range(len(rules.ready)):
        earlier = rules.operations[NO_JOB, machine]
        old_place = OPENING
        for place, job in enumerate(sequence):
            operation = rules.operations[job, machine]
            if not operation.skipped:
                changed[place, machine] = is_changed(old_place, operation)
                if is_out_of_turn(earlier, operation):
                    out_of_turn += 1
                if operation.old_place != NEW:
                    old_place = operation.old_place
                earlier = operation
    return changed, out_of_turn


@inlined
def departure_cost(rules: Rules, sequence: Ints, first: int, last: int) -> float:
    """What is paid for the changes that depend on the places `first` to `last` (exclusive).

    Infinite if a job there goes before frozen work.
    """
    changes = 0
    for machine in range(len(rules.ready)):
        before = first - 1
        while before >= 0 and not _was_planned(rules, sequence[before], machine):
            before -= 1
        earlier = rules.operations[sequence[before] if before >= 0 else NO_JOB, machine]
        for place in range(first, len(sequence)):
            operation = rules.operations[sequence[place], machine]
            if not operation.skipped and is_out_of_turn(earlier, operation):
                return np.inf
            if _was_planned(rules, sequence[place], machine):
                if is_changed(earlier.old_place, operation):
                    changes += 1
                earlier = operation
                if place >= last:
                    break
    return changes * rules.change_cost


@inlined
def _was_planned(rules: Rules, job: int, machine: int) -> bool:
    operation = rules.operations[job, machine]
    return bool(not operation.skipped and operation.old_place != NEW)
