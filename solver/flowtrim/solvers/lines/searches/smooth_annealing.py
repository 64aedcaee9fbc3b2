"""Short runs of annealing on the sequence and the times together, each priced on the network.

It suits jobs that differ in size, whose best times depend on their place.
"""

from collections.abc import Generator
from itertools import count

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.plans.pricing import Plan
from flowtrim.plans.textbook.network import pricing_work
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.lines.searches.smooth_moves import Weights, anneal

# Each run draws from these ranges. Smoothings and temperatures are in mean operations.
_FIRST_SMOOTHINGS = 0.05, 0.25
_LAST_SMOOTHINGS = 0.015, 0.05
_FIRST_TEMPERATURES = 0.005, 0.07
_MOVES_PER_JOB = 20, 400
_PRICE_FACTORS = 0.8, 1.25
"""On the plan's price of time, which another sequence would not share."""
_COOLING = 0.07
"""The last temperature, as a share of the first."""
_STAGES = 6
"""Steps of smoothing and temperature in a run. Each renews all weights."""
_TOLERANCE = 0.02
"""The temperature at which a run's plan is accepted."""
_MOST_EXPONENT = 3000
"""The deadline over the smoothing. Beyond it, the weights of paths would often overflow."""
_MOST_OWN_EXPONENT = 300
"""For one operation's weight, so that the product of two is still a double."""
_MOST_SHARE = 1 - 1e-9
"""Of the price of time that a unit cost is taken to be. It keeps the odds finite."""
_SLICE = 2_000_000
"""Operations weighed in one step."""
_START_WORK = 30.0
_OPERATION_WORK = 0.0035
"""Microseconds for a step, and for each of those operations."""
_MOVE_OPERATIONS = 100
"""What a move takes beside its operations, counted in operations."""


def lower_cost(search: Search) -> Work:
    """One run after another, each from the last plan accepted. The first runs are kept short."""
    scaled = search.scaled
    seen = None
    for runs in count(1):
        assert search.best
        if search.best is not seen:  # Another method has found it.
            current = seen = search.best
        moves = min(search.draw_between(*_MOVES_PER_JOB), runs * _MOVES_PER_JOB[0] / 2)
        plan = search.offer((yield from anneal_once(search, current, moves)))
        temperature = _TOLERANCE * scaled.durations.mean() * (current.price or 1)
        if plan and plan.cost - current.cost <= temperature * search.rng.exponential():
            current = plan
        yield pricing_work(scaled.durations.size)


def anneal_once(search: Search, start: Plan, moves_per_job: float) -> Generator[float, None, Ints]:
    """The sequence after one run from the plan `start`. It yields its work."""
    moves = int(moves_per_job * search.scaled.free_jobs / _STAGES) + 1
    scaled = search.scaled
    sequence = start.sequence.copy()
    times = start.times.astype(np.float64)
    mean = float(scaled.durations.mean())
    at_once = max(1, _SLICE // times.size)
    first = search.draw_between(*_FIRST_SMOOTHINGS)
    last = search.draw_between(*_LAST_SMOOTHINGS)
    smoothings = np.maximum(
        mean * np.geomspace(first, last, _STAGES), search.deadline / _MOST_EXPONENT
    )
    temperatures = (
        mean * search.draw_between(*_FIRST_TEMPERATURES) * np.geomspace(1, _COOLING, _STAGES)
    )
    # All paths have as many operations. With this taken off each, the longest weighs about 1.
    usual = search.deadline / (scaled.jobs + scaled.machines - 1)
    price = (start.price or scaled.costs.max() or 1) * search.draw_between(*_PRICE_FACTORS)
    shares = np.minimum(scaled.costs / price, _MOST_SHARE)
    for smoothing, temperature in zip(smoothings, temperatures, strict=True):
        exponents = (np.stack([times, scaled.shortest, scaled.durations]) - usual) / smoothing
        surcharges = shares * scaled.limits / smoothing
        present, lightest, heaviest, surcharges = np.exp(
            np.clip([*exponents, surcharges], -_MOST_OWN_EXPONENT, _MOST_OWN_EXPONENT)
        )
        odds = shares / (1 - shares)
        weights = Weights(present, lightest, heaviest, odds, surcharges)
        for done in range(0, moves, at_once):
            batch = min(at_once, moves - done)
            seed = search.draw_seed()
            anneal(weights, sequence, scaled.fixed, smoothing / temperature, batch, seed)
            yield _START_WORK + batch * (times.size + _MOVE_OPERATIONS) * _OPERATION_WORK
        times = np.log(present) * smoothing + usual
    return sequence
