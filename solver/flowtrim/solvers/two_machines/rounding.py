"""Rounds a mix of whole solutions to one, keeping its total time as nearly as can be.

Where jobs tie, the best plan is a subset-sum puzzle (that is the paper's Theorem 1), on which a
general solver is slow. Meeting in the middle (Horowitz and Sahni, 1974) takes a millisecond.
"""

import numpy as np

from flowtrim.model.arrays import Floats, Ints

_GOLDEN = 0.6180339887498949
"""Its multiples fall evenly between 0 and 1, however many are taken."""
_MOST_FLIPS = 26
"""Two halves of 8,192 subsets each: a millisecond, and nearly always an exact fit."""


def round_mix(options: Ints, shares: Floats, rng: np.random.Generator) -> Ints:
    """Give each job its times in one of the `options`, which are options x jobs x 2.

    `shares` says how much of the mix each option is.
    """
    totals = options[:, :, 0] + options[:, :, 1]
    mean = shares @ totals
    # Golden-ratio steps through jobs of similar size spread each share evenly among them.
    by_spread = np.argsort(np.ptp(totals, axis=0))
    draws = np.empty(len(by_spread))
    draws[by_spread] = (np.arange(len(by_spread)) * _GOLDEN + rng.random()) % 1
    picks = np.searchsorted(np.cumsum(shares)[:-1], draws)

    jobs = np.arange(len(by_spread))
    chosen = totals[picks, jobs]
    others = np.abs(totals - chosen).argmax(axis=0)
    changes = totals[others, jobs] - chosen
    flips = rng.permutation(np.flatnonzero(changes))[:_MOST_FLIPS]
    flips = flips[_nearest_subset(changes[flips], float((mean - chosen).sum()))]
    picks[flips] = others[flips]
    times: Ints = options[picks, jobs]
    return times


def _nearest_subset(numbers: Ints, target: float) -> Ints:
    """The places of the numbers whose sum comes nearest to the target."""
    half = len(numbers) // 2
    left = _subset_sums(numbers[:half])
    right = _subset_sums(numbers[half:])
    rising = np.argsort(right)
    above = np.searchsorted(right[rising], target - left)
    partners = rising[np.clip([above - 1, above], 0, len(right) - 1)]
    misses = np.abs(left + right[partners] - target)
    side, subset = np.unravel_index(misses.argmin(), misses.shape)
    bits = int(subset) | int(partners[side, subset]) << half
    return np.flatnonzero(bits >> np.arange(len(numbers)) & 1)


def _subset_sums(numbers: Ints) -> Ints:
    """Entry k sums the numbers at the set bits of k."""
    sums = np.zeros(1, dtype=np.int64)
    for number in numbers:
        sums = np.concatenate([sums, sums + number])
    return sums
