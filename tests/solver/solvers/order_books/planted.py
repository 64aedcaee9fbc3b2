"""Books built round a plan whose cost no other can beat."""

from dataclasses import replace

import numpy as np

from flowtrim import Changeover, Instance
from tests import naive_choices

MACHINES = 3
RUSH_PRICE = 2
RUSHED_BY = 3
MOST_SLACK = 60
"""Hours: two of the longest operations. With less, few plans are best, and finding one is luck."""


def planted_book(seed, jobs, rules=()):
    """A book, its least cost, and a sequence that has that cost.

    Each job is due soon after it ends in a hidden sequence, and the first `RUSHED_BY` hours before
    it could end even in an empty shop. Every plan must buy those hours or pay more for being late,
    and the hidden plan pays for nothing else.

    `rules` may hold "releases", "changeovers" and "waits".
    """
    rng = np.random.default_rng([seed, 8])
    hidden = rng.permutation(jobs).tolist()
    durations = rng.integers(RUSHED_BY + 1, 30, (jobs, MACHINES))
    prices = rng.integers(RUSH_PRICE, 6, durations.shape)
    prices[hidden[0], 0] = RUSH_PRICE
    book = Instance.from_arrays(durations, np.full(durations.shape, RUSHED_BY), prices)
    if "changeovers" in rules:
        families = rng.choice(["a", "b", "c"], jobs).tolist()
        book = replace(book, families=families, changeovers=[[Changeover(duration=5)]] * MACHINES)
    if "waits" in rules:
        least = rng.integers(0, 4, durations.shape)
        book = replace(book, min_waits=least, max_waits=least + rng.integers(0, 9, least.shape))
    lengths = durations.copy()
    lengths[hidden[0], 0] -= RUSHED_BY
    ends = naive_choices.ends_of(book, hidden, lengths)
    if "releases" in rules:
        starts = np.array([ends[job, 0] - lengths[job, 0] for job in range(jobs)])
        book = replace(book, release_times=np.maximum(starts - rng.integers(0, 60, jobs), 0))
    slack = rng.integers(0, MOST_SLACK + 1, jobs)
    slack[hidden[0]] = 0
    book = replace(
        book,
        due_times=[ends[job, MACHINES - 1] + slack[job] for job in range(jobs)],
        tardiness_costs=rng.integers(RUSH_PRICE + 1, 9, jobs),
    )
    return book, RUSH_PRICE * RUSHED_BY, hidden
