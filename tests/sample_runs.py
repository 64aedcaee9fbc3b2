"""Requests for tests of the queue: some that end at once, and some that use all their time."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

import flowtrim
from flowtrim.model.options import Options
from flowtrim_client import RunRequest

# Uncompressed it ends at 16. By 14, the cheapest plan takes 2 off J1's first operation for 6.
SMALL = flowtrim.Instance.from_arrays([[9, 5], [2, 2]], [[4, 0], [0, 0]], [[3, 0], [0, 0]])
SMALL_COST = 6

# J2 goes first. The changeover costs 2 and makes J1 end at 17, which is 2 late at 5 each. Taking
# those 2 off J1 costs only 3 + 4.
BOOK = replace(
    SMALL,
    due_times=[15, 4],
    tardiness_costs=[5, 100],
    families=["dark", "light"],
    price_steps=[[[(1, 4)], []], [[], []]],
    changeovers=[[("light", "dark", 1, 2)], []],
)
BOOK_COST = 9

# In hours from Friday noon, with 8 a day. To end on Monday at 14:00 (10), J1 must run fast, for 7.
# After J2, its second operation starts at 5, and pauses for the stop from 6 to 7.
DATED = flowtrim.Instance.from_arrays(
    [[6, 4], [2, 2]],
    modes=[[[("fast", 3, 7)], []], [[], []]],
    stops=[[], [(6, 7)]],
    calendar=flowtrim.Calendar(
        start=datetime(2027, 3, 26, 11, tzinfo=UTC),
        unit="hours",
        time_zone="Europe/Warsaw",
        shifts=[(("MON", "TUE", "WED", "THU", "FRI"), "08:00", "16:00")],
    ),
)
MONDAY = datetime(2027, 3, 29, 12, tzinfo=UTC)
DATED_COST = 7

# Each has one field that release 1.0 lacks.
NEWER_SHOPS = [
    replace(SMALL, calendar=DATED.calendar),
    replace(SMALL, modes=[[[], [("fast", 3, 7)]], [[], []]]),
    replace(SMALL, stops=DATED.stops),
]

FIELD_99 = b"\x98\x06\x01"
"""Merged into any message, it is a field of some later release."""


def quick(label=""):
    return RunRequest(SMALL, label=label, deadline=14)


def slow(seconds=600):
    instance, deadline = _hard_shop()
    return RunRequest(instance, deadline=deadline, options=Options(time_limit=seconds))


def slow_book(seconds=600):
    """An order book without a goal."""
    shop = _hard_shop()[0]
    jobs = np.arange(len(shop.job_ids))
    book = replace(shop, due_times=40 * jobs, tardiness_costs=1 + jobs % 5)
    return RunRequest(book, options=Options(time_limit=seconds))


@cache
def _hard_shop():
    instance = flowtrim.generate("taillard", 50, seed=1, machines=10)
    bounds = flowtrim.bounds(instance)
    return instance, (bounds.compressed_makespan + bounds.nominal_makespan) // 2
