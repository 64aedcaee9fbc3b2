"""Plans from the search tree's best nodes, which know where the jobs that matter most belong.

Moving one job at a time seldom mends the sequence of the longest jobs, or the jobs at the ends.
So a node's jobs are kept, the others are inserted as in NEH, and the result is briefly improved.
"""

from itertools import islice

import numpy as np

from flowtrim.plans.textbook.network import pricing_work
from flowtrim.search.insertion import complete
from flowtrim.search.state import Search
from flowtrim.search.turns import ROUND, Work
from flowtrim.solvers.lines.searches.beam_runs import resequence
from flowtrim.solvers.lines.searches.iterated_greedy import improve, rebuild_work
from flowtrim.solvers.lines.searches.likely_times import compressions_by_price, in_fine_ticks
from flowtrim.solvers.lines.searches.smooth_annealing import anneal_once

_BLUR = 0.4
"""In `compressions_by_price`: the middle of the range that beams draw from."""
_BEAM_SHARE = 0.5
"""Of the starts, those that lend their times to a beam. The others are annealed."""
_MOVES_PER_JOB = 50
_REBUILDS = 10
"""Of annealing and of iterated greedy: enough to show whether a start is good."""


def lower_cost(search: Search) -> Work:
    """Complete each new node that the trees report as promising."""
    scaled = search.scaled
    tried = tuple[int, ...]()
    while True:
        assert search.best
        if (promising := search.experience.promising) in ((), tried):
            yield ROUND  # Its turn passes to the others.
            continue
        tried = promising
        begun = np.array([*range(scaled.fixed), *promising])
        times = in_fine_ticks(scaled, compressions_by_price(search.best, _BLUR))
        missing = search.rng.permutation(np.setdiff1d(np.arange(scaled.jobs), begun))
        plan = search.offer(complete(times, begun, missing, scaled.fixed, search.clock))
        yield rebuild_work(times) + pricing_work(times.size)
        if not plan:
            continue
        if search.rng.random() < _BEAM_SHARE:
            yield from resequence(search, plan)
        else:
            sequence = yield from anneal_once(search, plan, _MOVES_PER_JOB)
            if annealed := search.offer(sequence):
                yield from islice(improve(search, annealed), _REBUILDS)
