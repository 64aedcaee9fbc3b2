"""Bounds on the changeovers that one machine cannot avoid.

The machine must run each family at least once, so its changeovers weigh no less than the
lightest walk through them all. That is found exactly for a few families (Held and Karp, 1962),
and otherwise bounded by the cheapest way into and out of each.

`weights` are the times or costs of a `FamilyMatrix`, or a blend of them: from x to.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.costs import ROUNDING
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.rules import Rules

_MOST_FAMILIES = 1000
"""With more, their matrix would take too long to build, and changeovers are bounded by 0."""
MOST_FAMILIES_IN_A_WALK = 11
"""The best walk takes 2**families * families**2 steps."""


class FamilyMatrix(NamedTuple):
    """The changeovers between some jobs' families. A last row is for the one held before."""

    times: Floats
    costs: Floats
    family_of: Ints
    """Each job's row and column; -1 if it skips the machine."""


def family_matrix(rules: Rules, jobs: Ints, machine: int, before: int) -> FamilyMatrix:
    """For these `jobs` on one `machine`. `before` is its last job so far, or `NO_JOB`."""
    operations = rules.operations[jobs, machine]
    family_of = np.full(len(jobs), -1)
    visiting = np.flatnonzero(~operations["skipped"])
    _, firsts, classes = np.unique(
        operations["family"][visiting], return_index=True, return_inverse=True
    )
    if len(firsts) > _MOST_FAMILIES:
        firsts = firsts[:1]
        classes = np.zeros_like(classes)
    family_of[visiting] = classes
    targets = operations[visiting[firsts]]
    sources = np.append(targets, rules.operations[before, machine])
    numbers = sources["changeover_row"][:, None] + targets["changeover_column"]
    numbers[sources["family"][:, None] == targets["family"]] = 0
    if len(targets) == 1 and (operations["family"][visiting] != targets["family"]).any():
        numbers[:] = 0
    return FamilyMatrix(
        rules.changeover_times[numbers].astype(np.float64),
        rules.changeover_costs[numbers],
        family_of,
    )


def least_entries(weights: Floats) -> Floats:
    """For each family, the least weight of a change to it from another of them."""
    between = weights[:-1] + np.diag(np.full(len(weights) - 1, np.inf))
    return np.asarray(between.min(axis=0) if len(between) > 1 else np.zeros(len(between)))


def least_first_times(matrix: FamilyMatrix) -> Floats:
    """For each job, the least changeover time before its family can run at all."""
    times = matrix.times[-1]
    if len(times) > 1:
        times = np.minimum(times, least_entries(matrix.times))
    return np.append(times, 0)[matrix.family_of]


def whole_ticks(times: Floats) -> Ints:
    """Times that went through doubles, without any tick that rounding may have added."""
    return np.floor(times * (1 - ROUNDING) + 0.5).astype(np.int64)


def least_walk(weights: Floats) -> float:
    """No way from the last row's family through all the others, with any repeats, weighs less."""
    count = len(weights) - 1
    if count <= MOST_FAMILIES_IN_A_WALK:
        return float(best_walks(weights)[-1]) if count else 0.0
    # Each family is entered, and all but one are left, at least once.
    weights = weights + np.eye(count + 1, count) * weights.max()
    entering = weights.min(axis=0)
    leaving = (weights - entering).min(axis=1)
    return float(entering.sum() + leaving.sum() - leaving[:-1].max())


@kernel
def best_walks(weights: Floats) -> Floats:
    """For each set of families, one bit for each, the lightest walk from the last row's through it.

    This is Held and Karp's dynamic programme, on the shortest ways between families.
    """
    count = weights.shape[1]
    ways = weights.copy()
    for via in range(count):
        for source in range(count + 1):
            for target in range(count):
                ways[source, target] = min(
                    ways[source, target], ways[source, via] + ways[via, target]
                )
    least = np.full((1 << count, count), np.inf)
    # A row is a set of families seen, one bit for each. The column is where the walk ends.
    for family in range(count):
        least[1 << family, family] = ways[count, family]
    for seen in range(1, 1 << count):
        for family in range(count):
            for target in range(count):
                reached = least[seen, family] + ways[family, target]
                least[seen | 1 << target, target] = min(least[seen | 1 << target, target], reached)
    walks = np.zeros(1 << count)
    for seen in range(1, 1 << count):
        walks[seen] = least[seen].min()
    return walks
