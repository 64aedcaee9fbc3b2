"""The search alone, with no bound or branching to find the optimum for it."""

from itertools import islice

import numpy as np
import pytest

from flowtrim.solvers.order_books.searches.least_cost import find_plans
from tests import naive_orders as naive
from tests.solver.books import close
from tests.solver.searches import search_at
from tests.solver.solvers.order_books.planted import planted_book

MOST_ROUNDS = 1000
NO_HURRY = 10**6
MIXTURES = [(), ("changeovers",), ("waits",), ("changeovers", "waits")]
BOOKS = [
    *((15, rules) for rules in MIXTURES),
    *((25, ("releases", *rules)) for rules in MIXTURES),
    *((40, ("releases", *rules)) for rules in MIXTURES if rules),
]
"""The larger a book, the more rules it has. With fewer, the search stays just above the optimum
for more rounds than a test can wait."""


@pytest.mark.parametrize(("jobs", "rules"), BOOKS, ids=str)
def test_it_reaches_a_planted_optimum_from_the_reverse_sequence(jobs, rules):
    book, least, hidden = planted_book(jobs, jobs, rules)
    assert naive.price(book, hidden) == close(least)
    scaling, search = search_at(book, (), NO_HURRY)
    assert scaling.money(search.offer(np.array(hidden[::-1])).cost) > least

    for _ in islice(find_plans(search), MOST_ROUNDS):
        if scaling.money(search.best.cost) <= least:
            break

    assert scaling.money(search.best.cost) == least
    assert naive.price(book, search.best.sequence.tolist()) == close(least)
