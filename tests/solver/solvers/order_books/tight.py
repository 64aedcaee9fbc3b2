"""Books with tight deadlines, which a hidden plan meets."""

from dataclasses import replace
from itertools import product

import numpy as np

import flowtrim
from flowtrim import Changeover, Instance, Stop

RULES = ("plain", "changeovers", "releases", "waits", "skips", "stops", "compression", "mixed")


def tight_book(seed, jobs, rules, machines, slack, share):
    """This share of the jobs have a deadline, at most `slack` after their ends in a hidden plan.

    An operation takes 30 on average. `rules` is one of `RULES`.
    """
    rng = np.random.default_rng([seed, jobs])
    book = _with_rules(Instance.from_arrays(rng.integers(1, 60, (jobs, machines))), rules, rng)
    hidden = rng.permutation(jobs)
    ids = [book.job_ids[job] for job in hidden]
    fastest = replace(
        book, durations=book.durations - book.max_compressions, max_compressions=0 * book.durations
    )
    schedule = flowtrim.compress(fastest, ids, deadline=1e6).schedule
    starts, ends = (each[np.argsort(hidden)] for each in (schedule.starts, schedule.ends))
    if rules in ("releases", "mixed"):
        releases = starts.min(axis=1) - rng.integers(0, 300, jobs)
        book = replace(book, release_times=releases.clip(0))
    deadlines = ends.max(axis=1) + rng.integers(0, slack + 1, jobs)
    has_one = (rng.random(jobs) < share) | (np.arange(jobs) == hidden[-1])
    return replace(book, deadlines=np.where(has_one, deadlines, np.inf))


def _with_rules(book, rules, rng):
    jobs, machines = shape = book.durations.shape
    if rules in ("skips", "mixed"):
        skipped = rng.random(shape) < 0.25
        skipped[np.arange(jobs), rng.integers(machines, size=jobs)] = False
        book = replace(book, durations=book.durations * ~skipped, skipped=skipped)
    if rules in ("changeovers", "mixed"):
        pairs = [(old, new) for old, new in product("ABCD", repeat=2) if old != new]
        changeovers = [
            [Changeover(old, new, int(rng.integers(25))) for old, new in pairs]
            for _ in range(machines)
        ]
        book = replace(book, families=rng.choice([*"ABCD"], jobs).tolist(), changeovers=changeovers)
    if rules in ("compression", "mixed"):
        book = replace(book, max_compressions=book.durations // 4, unit_costs=1.0 * ~book.skipped)
    if rules == "waits":
        least = rng.integers(0, 10, shape)
        book = replace(book, min_waits=least, max_waits=least + rng.integers(0, 40, shape))
    if rules == "stops":
        nights = [Stop(1440 * day + 960, 1440 * (day + 1)) for day in range(jobs // 10)]
        book = replace(book, stops=[nights] * machines)
    return book
