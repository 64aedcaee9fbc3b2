"""Searches for any plan of an order book that meets the deadlines, whatever it costs.

Where only the finish counts and the times are known, that is iterated greedy (Ruiz and Stuetzle
2007). Otherwise it is annealing, on the time by which the deadlines are missed, in turns with beam
search where jobs have deadlines of their own.
"""

import numpy as np

from flowtrim.model.features import Features
from flowtrim.plans.choices.pricing import order_pricer
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.scaled.rules import without_prices
from flowtrim.search.state import Rounds, Search
from flowtrim.search.turns import rounds_in_turns
from flowtrim.solvers.order_books.searches.beam import beam_search
from flowtrim.solvers.order_books.searches.insertion import Ruin, rebuild
from flowtrim.solvers.order_books.searches.record import Times
from flowtrim.solvers.order_books.searches.stretches import (
    SLICE,
    TIME_SHARE,
    Annealer,
    Worth,
    draw_stretch,
)

_BEYOND_THE_FINISH = (
    Features.JOB_DEADLINES | Features.STOPS | Features.LATEST_STARTS | Features.FROZEN_WORK
)
_SPARE_TIME = 0.1
"""What a tick counts where no deadline needs it yet, beside 1 for a tick that one is missed by."""
_HEAT = 0.12
"""The temperature at which a round's result is accepted, as a share of the mean operation."""
_FEWEST_REMOVED, _MOST_REMOVED = 4, 10
"""Jobs taken out in a round of iterated greedy: enough to leave a local optimum."""
_LONGEST_BLOCK = 4
"""Changeovers and waits bind neighbours, which then move best together."""
_BEAM_SHARE = 4
"""Its rounds for each round of annealing, which is longer."""


def meet_deadlines(search: Search) -> Rounds:
    """Ends once the search has a plan."""
    features = search.scaled.features
    times_are_known = Features.MAX_WAITS not in features or not search.scaled.limits.any()
    if times_are_known and not features & _BEYOND_THE_FINISH:
        yield from _shorten_makespan(search)
    if search.best is None:
        beam = beam_search(search) if Features.JOB_DEADLINES in features else ()
        for _ in rounds_in_turns([beam, _approach_deadlines(search)], [_BEAM_SHARE, 1]):
            yield
            if search.best:
                return


def _shorten_makespan(search: Search) -> Rounds:
    """With everything compressed."""
    assert search.fastest
    scaled = search.scaled
    rng = search.rng
    times = scaled.shortest
    current = search.fastest.sequence
    span = search.fastest.compressed_makespan
    temperature = _HEAT * float(times.mean())
    while search.best is None:
        ruin = Ruin(
            removed=int(rng.integers(_FEWEST_REMOVED, _MOST_REMOVED + 1)),
            longest_block=int(rng.integers(1, _LONGEST_BLOCK + 1)),
            most_moves=max(1, SLICE // times.size),
            seed=search.draw_seed(),
        )
        sequence, new_span = rebuild(scaled.order_rules, times, current, scaled.fixed, ruin)
        if new_span - span <= temperature * rng.exponential():
            current = sequence
            span = new_span
        if new_span < search.fastest.compressed_makespan:
            search.offer(sequence)
        yield


def _approach_deadlines(search: Search) -> Rounds:
    assert isinstance(search.fastest, OrderPricer)
    scaled = search.scaled
    current = seen = search.fastest
    rules = without_prices(scaled.order_rules)
    heat = max(float(scaled.durations.mean()), 1.0)

    def missed(pricer: OrderPricer) -> float:
        return pricer.total_shortfall + max(pricer.compressed_makespan - search.deadline, 0)

    while search.best is None:
        if search.fastest is not seen:  # Another method has found it.
            current = search.fastest
        assert isinstance(current, OrderPricer)
        late = np.flatnonzero(current.shortfalls + current.late_starts)
        stretch = draw_stretch(search, int(search.rng.choice(late)) if late.size else None)
        price = 1.0 if current.compressed_makespan > search.deadline else _SPARE_TIME
        machines = np.full(scaled.machines, price / scaled.machines)
        ends = current.fastest_times.ends[: stretch.last].max(axis=0)
        worth = Worth(ends, machines, finish=price, typical=0.0, missed_deadline=1.0)
        if scaled.knows_fastest_times:
            times = Times(scaled.shortest.copy(), scaled.durations, scaled.durations, scaled.limits)
            time_share = 0.0
        else:
            lengths = current.fastest_plan().times
            times = Times(lengths, lengths, scaled.durations, scaled.limits)
            time_share = TIME_SHARE
        annealer = Annealer(search, rules, current.sequence.copy(), times, heat, time_share)
        annealer.anneal(stretch, worth)
        found = order_pricer(scaled, annealer.sequence, scaled.durations - times.shortest)
        if missed(found) <= missed(current) + _HEAT * heat * search.rng.exponential():
            current = found
        if found.distance < search.fastest.distance:
            search.offer_pricer(found)
        seen = search.fastest
        yield
