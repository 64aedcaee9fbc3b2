"""Several threads prove what one does, and end with the call."""

import threading

import numpy as np
import pytest

import flowtrim
from flowtrim.search.threads import together
from tests.solver.proofs import assert_brackets, stop_after
from tests.solver.searches import search_at
from tests.solver.shops import between


def search_threads():
    return [each for each in threading.enumerate() if each.name.startswith("flowtrim_")]


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("family", ["lots", "taillard", "everything", "modes"])
def test_the_answers_are_those_of_one_thread(family, threads):
    shop = flowtrim.generate(family, 5 if family == "modes" else 7, seed=threads)
    deadline = between(shop, 0.8)
    alone = flowtrim.solve(shop, deadline=deadline)
    shared = flowtrim.solve(shop, deadline=deadline, threads=threads)
    assert (shared.status, shared.cost) == (alone.status, alone.cost)
    assert alone.status in ("OPTIMAL", "INFEASIBLE")
    rough = flowtrim.solve(
        shop, deadline=deadline, method="heuristic", threads=threads, max_iterations=30
    )
    assert_brackets(rough, alone.cost)
    if family == "taillard":
        for budget in (0, 100):
            finishes = {
                flowtrim.solve(shop, budget=budget, threads=k).makespan for k in (1, threads)
            }
            assert len(finishes) == 1
    assert not search_threads()


@pytest.mark.parametrize("family", ["taillard", "dates"])
def test_callbacks_stay_on_the_callers_thread_and_a_stop_ends_the_others(family):
    shop, callers, others, stop = (
        flowtrim.generate(family, 40, machines=8),
        set(),
        set(),
        stop_after(200),
    )

    def should_stop():
        callers.add(threading.current_thread())
        others.update(search_threads())
        return stop()

    solution = flowtrim.solve(
        shop,
        deadline=between(shop, 0.5 if family == "taillard" else 3),
        threads=3,
        should_stop=should_stop,
    )
    assert solution.stop_reason == "CANCELLED"
    assert callers == {threading.current_thread()}
    assert len(others) >= 2
    assert not search_threads()


def test_a_helpers_plan_and_its_error_reach_the_caller():
    _, search = search_at(flowtrim.generate("taillard", 4), (), 10**6)

    def idle(own):
        while True:
            yield

    def helper(own):
        own.offer(np.arange(4))
        raise ZeroDivisionError
        yield

    with pytest.raises(ZeroDivisionError):
        list(together(search, idle, [helper]))
    assert search.best.sequence.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("threads", [0, 65, 1.5])
def test_a_bad_count_is_refused(threads):
    with pytest.raises(flowtrim.InvalidInput, match="threads: must be a whole number from 1 to 64"):
        flowtrim.solve(flowtrim.generate("taillard", 4), budget=0, threads=threads)
