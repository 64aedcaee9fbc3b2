"""Order books whose deadlines are set just after a hidden plan's ends, so that a plan exists."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import flowtrim
from benchmarks.measure import checked, duration, limit, table
from flowtrim import Changeover, Instance, Solution, Stop

_RULES = ("plain", "changeovers", "releases", "waits", "skips", "stops", "compression", "mixed")
_MACHINES = (2, 4, 8)
_SLACKS = (10, 30, 150)
"""The most by which a deadline lies after the hidden end. An operation takes 30 on average."""
_SHARES = (1.0, 0.4)
"""Of the jobs have a deadline."""


def planted() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for jobs in (25, 100, 200):
            kinds = enumerate(product(_RULES, _MACHINES, _SLACKS, _SHARES))
            times = [_time_to_a_plan(planted_book(seed, jobs, *kind)) for seed, kind in kinds]
            within = (sum(each <= seconds for each in times) for seconds in (2, 30))
            yield jobs, len(times), *within, duration(max(times))

    header = ("Jobs", "Books", "A plan in 2 s", "In 30 s", "Slowest")
    table("Tight deadlines with a planted plan", header, rows())


def _time_to_a_plan(book: Instance) -> float:
    seen: list[Solution] = []
    found = flowtrim.solve(
        book,
        time_limit=limit(30),
        on_progress=lambda step: seen.append(step) if step.schedule else None,
        should_stop=lambda: bool(seen),
    )
    assert found.status != "INFEASIBLE"
    return checked(book, found).solve_seconds if found.schedule else np.inf


def planted_book(
    seed: int, jobs: int, rules: str, machines: int, slack: int, share: float
) -> Instance:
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


def _with_rules(book: Instance, rules: str, rng: np.random.Generator) -> Instance:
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
