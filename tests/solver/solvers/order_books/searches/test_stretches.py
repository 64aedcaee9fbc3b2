"""In a large book several stretches are priced together, so one that got worse is put back."""

import numpy as np
import pytest

from flowtrim.solvers.order_books.searches import stretches
from flowtrim.solvers.order_books.searches.record import Times
from flowtrim.solvers.order_books.searches.stretches import Annealer, Stretch, Worth
from tests import naive_choices, naive_orders
from tests.solver.searches import search_at
from tests.solver.solvers.order_books.planted import MACHINES, RUSHED_BY, planted_book

JOBS = 40
SEEDS = range(4)
NO_HURRY = 10**6
SCRAMBLING_HEAT = 1e9
"""Every move is accepted, so only the last, cold steps improve anything."""


def anneal_whole_book(book, sequence, lengths, heat):
    """The sequence and the lengths afterwards. Time is free, so only the jobs' own costs count."""
    _, search = search_at(book, (), NO_HURRY)
    scaled = search.scaled
    lengths = lengths.astype(np.int64)
    times = Times(lengths, lengths, scaled.durations, scaled.limits)
    annealer = Annealer(search, scaled.order_rules, np.array(sequence), times, heat, time_share=0.3)
    annealer.anneal(
        Stretch(first=0, first_free=0, last_free=JOBS, last=JOBS),
        Worth(lengths[0] * 0, np.zeros(MACHINES), finish=0.0, typical=0.0, missed_deadline=0.0),
    )
    return annealer.sequence.tolist(), lengths


def cost_of(book, sequence, lengths):
    ends = naive_choices.ends_of(book, sequence, lengths)
    done = np.array([ends[job, MACHINES - 1] for job in range(JOBS)])
    tardiness = np.maximum(done - book.due_times, 0) @ book.tardiness_costs
    compression = ((book.durations - lengths) * book.unit_costs).sum()
    return tardiness + compression + naive_orders.changeover_cost(book, sequence)


def best_plan(seed):
    book, least, sequence = planted_book(seed, JOBS, ("changeovers", "waits"))
    lengths = book.durations.copy()
    lengths[sequence[0], 0] -= RUSHED_BY
    assert cost_of(book, sequence, lengths) == least
    return book, sequence, lengths


@pytest.fixture
def every_book_is_large(monkeypatch):
    monkeypatch.setattr(stretches, "_LARGE_BOOK", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_books_worse_stretch_gets_its_jobs_and_times_back(seed, every_book_is_large):
    book, sequence, lengths = best_plan(seed)
    new_sequence, new_lengths = anneal_whole_book(book, sequence, lengths, SCRAMBLING_HEAT)
    assert new_sequence == sequence
    assert new_lengths.tolist() == lengths.tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_books_better_stretch_is_kept(seed, every_book_is_large):
    """The start is a fair plan, which only the cold steps can beat after so much heat."""
    book, sequence, _ = best_plan(seed)
    start = sequence[10:] + sequence[:10]
    found = anneal_whole_book(book, start, book.durations, SCRAMBLING_HEAT)
    assert cost_of(book, *found) < cost_of(book, start, book.durations)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_books_worse_stretch_is_left_for_exact_pricing_to_judge(seed):
    book, sequence, lengths = best_plan(seed)
    found = anneal_whole_book(book, sequence, lengths, SCRAMBLING_HEAT)
    assert cost_of(book, *found) > cost_of(book, sequence, lengths)
