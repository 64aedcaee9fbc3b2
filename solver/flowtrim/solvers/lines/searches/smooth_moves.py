"""Annealing moves on a smoothed makespan: s log(sum over all paths of exp(length / s)).

The true makespan sees only the critical paths, of which a compressed plan has many. The smoothed
one also rewards room on the others. An operation's weight is exp(time / s) and a path's is the
product, so Taillard's acceleration holds, with sums for maxima and products for sums.

The search minimises the cost plus the price of time times that makespan.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import inlined, kernel
from flowtrim.search.insertion import move

_MOVES_BETWEEN_FITS = 20
"""Fitting all times to the sequence takes as long as a few moves."""
_LEAST_CHANCE = 1e-4
"""A place that is less likely than this, beside the best one, is never drawn."""
_LEAST_REST = 1e-12
"""The share of the paths that is taken to miss an operation, where rounding leaves none."""


class Weights(NamedTuple):
    """Jobs x machines."""

    present: Floats
    lightest: Floats
    heaviest: Floats
    odds: Floats
    """Of a path passing the operation, at which compressing it just pays."""
    surcharges: Floats
    """The factor on the sum over all paths that costs as much as its whole compression."""


class _Tables(NamedTuple):
    """Machines x places, so that all places are weighed at once."""

    heads: Floats
    """The paths from the start that reach a place on a machine."""
    tails: Floats
    """The paths from there to the finish."""
    onward: Floats
    beyond: Floats
    """For a job at the place: the paths from its operation's end, and those that enter it later."""
    chosen: Floats
    """The weight that its operation would get."""


class _Sums(NamedTuple):
    """For the job that is being moved, at each place."""

    totals: Floats
    """The sum over all paths."""
    paths: Floats
    """The paths through its operation on the machine in hand."""
    surcharges: Floats
    """The product of those of its operations that are compressed."""


@kernel
def anneal(
    weights: Weights, sequence: Ints, fixed: int, sharpness: float, moves: int, seed: int
) -> None:
    """Move random jobs, each to a place drawn by its sum over all paths to the power -`sharpness`.

    The first `fixed` places stay. Overwrites the sequence and the present weights.
    """
    np.random.seed(seed)
    jobs, machines = weights.present.shape
    shape = (machines, jobs + 1)
    tables = _Tables(
        heads=np.zeros(shape),
        tails=np.zeros(shape),
        onward=np.zeros(shape),
        beyond=np.zeros(shape),
        chosen=np.zeros(shape),
    )
    sums = _Sums(totals=np.zeros(jobs), paths=np.zeros(jobs), surcharges=np.zeros(jobs))
    tables.heads[0, 0] = 1
    for turn in range(moves):
        if turn % _MOVES_BETWEEN_FITS == 0:
            _fit_times(weights, sequence, tables)
            # The heads are right up to the place `first`, and the tails from `last` on.
            first = jobs
            last = jobs - 1
        old = np.random.randint(fixed, jobs)
        job = sequence[old]
        move(sequence, old, jobs - 1)
        _refresh(weights.present, sequence, jobs - 1, tables, min(first, old), max(last, old))
        _weigh_places(weights, job, tables, sums)
        new = _draw_place(sums.totals, fixed, sharpness, old)
        move(sequence, jobs - 1, new)
        if new != old:
            for machine in range(machines):
                weights.present[job, machine] = tables.chosen[machine, new]
        first = new
        last = min(new + 1, jobs - 1)


@inlined
def _refresh(
    present: Floats, sequence: Ints, length: int, tables: _Tables, first: int, last: int
) -> None:
    """Of the first `length` jobs: the heads after the place `first`, and tails before `last`."""
    heads = tables.heads
    tails = tables.tails
    machines = present.shape[1]
    for machine in range(machines):
        tails[machine, length] = 1.0 if machine == machines - 1 else 0.0
    for place in range(first, length):
        paths = 0.0
        for machine in range(machines):
            paths = (paths + heads[machine, place]) * present[sequence[place], machine]
            heads[machine, place + 1] = paths
    for place in range(last - 1, -1, -1):
        paths = 0.0
        for machine in range(machines - 1, -1, -1):
            paths = (paths + tails[machine, place + 1]) * present[sequence[place], machine]
            tails[machine, place] = paths


@inlined
def _fit_times(weights: Weights, sequence: Ints, tables: _Tables) -> None:
    """Give each operation in turn its best time, as the others are. Renews the heads."""
    heads = tables.heads
    tails = tables.tails
    jobs, machines = weights.present.shape
    _refresh(weights.present, sequence, jobs, tables, jobs, jobs)
    for place, job in enumerate(sequence):
        total = arriving = 0.0
        for machine in range(machines):
            total += heads[machine, place] * tails[machine, place]
        for machine in range(machines):
            arriving += heads[machine, place]
            down = tails[machine + 1, place] if machine + 1 < machines else 0.0
            through = arriving * (tails[machine, place + 1] + down)
            weight = weights.present[job, machine]
            rest = max(total - through * weight, total * _LEAST_REST)
            best = rest / through * weights.odds[job, machine]
            if best >= 0:  # It is no number if the weights have overflowed.
                weight = min(
                    max(best, weights.lightest[job, machine]), weights.heaviest[job, machine]
                )
            weights.present[job, machine] = weight
            total = rest + through * weight
            arriving *= weight
            heads[machine, place + 1] = arriving


@inlined
def _weigh_places(weights: Weights, job: int, tables: _Tables, sums: _Sums) -> None:
    """Overwrites `sums.totals` with the sum over all paths, surcharges included, for the job at
    each place. There, each of its operations is compressed wholly or not at all, as pays best.
    """
    totals, paths, surcharges = sums
    places = len(totals)
    machines = len(tables.heads)
    for place in range(places):
        totals[place] = paths[place] = 0
    for machine in range(machines - 1, -1, -1):
        heads = tables.heads[machine]
        tails = tables.tails[machine]
        onward = tables.onward[machine]
        beyond = tables.beyond[machine]
        weight = weights.present[job, machine]
        for place in range(places):
            onward[place] = paths[place] + tails[place]
            beyond[place] = totals[place]
            paths[place] = onward[place] * weight
            totals[place] += paths[place] * heads[place]
    for place in range(places):
        totals[place] = 0
        paths[place] = 0
        surcharges[place] = 1
    for machine in range(machines):
        heads = tables.heads[machine]
        tails = tables.tails[machine]
        chosen = tables.chosen[machine]
        onward = tables.onward[machine]
        beyond = tables.beyond[machine]
        light = weights.lightest[job, machine]
        heavy = weights.heaviest[job, machine]
        surcharge = weights.surcharges[job, machine]
        for place in range(places):
            arriving = paths[place] + heads[place]
            through = arriving * onward[place]
            rest = totals[place] + beyond[place]
            pays = (rest + through * light) * surcharge < rest + through * heavy
            weight = light if pays else heavy
            chosen[place] = weight
            surcharges[place] *= surcharge if pays else 1.0
            paths[place] = arriving * weight
            totals[place] += arriving * weight * tails[place]
    for place in range(places):
        totals[place] *= surcharges[place]


@inlined
def _draw_place(totals: Floats, fixed: int, sharpness: float, old: int) -> int:
    """A place from `fixed` on, by its total to the power -`sharpness`. It is the `old` one if
    the weights have overflowed.
    """
    least = np.inf
    for place in range(fixed, len(totals)):
        least = min(least, totals[place])
    most = least * _LEAST_CHANCE ** (-1 / sharpness)
    drawn = old
    chances = 0.0
    for place in range(fixed, len(totals)):
        if totals[place] < most:
            chance = (least / totals[place]) ** sharpness
            chances += chance
            if np.random.random() * chances < chance:
                drawn = place
    return drawn
