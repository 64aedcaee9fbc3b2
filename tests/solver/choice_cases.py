"""Books with modes or stops, each enumerated once for all the tests that use it."""

from functools import cache

import numpy as np

from tests import naive_choices as naive
from tests.solver.books import choice_book
from tests.solver.shops import ids

CHOICE_SEEDS = range(45)


@cache
def choice_case(seed):
    """A book, a fixed prefix for some seeds, all its outcomes, and some deadlines among them."""
    book, rng = choice_book(seed), np.random.default_rng(seed)
    prefix = ids(book, rng.permutation(len(book.job_ids))[: rng.choice([0, 0, 1, 9])])
    found = naive.outcomes(book, prefix)
    finishes = sorted({each.makespan for each in found})
    deadlines = {max(finishes[0] - 1, 0), *finishes[:2], rng.choice(finishes), finishes[-1]}
    return book, prefix, found, sorted(map(float, deadlines))
