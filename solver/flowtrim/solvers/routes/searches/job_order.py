"""Simulated annealing on the order in which whole jobs enter the shop.

Each order is dispatched afresh, so one move can change every machine's work. That finds the broad
shape of a plan, such as its runs of one family. The dispatcher's manner and prices are annealed
along with the order, so that no rule has to be chosen for the shop beforehand.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.routes.plant import Plant
from flowtrim.plans.routes.timetable import last_end
from flowtrim.runtime.compiling import kernel, subkernel
from flowtrim.search.draws import below, mostly_small
from flowtrim.search.insertion import move
from flowtrim.solvers.routes.searches.dispatching import (
    Dispatcher,
    Policy,
    buy_compression,
    dispatch,
)

_POLICY_SHARE = 0.08
"""Of the moves, those that change the manner or a price."""
_SWAP_SHARE = 0.3
_BLOCK_SHARE = 0.15
_FAMILY_SHARE = 0.4
"""Of the others. With changeovers, the last share puts jobs beside one of their family."""
_LONGEST_BLOCK = 8
_MOST_HASTE = 4
"""As a multiple of the highest price."""
_PRICE_STEP = 0.6
_PATIENCE_STEP = 0.3
"""The usual change in the logarithm of a price, and in the patience."""


class Finish(NamedTuple):
    """What stands in for the deadline."""

    target: int
    if_later: float
    if_earlier: float
    """What each tick after the target costs, and each tick before it saves."""


class Walk(NamedTuple):
    """Where the annealing is, and the best that it has seen."""

    current: Policy
    trial: Policy
    best: Policy
    families: Ints
    """For each job; empty without changeovers."""
    farthest: int
    """The most places that a job is moved by."""
    price_range: tuple[float, float]
    """Beyond it a price changes nothing, and would only drift."""


@kernel
def anneal_jobs(
    plant: Plant,
    dispatcher: Dispatcher,
    walk: Walk,
    finish: Finish,
    temperatures: Floats,
    seed: int,
) -> float:
    """Try one move at each temperature. Returns the cost of the best policy, and leaves its list
    in the dispatcher's timing."""
    np.random.seed(seed)
    least = policy_cost(plant, dispatcher, walk.best, finish, np.inf)
    cost = policy_cost(plant, dispatcher, walk.current, finish, np.inf)
    _copy(walk.current, walk.trial, True)
    for temperature in temperatures:
        changes_prices = False
        if np.random.random() < _POLICY_SHARE:
            changes_prices = _change_policy(plant, walk)
        elif len(walk.trial.jobs) > 1:
            _move_jobs(walk)
        allowed = cost + temperature * np.random.standard_exponential()
        found = policy_cost(plant, dispatcher, walk.trial, finish, allowed)
        if found <= allowed:
            cost = found
            _copy(walk.trial, walk.current, changes_prices)
            if cost < least:
                least = cost
                _copy(walk.trial, walk.best, True)
        else:
            _copy(walk.current, walk.trial, changes_prices)
    return policy_cost(plant, dispatcher, walk.best, finish, np.inf)


@kernel
def policy_cost(
    plant: Plant, dispatcher: Dispatcher, policy: Policy, finish: Finish, allowed: float
) -> float:
    """With the charge for its finish. If it is above `allowed`, no more than that is sure."""
    cost = dispatch(plant, dispatcher, policy, allowed)
    end = last_end(plant, dispatcher.timing)
    late = max(end - finish.target, 0)
    return float(cost + end * finish.if_earlier + late * (finish.if_later - finish.if_earlier))


@subkernel
def _change_policy(plant: Plant, walk: Walk) -> bool:
    """Returns whether a machine's price has changed."""
    policy = walk.trial
    low, high = walk.price_range
    manner = policy.manner[0]
    prices = policy.machine_prices
    factor = np.exp(_PRICE_STEP * np.random.standard_normal())
    kind = below(5)
    if kind == 0:
        patience = manner.patience + _PATIENCE_STEP * np.random.standard_normal()
        manner.patience = min(max(patience, 0.0), 1.0)
        return False
    if kind == 1:
        manner.haste = min(max(manner.haste * factor, low), high * _MOST_HASTE)
        return False
    if kind == 2:
        prices[below(len(prices))] *= factor
    else:  # All the machines for one operation.
        step = plant.routing.steps[below(len(plant.routing.steps))]
        for way in range(step.first_way, step.last_way):
            prices[plant.routing.machine_of[way]] *= factor
    for machine, price in enumerate(prices):
        prices[machine] = min(max(price, low), high)
    buy_compression(plant, policy)
    return True


@subkernel
def _move_jobs(walk: Walk) -> None:
    jobs = walk.trial.jobs
    first = below(len(jobs))
    direction = 1 if below(len(jobs) - 1) >= first else -1
    room = len(jobs) - 1 - first if direction > 0 else first
    target = first + direction * mostly_small(min(room, walk.farthest))
    kind = np.random.random()
    if kind < _SWAP_SHARE:
        jobs[first], jobs[target] = jobs[target], jobs[first]
        return
    size = 1
    if kind < _SWAP_SHARE + _BLOCK_SHARE:
        size += mostly_small(_LONGEST_BLOCK)
    elif len(walk.families) and kind > 1 - _FAMILY_SHARE:
        family = walk.families[jobs[first]]
        while 0 < target < len(jobs) - 1 and walk.families[jobs[target]] != family:
            target += direction
        if np.random.random() < 0.5:  # The whole run goes along.
            while 0 <= first - direction * size < len(jobs):
                if walk.families[jobs[first - direction * size]] != family:
                    break
                size += 1
    for behind in range(size):
        if 0 <= first - direction * behind < len(jobs):
            move(jobs, first - direction * behind, target - direction * behind)


@subkernel
def _copy(source: Policy, target: Policy, with_prices: bool) -> None:
    for place, job in enumerate(source.jobs):
        target.jobs[place] = job
    target.manner[0] = source.manner[0]
    if with_prices:
        for machine, price in enumerate(source.machine_prices):
            target.machine_prices[machine] = price
        for way, length in enumerate(source.lengths):
            target.lengths[way] = length
            target.costs[way] = source.costs[way]
