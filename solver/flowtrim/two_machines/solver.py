"""The two-machine search: cheap answers, then the relaxation, then the model on what is left."""

from itertools import islice

from flowtrim import paper
from flowtrim.many_machines.branching import branch_and_bound
from flowtrim.search import Rounds, Search
from flowtrim.sequence.timetable import makespan
from flowtrim.two_machines import easy, local_search
from flowtrim.two_machines.core import Core
from flowtrim.two_machines.johnson import johnson

FEW_JOBS = 6
"""Up to here, branching on the sequence is quicker than setting up a model."""
_RACED = 14
"""Up to here, branching takes turns with a model that keeps needing more rows."""
_WIDE_GAP = 0.04
_BRIEF_MODELS = 8
_BRIEF_NODES = 100


def open_search(search: Search) -> None:
    """Decide feasibility, and take the plans and the bound that cost only a sort."""
    shop = search.shop
    fastest = johnson(shop.shortest, shop.fixed)
    search.raise_finish_bound(makespan(shop.shortest, fastest))
    search.offer(fastest)
    if search.settled:
        return
    nominal = johnson(shop.durations, shop.fixed)
    bound, bought = easy.knapsack_bound(shop, makespan(shop.durations, nominal) - search.deadline)
    search.raise_bound(bound)
    search.offer(nominal)
    if not search.settled and (lineup := easy.sequence_for_all_deadlines(shop)):
        search.offer(lineup.sequence)
    if not search.settled:
        local_search.descend(search, shop.durations - bought)
    if not search.settled:
        # So that no other method can end worse than the paper's.
        for _ in paper.alternate(search):
            search.clock.check()


def heuristic(search: Search) -> Rounds:
    """The relaxation's plans; where their gap stays wide, a few brief looks at the model too."""
    core = Core(search)
    yield from core.relax()
    models = core.close(_BRIEF_NODES)
    for _ in range(_BRIEF_MODELS):
        if search.best and search.bound < (1 - _WIDE_GAP) * min(search.best.cost, search.ceiling):
            yield from islice(models, 1)


def exact(search: Search) -> Rounds:
    free_jobs = search.shop.jobs - search.shop.fixed
    branching = branch_and_bound(search)
    if free_jobs > FEW_JOBS:
        core = Core(search)
        yield from core.relax()
        for models, _ in enumerate(core.close()):
            yield
            if free_jobs <= _RACED:
                yield from islice(branching, 2 * models**2)
    # Whole-number arithmetic settles what HiGHS's tolerances leave open, given the time.
    yield from branching
