"""Gets every kernel ready, by asking small questions that reach them all."""

from dataclasses import replace

import numpy as np

from flowtrim.api.generators import generate
from flowtrim.api.solving import solve
from flowtrim.model.instance import Instance
from flowtrim.model.records import Changeover, Mode, Stop
from flowtrim.paper.complexity import partition

_TOO_SOON = 17
"""The first sequence of the small order book misses this deadline, so a search has to meet it."""
_ENOUGH_ROUNDS = 20


def warm_up() -> None:
    """Compile or load every kernel now, so that no later call waits for one."""
    for family, jobs, machines in (("both-lots", 3, None), ("taillard", 4, 3)):
        instance = generate(family, jobs, seed=1, machines=machines)
        solve(instance, budget=200, start_from=["J1"])
    # No subset of these numbers is half their sum, so the relaxation cannot settle it.
    solve(Instance.from_arrays(*partition(np.array([6, 6, 8]))), deadline=41, method="heuristic")
    line = generate("taillard", 16, machines=12)
    solve(line, budget=0, max_iterations=_ENOUGH_ROUNDS)
    solve(line, budget=500, max_iterations=3 * _ENOUGH_ROUNDS)
    solve(_small_order_book(), start_from=["J1"])
    solve(_small_order_book(), deadline=_TOO_SOON, max_iterations=3)
    solve(_with_choices(_small_order_book()), max_iterations=_ENOUGH_ROUNDS)


def _small_order_book() -> Instance:
    """Just large enough for prices on time, and with a makespan that takes a search."""
    durations = np.arange(1, 13).reshape(6, 2) % 5 + 1
    return Instance.from_arrays(
        durations,
        durations // 2,
        durations,
        due_times=np.arange(6),
        tardiness_costs=np.arange(6),
        changeovers=[[Changeover(duration=1)], [Changeover("J1", "J2", 9)]],
    )


def _with_choices(book: Instance) -> Instance:
    modes = (((Mode("fast", 1, 3),), ()),) * len(book.job_ids)
    stops = ((Stop(5, 9),), (Stop(8, 10),))
    return replace(book, max_compressions=book.max_compressions * [0, 1], modes=modes, stops=stops)
