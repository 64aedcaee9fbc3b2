"""A bound from the textbook shop that is left when an order book's other rules are dropped.

Releases, waits, changeovers and stops only ever delay a job. So the book's plans are plans of that
shop too, if its compression is priced no higher. Only the machines that every job visits are kept,
since a job that skips one may overtake others there.
"""

from collections.abc import Callable

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import ONE_SEQUENCE, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.plans.textbook.timetable import makespan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.search.state import Rounds, Search
from flowtrim.search.turns import Work, in_rounds

supports = ONE_SEQUENCE

_ROUNDS_A_TURN = 4
"""About as long as a round of annealing, with which it takes turns."""
_TRIAL_ROUNDS = 400
"""If by then its bound is not the best one, its time goes to other methods."""
_ALL_PRICES = 2**50
"""The most that the prices may add up to, so that no flow overflows."""


def textbook_bounds(
    search: Search, prove: Callable[[Search], Work], changeover_bound: float
) -> Rounds:
    """Raise the search's bound by what `prove` shows of the textbook shop.

    That shop has no changeovers, so `changeover_bound`, on their cost, is added.
    """
    require_support(supports, search.scaled.features)
    assert search.best
    line = _textbook_shop(search.scaled)
    if line.machines < 2 or makespan(line.durations, search.best.sequence) <= search.deadline:
        return
    relaxed = Search(line, search.deadline, search.clock, search.rng)
    relaxed.offer(search.best.sequence)
    for turn, _ in enumerate(in_rounds(relaxed, prove(relaxed))):
        if turn % _ROUNDS_A_TURN == 0 or relaxed.settled:
            bound = (relaxed.bound + changeover_bound) * (1 - ROUNDING)
            search.raise_bound(bound)
            if relaxed.settled or (turn >= _TRIAL_ROUNDS and bound + 1 < search.bound):
                return
            yield


def _textbook_shop(scaled: ScaledInstance) -> ScaledInstance:
    shared = ~scaled.order_rules.operations["skipped"][:-1].any(axis=0)
    tables = scaled.durations, scaled.limits, _least_prices(scaled)
    durations, limits, costs = (np.ascontiguousarray(table[:, shared]) for table in tables)
    return ScaledInstance(durations, limits, costs, scaled.fixed)


def _least_prices(scaled: ScaledInstance) -> Ints:
    """What no tick of each operation's compression costs less than, on average."""
    rules = scaled.order_rules
    operations = rules.operations[:-1]
    prices = np.zeros_like(scaled.limits)
    stepped = operations["last_step"] > operations["first_step"]
    beyond, first_prices = rules.steps[operations["first_step"][stepped]].T
    prices[stepped] = np.where(beyond == 0, first_prices, 0)
    for at in map(tuple, np.argwhere(scaled.has_modes)):
        modes = rules.modes[operations[at]["first_mode"] + 1 : operations[at]["last_mode"]]
        averages = [int(mode["cost"]) // int(mode["compression"]) for mode in modes]
        prices[at] = min([*averages, _ALL_PRICES // prices.size])
    return prices
