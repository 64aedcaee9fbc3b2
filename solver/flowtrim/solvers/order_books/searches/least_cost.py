"""The search for an order book's plans: anneal a stretch of the sequence, then price it exactly.

The network's prices stand in for the jobs after the stretch, so a round costs the same in a book
of any size. Each round starts hot again, which keeps the search from settling for good.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import CHOICES, Features
from flowtrim.plans.choices.pricing import ChoicePricer, order_pricer
from flowtrim.plans.order_books.pricing import OrderPricer
from flowtrim.plans.pricing import Plan
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import Rules, without_prices
from flowtrim.search.state import Rounds, Search
from flowtrim.solvers.order_books.searches.annealing import Charges, Stretch, Times, anneal
from flowtrim.solvers.order_books.searches.insertion import rebuild


class _Style(NamedTuple):
    fewest_jobs: int
    most_jobs: int
    coolest: float
    hottest: float
    """The range of a round's first temperature, as a share of what a typical operation costs."""
    cooling: float
    """The last temperature, as a share of the first."""
    moves: int
    """Times the stretch's jobs to the power `_MOVES_POWER`."""
    tolerance: float
    """The temperature, as the same share, at which a round's result is accepted."""
    following: int
    """The jobs after a stretch that are placed too, before prices stand in for the rest."""


_RELEASED = _Style(10, 150, 0.15, 3.0, 0.08, 60, 0.2, 20)
"""Release times keep each job near its place, so short, hot stretches find most."""
_QUEUED = _Style(15, 150, 0.4, 8.0, 0.1, 150, 0.2, 20)
"""With due times alone all jobs stand in one queue, where a move delays many."""
_UNDATED = _Style(25, 100, 0.05, 0.4, 0.06, 150, 0.0, 3)
"""Without dates a job may belong anywhere, and each place matters less."""
_CAMPAIGNS = _UNDATED._replace(most_jobs=400)
"""With changeovers too, a stretch must hold whole runs of several families."""
_MOVES_POWER = 1.5
"""A job has more places to try in a longer stretch, but most of them are far and poor."""
_SMALL_BOOK = 30
"""Up to here a stretch may always be the whole book."""
_EDGE = 3
"""Jobs before a stretch that keep their order, but whose compression may adapt."""
_FOCUS = 0.3
"""The share of the stretches that are drawn where the cost is. The others are drawn evenly."""
_DIVE_OPERATIONS = 100
"""Up to this size each round ends with a dive through the choices; above, ever fewer do."""
_TEMPERATURES = 20
"""Enough steps for the cooling to seem smooth."""
_TIME_SHARE = 0.3
"""Of the moves, those that change a compression. The network sets them right afterwards."""
_PRICE_SPREAD = 0.4
"""The most by which a charge departs from the network's price. Each round draws its own."""
_MISSED_DEADLINE = 0.4
"""Its charge, as a share of the most that a tick could cost. Higher ones wall the search in."""
_SPARE_TIME = 0.1
"""What a tick counts where no deadline needs it yet, beside 1 for a tick that one is missed by."""
_MAKESPAN_HEAT = 0.12
"""The temperature of the searches for a deadline, as a share of the mean operation's time."""
_FEWEST_REMOVED, _MOST_REMOVED = 4, 10
_LONGEST_BLOCK = 4
"""In iterated greedy. Changeovers and waits bind neighbours, which then move best together."""
_SLICE = 2_000_000
"""Operations placed between two looks at the clock: some 20 ms."""
_PRICING_WORK = 1000
"""Pricing takes about as long as the square of the operations over this many moves. In a large
book it therefore waits for several stretches."""
_LARGE_BOOK = 3000
_QUENCHED = 4
"""Above these operations, the last few temperatures are 0, to show what a stretch has gained."""


def find_plans(search: Search) -> Rounds:
    """Meet the deadlines, and then lower the cost, for as long as the caller asks."""
    features = search.scaled.features
    times_are_known = Features.MAX_WAITS not in features or not search.scaled.limits.any()
    if times_are_known and not features & (Features.JOB_DEADLINES | Features.STOPS):
        yield from _shorten_makespan(search)
    yield from _approach_deadlines(search)
    yield from _lower_cost(search)


def _shorten_makespan(search: Search) -> Rounds:
    """Iterated greedy with everything compressed, until the deadline is met."""
    assert search.fastest
    scaled, rng = search.scaled, search.rng
    rules, times = scaled.order_rules, scaled.shortest
    current, span = search.fastest.sequence, search.fastest.compressed_makespan
    temperature = _MAKESPAN_HEAT * float(times.mean())
    most_moves = max(1, _SLICE // times.size)
    while search.best is None:
        removed = int(rng.integers(_FEWEST_REMOVED, _MOST_REMOVED + 1))
        block = int(rng.integers(1, _LONGEST_BLOCK + 1))
        sequence, new_span = rebuild(
            rules, times, current, scaled.fixed, removed, block, most_moves, search.draw_seed()
        )
        if new_span - span <= temperature * rng.exponential():
            current, span = sequence, new_span
        if new_span < search.fastest.compressed_makespan:
            search.offer(sequence)
        yield


def _approach_deadlines(search: Search) -> Rounds:
    """Anneal by how much the deadlines are missed, whatever it costs, until none is."""
    scaled = search.scaled
    if search.best is not None:
        return
    assert isinstance(search.fastest, OrderPricer)
    rules, current = without_prices(scaled.order_rules), search.fastest
    heat = max(float(scaled.durations.mean()), 1.0)

    def missed(pricer: OrderPricer) -> float:
        return pricer.total_shortfall + max(pricer.compressed_makespan - search.deadline, 0)

    while search.best is None:
        late = np.flatnonzero(current.shortfalls)
        stretch = _draw_stretch(search, int(search.rng.choice(late)) if late.size else None)
        price = 1.0 if current.compressed_makespan > search.deadline else _SPARE_TIME
        prices = np.full(scaled.machines, price / scaled.machines)
        charges = _charges(search, stretch, current.fastest_times.ends, prices, price, 0.0, 1.0)
        sequence, time_share = current.sequence.copy(), 0.0
        times = Times(scaled.shortest.copy(), scaled.durations, scaled.durations, scaled.limits)
        if not scaled.knows_fastest_times:
            lengths, time_share = current.fastest_plan().times, _TIME_SHARE
            times = times._replace(shortest=lengths, longest=lengths)
        _anneal(search, rules, times, sequence, stretch, charges, heat, time_share)
        found = order_pricer(scaled, sequence, scaled.durations - times.shortest)
        if missed(found) <= missed(current) + _MAKESPAN_HEAT * heat * search.rng.exponential():
            current = found
        if found.distance < search.fastest.distance:
            search.offer_pricer(found)
        yield


def _lower_cost(search: Search) -> Rounds:
    assert search.best
    scaled, rng = search.scaled, search.rng
    rules = scaled.order_rules
    typical, dearest = _typical_prices(scaled)
    heat = float(scaled.durations.mean() * typical + rules.changeover_costs.mean()) or 1.0
    time_share = _TIME_SHARE * bool(scaled.limits.any())
    current, seen = search.offer_pricer(search.best.pricer), search.best
    priced = None
    while True:
        if search.best is not seen:  # Another method has found it.
            current = search.best
        assert current
        pricer = current.pricer
        assert isinstance(pricer, OrderPricer)
        if priced is not current:
            priced, ends = current, pricer.times_with(current.compressions).ends
            prices, finish_price = pricer.prices(current, search.clock)
            spent = pricer.job_costs(current.compressions).sum(axis=0).cumsum()
        sequence, shortest = current.sequence.copy(), current.times
        times = Times(shortest, shortest, scaled.durations, scaled.limits)
        moves = 0
        while moves <= scaled.durations.size**2 // _PRICING_WORK:
            dear = int(np.searchsorted(spent, rng.random() * spent[-1]))
            stretch = _draw_stretch(search, dear if rng.random() < _FOCUS else None)
            missed = _MISSED_DEADLINE * (
                dearest * scaled.machines + prices[stretch.first : stretch.last].sum(axis=1).max()
            )
            charges = _charges(
                search, stretch, ends, prices[stretch.last], finish_price, typical, missed
            )
            moves += _anneal(search, rules, times, sequence, stretch, charges, heat, time_share)
        cutoff = current.cost + _style(scaled).tolerance * heat * rng.exponential()
        plan = _price(search, current, sequence, scaled.durations - shortest, cutoff)
        if plan and plan.cost <= cutoff:
            current = plan
        seen = search.best
        yield


def _price(
    search: Search, current: Plan, sequence: Ints, compressions: Ints, cutoff: float
) -> Plan | None:
    """What annealing has found, if it is new. Its compressions count only for their choices."""
    is_same = np.array_equal(sequence, current.sequence)
    if not search.scaled.features & CHOICES:
        return None if is_same else search.offer(sequence)
    if is_same and np.array_equal(compressions, current.compressions):
        return None
    pricer = ChoicePricer(search.scaled, sequence, compressions)
    dives = search.rng.random() * compressions.size < _DIVE_OPERATIONS
    if dives or pricer.plan_with(compressions, search.deadline) is None:
        plan = pricer.cheaper_than(cutoff, search.deadline, search.clock)
    else:
        plan = pricer.polished(compressions, search.deadline, search.clock)
    return plan and search.take(plan)


def _typical_prices(scaled: ScaledInstance) -> tuple[float, float]:
    """What a tick usually costs, and at most: in tardiness, else in compression or changeovers."""
    rules = scaled.order_rules
    modes = rules.modes[rules.modes["cost"] > 0]
    tardiness = rules.jobs["tardiness_cost"][rules.jobs["tardiness_cost"] > 0]
    shortening = np.append(rules.steps[:, 1], modes["cost"] / modes["compression"])
    usual = tardiness if tardiness.size else shortening
    if usual.size:
        return float(usual.mean()), float(max(usual.max(), shortening.max(initial=0)))
    price = float(rules.changeover_costs.mean() / max(scaled.durations.mean(), 1)) or 1.0
    return price, price


def _style(scaled: ScaledInstance) -> _Style:
    if Features.RELEASE_TIMES in scaled.features:
        # A stretch of nearly the whole book would start afresh in every round.
        most = min(max(3 * scaled.jobs // 4, _SMALL_BOOK), _RELEASED.most_jobs)
        return _RELEASED._replace(most_jobs=most)
    if Features.TARDINESS in scaled.features:
        return _QUEUED
    return _CAMPAIGNS if Features.CHANGEOVERS in scaled.features else _UNDATED


def _draw_stretch(search: Search, around: int | None) -> Stretch:
    """Of a random size, and holding the place `around` if one is given.

    Fixed jobs still have their modes and windows to choose, so a stretch may then begin among them.
    """
    scaled, rng, style = search.scaled, search.rng, _style(search.scaled)
    low = scaled.fixed
    if scaled.features & CHOICES and (scaled.free_jobs < 2 or rng.integers(scaled.jobs) < low):
        low = 0
    size = min(int(search.draw_between(style.fewest_jobs, style.most_jobs)), scaled.jobs - low)
    place = int(rng.integers(low, scaled.jobs)) if around is None else around
    first = min(max(place - int(rng.integers(size)), low), scaled.jobs - size)
    last = first + size
    return Stretch(
        max(first - _EDGE, 0),
        min(max(first, scaled.fixed), last),
        last,
        min(last + style.following, scaled.jobs),
    )


def _charges(
    search: Search,
    stretch: Stretch,
    ends: Ints,
    prices: Floats,
    finish_price: float,
    typical: float,
    missed: float,
) -> Charges:
    """The true cost is convex, so a tick later is charged above its price, one earlier below."""
    targets = np.append(ends[: stretch.last].max(axis=0), search.deadline)
    at_the_end = stretch.last == search.scaled.jobs
    slopes = np.append(prices * (not at_the_end), finish_price * at_the_end)
    counted = np.append(np.full(len(prices), not at_the_end), at_the_end)
    spread = _PRICE_SPREAD * search.rng.random()
    return Charges(
        targets,
        slopes * (1 + spread) + counted * spread * typical,
        slopes * (1 - spread),
        float(missed),
    )


def _anneal(
    search: Search,
    rules: Rules,
    times: Times,
    sequence: Ints,
    stretch: Stretch,
    charges: Charges,
    heat: float,
    time_share: float,
) -> int:
    """Overwrites the sequence and the times, and returns how many moves were tried."""
    style, size = _style(search.scaled), stretch.last_free - stretch.first_free
    if size < 2:  # No job can move.
        size, time_share = min(stretch.last - stretch.first, style.fewest_jobs), 1.0
    first = heat * search.draw_between(style.coolest, style.hottest)
    moves = int(style.moves * size**_MOVES_POWER / _TEMPERATURES) + 1
    temperatures = first * style.cooling ** np.linspace(0, 1, _TEMPERATURES)
    run = partial(anneal, rules, times, sequence, stretch, charges)
    jobs, is_large = (
        sequence[stretch.first : stretch.last],
        search.scaled.durations.size > _LARGE_BOOK,
    )
    if is_large:
        # Several stretches are priced together, so one that got worse would spoil the others.
        before = run(temperatures[:0], 0, time_share, 0), jobs.copy(), times.shortest[jobs]
        temperatures[-_QUENCHED:] = 0
    at_once = max(1, _SLICE // (moves * size * search.scaled.machines))
    for start in range(0, _TEMPERATURES, at_once):
        search.clock.check()
        cost = run(temperatures[start : start + at_once], moves, time_share, search.draw_seed())
    if is_large and cost > before[0]:
        _, jobs[:], times.shortest[before[1]] = before
    return moves * _TEMPERATURES
