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
_FIRST_SMOOTHINGS, _LAST_SMOOTHINGS = (0.05, 0.25), (0.015, 0.05)
_FIRST_TEMPERATURES = 0.005, 0.07
_MOVES_PER_JOB = 20, 400
_PRICE_FACTORS = 0.8, 1.25
"""On the plan's price of time, which another sequence would not share."""
_COOLING = 0.07
"""The last temperature, as a share of the first."""
_STAGES = 6
_TOLERANCE = 0.02
"""The temperature at which a run's plan is accepted."""
_MOST_EXPONENT = 3000
"""The deadline over the smoothing. Beyond it, the weights of paths would often overflow."""
_SLICE = 2_000_000
"""Operations weighed in one step."""
_START_WORK, _OPERATION_WORK = 30.0, 0.0035
"""Microseconds for a step, and for each of those operations."""


def lower_cost(search: Search) -> Work:
    scaled, seen = search.scaled, None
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
    moves = int(moves_per_job * search.scaled.free_jobs / _STAGES) + 1
    scaled, sequence, times = search.scaled, start.sequence.copy(), start.times.astype(np.float64)
    mean, at_once = float(scaled.durations.mean()), max(1, _SLICE // times.size)
    first, last = search.draw_between(*_FIRST_SMOOTHINGS), search.draw_between(*_LAST_SMOOTHINGS)
    smoothings = np.maximum(
        mean * np.geomspace(first, last, _STAGES), search.deadline / _MOST_EXPONENT
    )
    temperatures = (
        mean * search.draw_between(*_FIRST_TEMPERATURES) * np.geomspace(1, _COOLING, _STAGES)
    )
    # All paths have as many operations. With this taken off each, the longest weighs about 1.
    usual = search.deadline / (scaled.jobs + scaled.machines - 1)
    price = (start.price or scaled.costs.max() or 1) * search.draw_between(*_PRICE_FACTORS)
    shares = np.minimum(scaled.costs / price, 1 - 1e-9)
    for smoothing, temperature in zip(smoothings, temperatures, strict=True):
        exponents = (np.stack([times, scaled.shortest, scaled.durations]) - usual) / smoothing
        surcharges = shares * scaled.limits / smoothing
        present, lightest, heaviest, surcharges = np.exp(
            np.clip([*exponents, surcharges], -300, 300)
        )
        weights = Weights(present, lightest, heaviest, shares / (1 - shares), surcharges)
        for done in range(0, moves, at_once):
            batch, seed = min(at_once, moves - done), search.draw_seed()
            anneal(weights, sequence, scaled.fixed, smoothing / temperature, batch, seed)
            yield _START_WORK + batch * (times.size + 100) * _OPERATION_WORK
        times = np.log(present) * smoothing + usual
    return sequence
