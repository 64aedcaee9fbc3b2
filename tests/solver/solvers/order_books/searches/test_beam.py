"""The beam alone, with no annealing to meet the deadlines for it."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from flowtrim.solvers.order_books.searches import beam
from tests import naive_choices
from tests.solver.books import random_book
from tests.solver.searches import search_at
from tests.solver.solvers.order_books.tight import tight_book

NO_HURRY = 10**6


def completions(book, sequence):
    ends = naive_choices.ends_of(book, sequence, book.durations - book.max_compressions)
    return np.array(
        [max(end for (own, _), end in ends.items() if own == job) for job in sorted(sequence)]
    )


def found_by_beam(book, prefix=()):
    _, search = search_at(book, prefix, NO_HURRY)
    list(beam.beam_search(search))
    return search.best


@pytest.mark.parametrize("seed", range(60))
def test_it_finds_a_sequence_just_when_there_is_one(seed):
    rng = np.random.default_rng(seed)
    book = random_book(seed, 5, kinds=["releases", "min_waits", "skips", "changeovers"], units=[1])
    deadlines = completions(book, rng.permutation(5).tolist()) + rng.integers(-1, 4, 5)
    book = replace(book, deadlines=np.maximum(deadlines, book.release_times))
    fixed = seed % 2
    sequences = ([*range(fixed), *rest] for rest in permutations(range(fixed, 5)))
    exists = any((completions(book, each) <= book.deadlines).all() for each in sequences)
    assert (found_by_beam(book, book.job_ids[:fixed]) is not None) == exists


@pytest.mark.parametrize("rules", ["plain", "changeovers", "releases", "waits", "stops", "mixed"])
def test_a_narrow_beam_goes_back_and_widens_until_it_gets_through(rules, monkeypatch):
    monkeypatch.setattr(beam, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(beam, "_LONGEST_RETREAT", 30)
    book = tight_book(0, 100, rules, machines=4, slack=30, share=1.0)
    assert found_by_beam(book)


def test_one_that_may_not_widen_ends_with_the_nearest_sequence(monkeypatch):
    monkeypatch.setattr(beam, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(beam, "_MOST_NUMBERS", 0)
    _, search = search_at(tight_book(0, 100, "plain", 8, 30, 1.0), (), NO_HURRY)
    list(beam.beam_search(search))
    assert search.best is None
    assert sorted(search.fastest.sequence) == list(range(100))
