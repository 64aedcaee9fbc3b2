"""The solver for shops with routes: searches for plans, in turns with bounds and branching."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import PLANT, Features
from flowtrim.plans.costs import ROUNDING, at_least
from flowtrim.plans.dated_pricing import UNWORKABLE
from flowtrim.plans.routes.frozen import frozen_ways
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NOT_FROZEN, without_dates, without_prices
from flowtrim.search.brief import brief_clock, nearest_plan, shorten
from flowtrim.search.state import Experience, LeastMakespan, Rounds, Search
from flowtrim.search.threads import together
from flowtrim.search.turns import ROUND, Work, in_rounds, take_turns, until_idle
from flowtrim.solvers.routes.as_line import is_a_line, line_plans
from flowtrim.solvers.routes.bounds.branching import branch_and_bound, root_bound
from flowtrim.solvers.routes.bounds.loads import Loads
from flowtrim.solvers.routes.bounds.periods import period_bound
from flowtrim.solvers.routes.bounds.prices import priced_time
from flowtrim.solvers.routes.searches.alternating import alternate
from flowtrim.solvers.routes.searches.deadlines import (
    BEYOND_A_GRAPH,
    meet_deadlines,
    only_compression_costs,
)
from flowtrim.solvers.routes.searches.first_plans import JobOrders, priority_list
from flowtrim.solvers.routes.searches.job_order import Finish
from flowtrim.solvers.routes.searches.least_cost import lower_cost, offer_first_plans

supports = PLANT
proves_quickly = False

_MOST_BRANCHED = 40
"""Beyond these operations that are free to move, branching hardly raises the bound."""
_FEW_OPERATIONS = 20
"""Up to here, branching is likely to end, and gets most of the time."""
_LITTLE, _SOME, _MOST = 0.05, 0.15, 3.0
"""The bounds' time, as a share of the plans'."""
_LINE_SHARE, _ALTERNATING_SHARE = 2.0, 5.0
"""Likewise for the search as a line and for tabu search with the network, where those apply."""
_BRIEF_ROUNDS = 25
_SMALL_PLANT_ROUNDS = 400
"""Of a brief search: some 0.1 s. A small plant's are quicker, and enough for many a proof."""
_EXHAUSTED = -1.0
"""In place of the work of a step, once branching has ended."""
_PATIENCE = 5
"""The heuristic ends after this many rounds without a gain, times the operations."""


def good_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    fixed = scaled.with_times(times)
    free = replace(fixed, rules=without_prices(fixed.order_rules))
    return JobOrders(free, Finish(0, 1.0, 1.0), clock).plan[0]


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    """The jobs are a priority list, in which the missing ones come last."""
    return priority_list(scaled, np.concatenate([begun, missing]))


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    return Loads(scaled, times).makespan_bound()


def makespans(scaled: ScaledInstance, clock: Clock) -> tuple[LeastMakespan, LeastMakespan]:
    """Both leave out due times and the jobs' own deadlines."""
    fastest = replace(scaled, rules=without_dates(scaled.order_rules))

    def least(plant: ScaledInstance, *starts: Ints) -> LeastMakespan:
        brief = brief_clock(clock)
        sequences = (good_sequence(plant, plant.shortest, brief), *starts)
        start = min((RoutePricer(plant, each) for each in sequences), key=lambda p: p.distance)
        bound = makespan_bound(plant, plant.shortest)
        # Greatest waits may leave that list no timetable. Then any plan at all is a better one.
        finish = plant.horizon + 1 if start.total_shortfall else start.compressed_makespan
        known = LeastMakespan(start.sequence, finish, bound)
        return shorten(plant, known, exact, brief, _brief_rounds(plant, None))

    nominal = least(fastest.with_times(scaled.durations))
    return least(fastest, nominal.sequence), nominal


def quick_bound(scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
    search = Search(scaled, deadline, Clock(), np.random.default_rng(0))
    bound = _first_bound(search, Loads(scaled, scaled.shortest))
    return bound if bound < math.inf else 0.0


def begin(search: Search) -> None:
    """Take a first plan and the loads' bounds. A search that follows another has both."""
    scaled = search.scaled
    if scaled.has_one_plan_left and scaled.knows_fastest_times:
        _price_only_plan(search)
    elif not search.finish_bound or search.fastest is None:
        if search.deadline < scaled.horizon:
            search.offer(good_sequence(scaled, scaled.shortest, search.clock))
        else:
            offer_first_plans(search)
        loads = Loads(scaled, scaled.shortest)
        search.raise_finish_bound(loads.makespan_bound())
        if loads.deadlines_are_impossible():
            search.raise_bound(math.inf)
        _meet_reported_makespan(search)


def _price_only_plan(search: Search) -> None:
    """If it has no timetable, the proof of that is left to the network."""
    if search.fastest is None:
        search.offer(frozen_ways(plant_of(search.scaled)))
    assert search.fastest
    if search.fastest.total_shortfall < UNWORKABLE:
        search.raise_finish_bound(search.fastest.compressed_makespan)
        search.raise_bound(at_least(search.best.cost) if search.best else math.inf)
        if search.best and search.best.price:
            search.slope = at_least(search.best.cost), search.best.price


def _meet_reported_makespan(search: Search) -> None:
    """If there is no plan yet, repeat the search of `bounds`, so that its T1 can always be met."""
    lacks_a_plan = search.best is None and not search.settled and search.ceiling == math.inf
    if lacks_a_plan and search.deadline < search.scaled.horizon:
        compressed, _ = makespans(search.scaled, search.clock)
        search.raise_finish_bound(compressed.bound)
        search.offer_pricer(
            RoutePricer(search.scaled, compressed.sequence, compressed.compressions)
        )


def heuristic(search: Search) -> Rounds:
    patience = _PATIENCE * len(search.scaled.routes.steps)
    return until_idle(search, _search(search, _LITTLE), patience)


def exact(search: Search) -> Rounds:
    return _search(search, _MOST if _free_operations(search) <= _FEW_OPERATIONS else _SOME)


def _search(search: Search, share: float) -> Rounds:
    """The bounds get this share of the time of all threads, beside 1 for plans."""

    def lead(own: Search) -> Rounds:
        methods = [_plans(own, own.experience), _bounds(own)]
        return in_rounds(own, _until_branching_ends(own, methods, [1, share * search.threads]))

    def helper(own: Search) -> Rounds:
        return in_rounds(own, _plans(own, Experience()))

    return together(search, lead, [helper] * (search.threads - 1))


def _until_branching_ends(search: Search, methods: list[Work], shares: list[float]) -> Work:
    """Branching may end without a proof, but then no search can find a better plan."""
    for _, work in take_turns(methods, shares):
        yield max(work, 0.0)
        if work == _EXHAUSTED:
            return


def _plans(search: Search, experience: Experience) -> Work:
    if search.scaled.has_one_plan_left and search.scaled.knows_fastest_times:
        return
    has_line = is_a_line(search.scaled) and len(search.scaled.routes.steps) > _FEW_OPERATIONS

    def as_plant() -> Work:
        yield from meet_deadlines(search, experience)
        cheapening = [lower_cost(search, orders_jobs=not has_line)]
        if _only_the_finish_binds(search):
            cheapening.append(alternate(search))
        for _, work in take_turns(cheapening, [1, _ALTERNATING_SHARE]):
            yield work

    methods = [as_plant()]
    if has_line and search.ceiling == math.inf:
        methods.append(line_plans(search))
    for _, work in take_turns(methods, [1, _LINE_SHARE]):
        yield work


def _only_the_finish_binds(search: Search) -> bool:
    """Whether all that is paid for is a shorter makespan, in a plan that is a plain graph."""
    scaled = search.scaled
    is_a_graph = not scaled.features & BEYOND_A_GRAPH
    return is_a_graph and only_compression_costs(scaled) and bool(scaled.limits.any())


def _bounds(search: Search) -> Work:
    """Each job alone and the changeovers, and then priced time beside branching."""
    methods: list[Iterator[float]] = []
    if _free_operations(search) <= _MOST_BRANCHED:
        methods.append(chain(branch_and_bound(search), [_EXHAUSTED]))
    if _free_operations(search) > _FEW_OPERATIONS:
        methods.append(_priced_time(search))
    for _, work in take_turns(methods, [1, 1]):
        yield work


def _priced_time(search: Search) -> Work:
    while search.best is None or search.best.cost > search.ceiling:
        yield ROUND
    loads = Loads(search.scaled, search.scaled.shortest)
    search.raise_bound(_first_bound(search, loads))
    yield len(loads.times)
    yield from priced_time(search, loads)


def _first_bound(search: Search, loads: Loads) -> float:
    """What the jobs cost if each has the shop to itself, with the unavoidable changeovers; or else
    what the changeovers cost period by period."""
    bound = root_bound(search)
    if not search.scaled.features & Features.FROZEN_WORK:  # Else it has that work's changeovers.
        bound += loads.changeover_bound() * (1 - ROUNDING)
    return max(bound, period_bound(search, loads))


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    """As for order books."""
    if not (search.scaled.has_one_plan_left and search.scaled.knows_fastest_times):
        nearest_plan(search, exact, _brief_rounds(search.scaled, most_rounds))


def _free_operations(search: Search) -> int:
    plant = plant_of(search.scaled)
    return int((plant.terms["frozen_place"][plant.routing.steps["first_way"]] == NOT_FROZEN).sum())


def _brief_rounds(scaled: ScaledInstance, most_rounds: int | None) -> int:
    is_small = len(scaled.routes.steps) <= _FEW_OPERATIONS
    rounds = _SMALL_PLANT_ROUNDS if is_small else _BRIEF_ROUNDS
    return min(rounds, most_rounds or rounds)
