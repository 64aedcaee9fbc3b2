"""Long books: the first plans, and runs of sweeps with no other search beside them."""

from dataclasses import replace

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, Instance
from flowtrim.api.generators.order_books import ORDER_FAMILIES
from flowtrim.runtime.clock import Clock
from flowtrim.solvers.order_books.searches import dispatching, rounds, sweeps
from flowtrim.solvers.order_books.searches.stretches import Stretch, Worth
from tests.solver.searches import search_at
from tests.solver.solvers.order_books.planted import planted_book

NO_HURRY = 10**7


def first_sequence(book):
    scaled = search_at(book, (), NO_HURRY)[1].scaled
    return dispatching.first_sequence(scaled, scaled.shortest, Clock()).tolist()


@pytest.mark.parametrize("family", ORDER_FAMILIES)
def test_the_first_plan_beats_the_best_compression_by_due_time(family):
    book = flowtrim.generate(family, 150, seed=2, machines=4)
    by_due_time = [book.job_ids[job] for job in np.argsort(book.due_times, kind="stable")]
    first = flowtrim.solve(book, max_iterations=1, fixed_prefix=by_due_time[:3])
    assert flowtrim.check(book, first)
    assert list(first.sequence[:3]) == by_due_time[:3]
    assert first.cost < 0.9 * flowtrim.compress(book, by_due_time, time_limit=0.2).cost


@pytest.mark.parametrize("rules", [("releases",), ("releases", "changeovers", "waits")], ids=str)
def test_a_run_takes_off_nearly_all_that_a_poor_sequence_costs(rules):
    book, _, hidden = planted_book(1, 200, rules)
    _, search = search_at(book, (), NO_HURRY)
    poor = search.offer(np.reshape(hidden, (-1, 10))[:, ::-1].ravel()).cost
    list(sweeps.cool(search, 2000))
    assert search.best.cost < 0.01 * poor


def test_a_run_that_misses_deadlines_while_it_is_hot_ends_with_a_better_plan(monkeypatch):
    book, _, hidden = planted_book(1, 200, ("releases",))
    book = replace(book, deadlines=book.due_times + 40, due_times=book.release_times)
    book = replace(book, max_compressions=0 * book.durations)
    _, search = search_at(book, (), NO_HURRY)
    planted = search.offer(np.array(hidden)).cost
    priced = []
    monkeypatch.setattr(
        sweeps, "price", lambda *given: priced.append(rounds.price(*given)) or priced[-1]
    )
    list(sweeps.cool(search, 2000))
    assert None in priced
    assert search.best.cost < planted


def test_a_stretch_starts_from_the_same_machines_whatever_was_annealed_before_it():
    book = flowtrim.generate("everything", 100, machines=3)
    _, search = search_at(book, (), NO_HURRY)
    plan = search.offer(np.array(first_sequence(book)))
    annealer = rounds.annealer_of(search, plan, rounds.tick_prices(search.scaled))
    worth = Worth(np.zeros(3, np.int64), np.ones(3), 0.0, 0.0, 1.0)
    for first in (5, 15, 60, 20, 20, 75):
        stretch = Stretch(first, first, first + 20, first + 25)
        annealer.visit(stretch, worth, temperature=1.0, moves=500)
        kept = annealer._record(stretch, worth)
        fresh = replace(annealer)._record(stretch, worth)
        assert (kept.free.tolist(), kept.last.tolist()) == (
            fresh.free.tolist(),
            fresh.last.tolist(),
        )


def test_in_an_overloaded_book_the_cheap_jobs_wait():
    prices = np.where(np.arange(100) % 5, 100, 1)
    book = Instance.from_arrays(
        np.full((100, 1), 10), due_times=10 + 8 * np.arange(100), tardiness_costs=prices
    )
    assert (prices[first_sequence(book)[-15:]] == 1).all()


def test_dear_changeovers_are_shared_from_the_start():
    families = ["a", "b"] * 50
    book = Instance.from_arrays(
        np.full((100, 1), 10),
        due_times=200 + 10 * np.arange(100),
        tardiness_costs=1,
        families=families,
        changeovers=[[Changeover(duration=30)]],
    )
    listed = np.take(families, first_sequence(book))
    assert (listed[1:] != listed[:-1]).sum() <= 10
