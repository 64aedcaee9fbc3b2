"""Section 4: the cases that need no search (Lemma 1, Theorem 2 and the three easy cases)."""

import numpy as np

from flowtrim.model.features import Features
from flowtrim.plans.pricers import pricer_for
from flowtrim.plans.pricing import SequencePricer
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.paper.johnson import johnson
from flowtrim.solvers.paper.problem import least_makespan

_SUPPORTS = Features.NONE


def sequence_for_all_deadlines(scaled: ScaledInstance) -> SequencePricer | None:
    """Theorem 2: with equal unit costs, a sequence that reaches both T1 and T2 is always optimal.

    Ties in Johnson's rule decide whether it does, so each rule's are broken by the other. That
    finds the sequence in the paper's three easy cases, and in any others that happen to have one.
    """
    prices = scaled.costs[scaled.limits > 0]
    fixed = scaled.fixed
    if scaled.features not in _SUPPORTS or (prices != prices[:1]).any():
        return None
    compressed, t1 = least_makespan(scaled.shortest, fixed)
    nominal, t2 = least_makespan(scaled.durations, fixed)
    by_second = np.argsort(-scaled.durations[fixed:, 1], kind="stable") + fixed
    by_first = np.argsort(scaled.shortest[fixed:, 0], kind="stable") + fixed
    for ties in (compressed, nominal, by_first, by_second):
        listed = np.concatenate([np.arange(fixed), ties[ties >= fixed]])
        for times in (scaled.durations, scaled.shortest):
            pricer = pricer_for(scaled, listed[johnson(times[listed], fixed)])
            if (pricer.compressed_makespan, pricer.nominal_makespan) == (t1, t2):
                return pricer
    return None
