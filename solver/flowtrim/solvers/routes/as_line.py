"""A shop with routes that is a line but for overtaking, solved as that line.

One sequence for all machines is a far smaller search, and overtaking often gains nothing. So the
line's own search runs beside the plant's, and lends it its plans.
"""

import numpy as np

from flowtrim.model.features import ONE_SEQUENCE, TIES, Features
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NEW, NO_LIMIT, NOT_FROZEN, OPERATION
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.order_books import solver as order_books
from flowtrim.solvers.order_books.searches.least_cost import find_plans
from flowtrim.solvers.order_books.searches.sweeps import is_swept
from flowtrim.solvers.routes.searches.least_cost import price

_MICROSECONDS_A_ROUND = 100
"""Of the line's search, for each operation of the first so many."""
_MOST_OPERATIONS = 400
_MICROSECONDS_A_SWEPT_ROUND = 20_000
"""A long book with dates has shorter ones."""
_PATIENCE = 4
"""It ends after this many rounds without a gain, times the jobs."""


def is_a_line(scaled: ScaledInstance) -> bool:
    """Whether every job takes its machines in their order, and has no choice, overlap or link."""
    routing = scaled.routes
    features = scaled.features & ~Features.ROUTES
    if features not in ONE_SEQUENCE or features & TIES or len(routing.links):
        return False
    if len(routing.machine_of) > len(routing.steps):
        return False
    goes_on = ~routing.steps["is_last"][:-1]
    is_ahead = np.diff(routing.machine_of)[goes_on] > 0
    return bool(is_ahead.all() and scaled.order_rules.operations["min_wait"].min() >= 0)


def line_plans(search: Search) -> Work:
    """Offer each better plan of the line, until there has long been none."""
    scaled = search.scaled
    routing = search.scaled.routes
    cells = routing.steps["job"], routing.machine_of
    line = Search(_line(scaled), search.deadline, search.clock, search.rng)
    order_books.begin(line)
    work = _MICROSECONDS_A_ROUND * min(len(routing.steps), _MOST_OPERATIONS)
    if is_swept(line.scaled):
        work = _MICROSECONDS_A_SWEPT_ROUND
    idle = 0
    offered = None
    for _ in find_plans(line):
        idle += 1
        if line.best and line.best is not offered:
            idle = 0
            offered = line.best
            ways = np.argsort(np.argsort(offered.sequence)[cells[0]], kind="stable")
            if search.best is None or offered.cost < search.best.cost:
                price(search, ways, offered.compressions[cells][None])
        yield work
        if idle > _PATIENCE * scaled.jobs or line.settled:
            return


def _line(scaled: ScaledInstance) -> ScaledInstance:
    rules = scaled.order_rules
    routing = scaled.routes
    cells = routing.steps["job"], routing.machine_of
    operations = np.zeros((scaled.jobs + 1, scaled.machines), OPERATION)
    operations["skipped"][:-1] = True
    operations["max_wait"][:-1] = NO_LIMIT
    operations["old_place"] = NEW
    operations["frozen_place"] = NOT_FROZEN
    operations[cells] = rules.operations[0]
    operations[-1, routing.machine_of] = rules.operations[1]
    durations, limits, costs = np.zeros((3, scaled.jobs, scaled.machines), np.int64)
    for table, own in zip((durations, limits, costs), scaled.tables, strict=True):
        table[cells] = own[0]
    return ScaledInstance(durations, limits, costs, 0, rules=rules._replace(operations=operations))
