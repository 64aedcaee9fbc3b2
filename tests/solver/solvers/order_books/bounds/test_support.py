"""A bound refuses a book with a rule that it does not know, before it claims anything."""

import numpy as np
import pytest

from flowtrim import Instance
from flowtrim.model.features import Features
from flowtrim.solvers.lines import portfolios
from flowtrim.solvers.order_books.bounds import branching, groups, loads, prices, textbook
from tests.solver.searches import search_at

BOOK = Instance.from_arrays([[3, 2], [1, 4]], due_times=[4, 4], tardiness_costs=[1, 1])
STARTS = {
    branching: lambda search: next(
        branching.branch_and_bound(search, prices.priced_time(search)), None
    ),
    groups: lambda search: next(groups.group_bounds(search, 0), None),
    loads: lambda search: loads.Loads(search.scaled, search.scaled.shortest),
    prices: prices.priced_time,
    textbook: lambda search: next(
        textbook.textbook_bounds(search, portfolios.cost_bounds, 0), None
    ),
}


@pytest.mark.parametrize("bound", STARTS, ids=lambda module: module.__name__.rpartition(".")[2])
def test_a_bound_refuses_a_feature_that_it_does_not_support(bound, monkeypatch):
    """Each supports all of today's features, so one is taken from it."""
    _, search = search_at(BOOK, (), 20)
    search.offer(np.arange(2))
    assert search.scaled.features in bound.supports
    monkeypatch.setattr(bound, "supports", bound.supports & ~Features.TARDINESS)

    with pytest.raises(NotImplementedError, match=r"does not support Features\.TARDINESS$"):
        STARTS[bound](search)

    assert search.bound == 0
