"""The solver for one or two machines: the paper's cheap answers, then the threshold method.

`solvers/selection.py` says what a solver offers. `times` is jobs x machines.
"""

from itertools import islice

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search import insertion
from flowtrim.search.ends_tree import ends_tree
from flowtrim.search.state import LeastMakespan, Rounds, Search
from flowtrim.search.turns import in_rounds
from flowtrim.solvers.paper.heuristic import alternate, knapsack_bound
from flowtrim.solvers.paper.johnson import johnson
from flowtrim.solvers.paper.polynomial import sequence_for_all_deadlines
from flowtrim.solvers.paper.problem import least_makespan
from flowtrim.solvers.two_machines.local_search import descend
from flowtrim.solvers.two_machines.thresholds import ThresholdSearch

supports = Features.LATER_COMPRESSION
proves_quickly = True

FEW_JOBS = 6
"""Up to here, branching on the sequence is quicker than setting up a model."""
_MOST_JOBS_TAKING_TURNS = 14
"""Up to here, branching can overtake a model that keeps needing more rows."""
_WIDE_GAP = 0.04
"""Above this gap the heuristic's plan is often poor, and a look at the model pays."""
_BRIEF_MODELS = 8
_BRIEF_NODES = 100
"""How many such looks, of how many nodes: together they stay within a fraction of a second."""


def good_sequence(scaled: ScaledInstance, times: Ints, clock: Clock) -> Ints:
    """Johnson's sequence for these times, which is the best."""
    return johnson(times, scaled.fixed)


def complete(scaled: ScaledInstance, begun: Ints, missing: Ints, clock: Clock) -> Ints:
    """The sequence `begun`, with each of the `missing` jobs inserted where it delays least."""
    return insertion.complete(scaled.shortest, begun, missing, scaled.fixed, clock)


def makespan_bound(scaled: ScaledInstance, times: Ints) -> int:
    """The least makespan with these times."""
    return least_makespan(times, scaled.fixed)[1]


def makespans(scaled: ScaledInstance, clock: Clock) -> tuple[LeastMakespan, LeastMakespan]:
    """T1 and T2, both exact."""
    compressed, t1 = least_makespan(scaled.shortest, scaled.fixed)
    nominal, t2 = least_makespan(scaled.durations, scaled.fixed)
    return LeastMakespan(compressed, t1, t1), LeastMakespan(nominal, t2, t2)


def quick_bound(scaled: ScaledInstance, deadline: int, nominal_bound: int) -> float:
    """On the cost of meeting the deadline. `nominal_bound` is a bound on T2."""
    return knapsack_bound(scaled, nominal_bound - deadline)[0]


def begin(search: Search) -> None:
    """Decide feasibility, and take the plans and the bound that cost only a sort."""
    scaled = search.scaled
    compressed, t1 = least_makespan(scaled.shortest, scaled.fixed)
    search.raise_finish_bound(t1)
    search.offer(compressed)
    if search.settled:
        return
    nominal, t2 = least_makespan(scaled.durations, scaled.fixed)
    bound, bought = knapsack_bound(scaled, t2 - search.deadline)
    search.raise_bound(bound)
    search.offer(nominal)
    if not search.settled and (pricer := sequence_for_all_deadlines(scaled)):
        search.offer(pricer.sequence)
    if not search.settled:
        descend(search, scaled.durations - bought)
    if not search.settled:
        # So that no other method can end worse than the paper's.
        for _ in alternate(search, good_sequence):
            search.clock.check()


def heuristic(search: Search) -> Rounds:
    """The relaxation's plans; where their gap stays wide, a few brief looks at the model too."""
    thresholds = ThresholdSearch(search)
    yield from thresholds.relax()
    models = thresholds.close(_BRIEF_NODES)
    for _ in range(_BRIEF_MODELS):
        if search.best and search.bound < (1 - _WIDE_GAP) * min(search.best.cost, search.ceiling):
            yield from islice(models, 1)


def exact(search: Search) -> Rounds:
    """The threshold method, then branching on the sequence. A few jobs need only the branching."""
    branching = in_rounds(search, ends_tree(search).search())
    if search.scaled.free_jobs > FEW_JOBS:
        thresholds = ThresholdSearch(search)
        yield from thresholds.relax()
        for models, _ in enumerate(thresholds.close()):
            yield
            if search.scaled.free_jobs <= _MOST_JOBS_TAKING_TURNS:
                # Each model is slower than the last, so branching's turn grows too.
                yield from islice(branching, 2 * models**2)
    # Whole-number arithmetic settles what HiGHS's tolerances leave open, given the time.
    yield from branching


def find_earliest_finish(search: Search, most_rounds: int | None) -> None:
    """Johnson's rule has found it already."""
