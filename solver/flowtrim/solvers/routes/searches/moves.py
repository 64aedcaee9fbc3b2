"""The changes that annealing tries on a list of routed operations.

Each is made to a record's trial, within the places of its stretch that are free. Any order that
keeps each job's route can be timed, so an operation drags along those of its job that it passes.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import set_way
from flowtrim.runtime.compiling import inlined
from flowtrim.search.draws import below, mostly_small
from flowtrim.solvers.routes.searches.record import Record, touch

_NONE = -1
_OWN_MACHINE_SHARE = 0.4
"""Of the moves of an operation that has a choice: those that stay on its machine."""
_FAR_SHARE = 0.35
_NEAR = 3
"""The other moves pass at most so many operations of the machine."""
_FAMILY_SHARE = 0.1
"""With changeovers: the moves that go on until they meet the operation's own family."""
_RUN_SHARE = 0.2
_LONGEST_RUN = 12
"""The moves that take the next operations of the machine along: with changeovers, its family's."""
_SWAP_SHARE = 0.3
_ALONE_SHARE = 0.35
_WHOLE_JOB_SHARE = 0.35
"""The moves of one operation, and of all its job's. The rest take a run of steps."""
_FOLLOW_SHARE = 0.9
"""Those in which the job's other steps also go to the machines of the job that it is put beside."""
_TRANSFER_SHARE = 0.4
"""Of the changes of a time: these give it to a neighbour, so that few operations move."""
_END_SHARE = 0.7
"""Of the new times: these are the shortest or the longest, as most are in a cheapest plan."""


class _Move(NamedTuple):
    first_step: int
    last_step: int
    """The steps that move, counted from the operation's own. Both are inclusive."""
    is_swap: bool
    goes_after: bool
    follows: bool


@inlined
def move_jobs(plant: Plant, record: Record) -> None:
    """Put an operation beside a neighbour on any of its machines, or swap the two. Other steps of
    the two jobs may do the same, and other jobs may come along."""
    timed = record.trial.timed
    machine_of = plant.routing.machine_of
    number = _draw_operation(record)
    step = plant.routing.steps[number]
    own = machine_of[timed[number].way]
    way = int(timed[number].way)
    if np.random.random() > _OWN_MACHINE_SHARE:
        way = step.first_way + below(step.last_way - step.first_way)
    direction = 2 * below(2) - 1
    other = _draw_neighbour(plant, record, number, machine_of[way], direction)
    if other == _NONE:
        if way != timed[number].way:
            _change_way(plant, record, number, way)
        return
    goes_after = direction > 0 if machine_of[way] == own else below(2) == 0
    move = _draw_move(plant, number, other, goes_after)
    more = 0
    if not move.is_swap and np.random.random() < _RUN_SHARE:
        more = _LONGEST_RUN if _has_changeovers(plant) else mostly_small(_NEAR)
    family = plant.terms[way].family
    while True:
        # Each next one is put between the last and `other`, so the run keeps its order.
        following = _next_on(plant, record, number, own, -1 if goes_after else 1) if more else _NONE
        _move_steps(plant, record, number, other, move)
        if len(plant.routing.links):
            for moved in (number, other):
                _drag_linked_jobs(plant, record, plant.routing.steps[moved].job)
        if following in (_NONE, other) or plant.terms[timed[following].way].family != family:
            return
        number = following
        more -= 1


@inlined
def _put_beside(record: Record, number: int, other: int, goes_after: bool) -> None:
    place = record.trial.timed[number].place
    target = record.trial.timed[other].place
    if goes_after:
        _shift(record, number, target + 1 if place > target else target)
    else:
        _shift(record, number, target - 1 if place < target else target)


@inlined
def exchange_machines(plant: Plant, record: Record) -> None:
    """From some place on, two machines take over each other's work, wherever they can."""
    timed = record.trial.timed
    machine_of = plant.routing.machine_of
    number = _draw_operation(record)
    step = plant.routing.steps[number]
    one = machine_of[timed[number].way]
    other = machine_of[step.first_way + below(step.last_way - step.first_way)]
    first = timed[number].place
    last = record.stretch.last_free
    if below(2):
        last = first + mostly_small(last - first)
    for number in record.trial.order[first : last if one != other else first]:
        machine = machine_of[timed[number].way]
        if machine in (one, other):
            way = _way_on(plant, number, one + other - machine)
            if way != _NONE:
                _change_way(plant, record, number, way)


@inlined
def change_time(plant: Plant, record: Record) -> None:
    """Give one operation a new time, and perhaps the difference to a neighbour."""
    timed = record.trial.timed
    number = _draw_operation(record)
    way = timed[number].way
    length = timed[number].length
    taken = plant.durations[way] - length
    limit = plant.limits[way]
    wanted = below(limit + 1)
    if np.random.random() < _END_SHARE:
        wanted = limit if taken == 0 or (taken < limit and below(2)) else 0
    _set_compression(plant, record, number, way, wanted)
    longer = timed[number].length - length
    if longer and np.random.random() < _TRANSFER_SHARE:
        direction = 2 * below(2) - 1
        other = number + direction
        if below(2) or not _is_free_step(plant, record, number, direction):
            other = _draw_neighbour(plant, record, number, plant.routing.machine_of[way], direction)
        if other != _NONE:
            its_way = timed[other].way
            its_taken = plant.durations[its_way] - timed[other].length
            _set_compression(plant, record, other, its_way, its_taken + longer)


@inlined
def _draw_move(plant: Plant, number: int, other: int, goes_after: bool) -> _Move:
    job = plant.routing.steps[number].job
    first = plant.routing.first_steps[job] - number
    last = plant.routing.first_steps[job + 1] - 1 - number
    kind = np.random.random()
    if kind < _ALONE_SHARE or job == plant.routing.steps[other].job:
        first = last = 0
    elif kind > _ALONE_SHARE + _WHOLE_JOB_SHARE:
        first = -below(1 - first)
        last = below(1 + last)
    is_swap = np.random.random() < _SWAP_SHARE
    return _Move(first, last, is_swap, goes_after, np.random.random() < _FOLLOW_SHARE)


@inlined
def _move_steps(plant: Plant, record: Record, number: int, other: int, move: _Move) -> None:
    timed = record.trial.timed
    machine_of = plant.routing.machine_of
    for offset in range(move.first_step, move.last_step + 1):
        if not _is_free_step(plant, record, number, offset):
            continue
        if not _is_free_step(plant, record, other, offset):
            continue
        mine = number + offset
        theirs = other + offset
        my_machine = machine_of[timed[mine].way]
        their_machine = machine_of[timed[theirs].way]
        if my_machine != their_machine and (move.follows or offset == 0):
            _change_machine(plant, record, mine, their_machine)
            if move.is_swap:
                _change_machine(plant, record, theirs, my_machine)
        if move.is_swap:
            _swap_places(record, mine, theirs)
            _drag(plant, record, theirs)
        else:
            _put_beside(record, mine, theirs, move.goes_after)
        _drag(plant, record, mine)


@inlined
def _draw_operation(record: Record) -> int:
    first = record.stretch.first
    last = record.stretch.last_free
    return int(record.trial.order[first + below(last - first)])


@inlined
def _draw_neighbour(plant: Plant, record: Record, number: int, machine: int, direction: int) -> int:
    """An operation on this machine, before or after the one given."""
    timed = record.trial.timed
    passing = mostly_small(record.stretch.reach if np.random.random() < _FAR_SHARE else _NEAR)
    seeks_family = _has_changeovers(plant) and np.random.random() < _FAMILY_SHARE
    family = plant.terms[timed[number].way].family
    found = _NONE
    while passing > 0 or (seeks_family and plant.terms[timed[found].way].family != family):
        following = _next_on(plant, record, number if found == _NONE else found, machine, direction)
        if following == _NONE:
            break
        found = following
        passing -= 1
    return found


@inlined
def _next_on(plant: Plant, record: Record, number: int, machine: int, direction: int) -> int:
    order = record.trial.order
    timed = record.trial.timed
    place = timed[number].place + direction
    while record.stretch.first <= place < record.stretch.last_free:
        if plant.ways[timed[order[place]].way].machine == machine:
            return int(order[place])
        place += direction
    return _NONE


@inlined
def _is_free_step(plant: Plant, record: Record, number: int, offset: int) -> bool:
    """Whether its job has a step so far from this one, at a place that is free."""
    job = plant.routing.steps[number].job
    first_steps = plant.routing.first_steps
    if not first_steps[job] <= number + offset < first_steps[job + 1]:
        return False
    place = record.trial.timed[number + offset].place
    return bool(record.stretch.first <= place < record.stretch.last_free)


@inlined
def _has_changeovers(plant: Plant) -> bool:
    return len(plant.rules.changeover_times) > 1


@inlined
def _shift(record: Record, number: int, target: int) -> None:
    order = record.trial.order
    timed = record.trial.timed
    place = timed[number].place
    touch(record, place)
    touch(record, target)
    direction = 1 if target > place else -1
    while place != target:
        order[place] = order[place + direction]
        timed[order[place]].place = place
        place += direction
    order[target] = number
    timed[number].place = target


@inlined
def _swap_places(record: Record, one: int, other: int) -> None:
    order = record.trial.order
    timed = record.trial.timed
    timed[one].place, timed[other].place = timed[other].place, timed[one].place
    for number in (one, other):
        order[timed[number].place] = number
        touch(record, timed[number].place)


@inlined
def _drag(plant: Plant, record: Record, number: int) -> None:
    """Bring the job's other operations to their own side of this one."""
    steps = plant.routing.steps
    timed = record.trial.timed
    step = number
    while not steps[step].is_first and timed[step - 1].place > timed[step].place:
        _shift(record, step - 1, timed[step].place)
        step -= 1
    step = number
    while not steps[step].is_last and timed[step + 1].place < timed[step].place:
        _shift(record, step + 1, timed[step].place)
        step += 1


@inlined
def _drag_linked_jobs(plant: Plant, record: Record, job: int) -> None:
    """Bring the jobs that it awaits, and those that await it, to their own side of a job."""
    routing = plant.routing
    timed = record.trial.timed
    last = routing.first_steps[job + 1] - 1
    for number in range(routing.first_steps[job], last + 1):
        for link in range(routing.steps[number].first_link, routing.steps[number].last_link):
            if timed[routing.links[link]].place > timed[number].place:
                _shift(record, routing.links[link], timed[number].place)
                _drag(plant, record, routing.links[link])
    for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
        if timed[routing.followers[link]].place < timed[last].place:
            _shift(record, routing.followers[link], timed[last].place)
            _drag(plant, record, routing.followers[link])


@inlined
def _way_on(plant: Plant, number: int, machine: int) -> int:
    step = plant.routing.steps[number]
    for way in range(step.first_way, step.last_way):
        if plant.routing.machine_of[way] == machine:
            return int(way)
    return _NONE


@inlined
def _change_machine(plant: Plant, record: Record, number: int, machine: int) -> None:
    way = _way_on(plant, number, machine)
    if way != _NONE:
        _change_way(plant, record, number, way)


@inlined
def _change_way(plant: Plant, record: Record, number: int, way: int) -> None:
    """It keeps the share of its limit that it takes off."""
    timed = record.trial.timed[number]
    share = (plant.durations[timed.way] - timed.length) / max(plant.limits[timed.way], 1)
    _set_compression(plant, record, number, way, int(share * plant.limits[way] + 0.5))
    touch(record, timed.place)


@inlined
def _set_compression(plant: Plant, record: Record, number: int, way: int, wanted: int) -> None:
    """As near to the one `wanted` as this way allows."""
    timed = record.trial.timed[number]
    terms = plant.terms[way]
    wanted = min(max(wanted, 0), plant.limits[way])
    taken = 0 if terms.last_mode else wanted
    for mode in range(terms.first_mode, terms.last_mode):
        if abs(plant.rules.modes[mode].compression - wanted) < abs(taken - wanted):
            taken = plant.rules.modes[mode].compression
    if timed.length != plant.durations[way] - taken:
        touch(record, timed.place)
    set_way(plant, timed, way, plant.durations[way] - taken)
