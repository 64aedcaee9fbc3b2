"""Requests for tests of the queue: some that end at once, and some that use all their time."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial

import numpy as np

import flowtrim
from flowtrim import Job, Machine, Operation
from flowtrim.model.options import Options
from flowtrim_client import QuoteGoal, RunRequest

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

# A goes first, and takes 1 off its sawing for 3 to be in time. B is then 2 late, at 1 each, which
# is cheaper than the subcontractor.
PLANT = flowtrim.Instance.from_jobs(
    [
        Job(
            "A",
            [Operation("Saw", 4, max_compression=2, unit_cost=3), Operation("Press", 6)],
            due_time=9,
            tardiness_cost=5,
        ),
        Job(
            "B",
            [Operation("Saw", 2), Operation("Press", 5, alternatives=[("Sub", 3, 4)])],
            due_time=8,
            tardiness_cost=1,
        ),
        Job("C", [Operation("Press", 2, name="Join", after=["A", "B"])]),
    ],
    ["Saw", Machine("Press 1", "Press"), Machine("Press 2", "Press"), "Sub"],
)
PLANT_COST = 5

FIELD_99 = b"\x98\x06\x01"
"""Merged into any message, it is a field of some later release."""


def quick(label=""):
    return RunRequest(SMALL, label=label, deadline=14)


def format_3_runs():
    """Each has one thing that release 1.1 lacks, most of them on a textbook shop."""
    plan = flowtrim.compress(SMALL, ["J2", "J1"], deadline=20)
    done = [[flowtrim.OperationProgress("DONE"), None], [None, None]]
    return [
        RunRequest(PLANT),
        RunRequest(replace(SMALL, now=1), deadline=20),
        RunRequest(replace(SMALL, progress=done), deadline=20),
        RunRequest(SMALL, deadline=20, options=Options(previous=plan)),
        RunRequest(SMALL, deadline=20, options=Options(relax_deadlines=True)),
        RunRequest(SMALL, deadline=20, compare_with=plan),
        RunRequest(SMALL, quote=QuoteGoal("J2")),
    ]


def format_3_calls(client):
    """A call of each kind that a service of release 1.0 or 1.1 must refuse."""
    plan = flowtrim.compress(SMALL, ["J2", "J1"], deadline=20)
    changed = flowtrim.solve(SMALL, deadline=14, previous=plan, change_cost=1)
    tight = replace(BOOK, deadlines=[None, 3])
    return [
        *(partial(client.submit, [quick(), run]) for run in format_3_runs()),
        partial(client.bounds, PLANT),
        partial(client.bounds, replace(SMALL, now=1)),
        partial(client.compress, SMALL, plan, deadline=20),
        partial(client.sequence_curve, SMALL, plan),
        partial(client.curve, SMALL, previous=plan),
        partial(client.check, SMALL, changed),
        partial(client.check, tight, flowtrim.solve(tight, relax_deadlines=True)),
    ]


def slow(seconds=600):
    instance, deadline = _hard_shop()
    return RunRequest(instance, deadline=deadline, options=Options(time_limit=seconds))


def slow_book(seconds=600):
    """An order book without a goal."""
    shop = _hard_shop()[0]
    jobs = np.arange(len(shop.job_ids))
    book = replace(shop, due_times=40 * jobs, tardiness_costs=1 + jobs % 5)
    return RunRequest(book, options=Options(time_limit=seconds))


def slow_plant(seconds=600):
    """Its plan cannot be had again from a list of its jobs."""
    book = slow_book(seconds)
    return replace(book, instance=book.instance.with_routes({"M2": 2, "M5": 3}))


@cache
def _hard_shop():
    instance = flowtrim.generate("taillard", 50, seed=1, machines=10)
    bounds = flowtrim.bounds(instance)
    return instance, (bounds.compressed_makespan + bounds.nominal_makespan) // 2
