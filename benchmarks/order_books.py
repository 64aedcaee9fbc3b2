"""Order books: proofs, the quality of plans, bounds beside CP-SAT's, scale, and published sets."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product
from pathlib import Path
from statistics import mean, median

import numpy as np

import flowtrim
from benchmarks.cases import Case, answers, of_size
from benchmarks.measure import (
    cost_at,
    duration,
    excess,
    in_fresh_process,
    limit,
    number,
    peak_mebibytes,
    percent,
    progress,
    solved,
    table,
    time_to_stop,
    timed,
)
from benchmarks.peers import cp_sat
from flowtrim import Calendar, Instance, Shift
from flowtrim.api.generators.order_books import ORDER_FAMILIES

_SECONDS = 10.0
_SEEDS = 3


def _books(folder: Path | None, jobs: int) -> Iterator[tuple[str, Case]]:
    """The reference books of this size, or else generated ones."""
    if not folder:
        for family in ORDER_FAMILIES:
            yield f"{family}-{jobs}", _generated(family, jobs)
        return
    for name, case, _ in of_size(folder / "orders", jobs):
        yield name, case


def _generated(family: str, jobs: int, machines: int | None = None, seed: int = 1) -> Case:
    return _case(flowtrim.generate(family, jobs, seed, machines))


def _most_urgent(book: Instance, jobs: int) -> Case:
    document = book.to_dict()
    kept = np.sort(np.argsort(book.due_times, kind="stable")[:jobs])
    return _case(Instance.from_dict(document | {"jobs": [document["jobs"][job] for job in kept]}))


def _case(instance: Instance) -> Case:
    """Without a price on tardiness, the deadline lies midway from T1 to T2."""
    if instance.tardiness_costs.any():
        return Case(instance, None)
    found = flowtrim.bounds(instance)
    return Case(instance, (found.compressed_makespan + found.nominal_makespan) // 2)


def proofs(folder: Path | None) -> None:
    """The generated books are two of each family."""

    def rows() -> Iterator[tuple[object, ...]]:
        suites = []
        if folder:
            suites.append(("reference, 7 jobs", [case for _, case in _books(folder, 7)]))
            cut = [_most_urgent(case.instance, 12) for _, case in _books(folder, 20)]
            suites.append(("reference, the 12 most urgent of 20 jobs", cut))
        for jobs, machines in ((10, 5), (12, 5), (15, 5), (10, 10)):
            books = [_generated(f, jobs, machines, seed) for f in ORDER_FAMILIES for seed in (2, 3)]
            suites.append((f"generated, {jobs} jobs on {machines} machines", books))
        for name, cases in suites:
            runs = [solved(case.instance, _SECONDS, deadline=case.deadline) for case in cases]
            times = [run.solve_seconds for run in runs]
            proved = sum(run.status == "OPTIMAL" for run in runs)
            yield name, f"{proved} of {len(cases)}", duration(median(times))

    table("Proofs in 10 s", ("Books", "Proved", "Median time"), rows())


def plans(folder: Path | None) -> None:
    """The gap is that of the worst seed."""
    summary = []

    def rows() -> Iterator[tuple[object, ...]]:
        for jobs, seconds, seeds in ((20, 5, _SEEDS), (50, 5, _SEEDS), (200, 30, 1)):
            above, gaps = [], []
            for name, (book, deadline, known) in _books(folder, jobs):
                runs = [solved(book, seconds, deadline=deadline, seed=s) for s in range(seeds)]
                costs = [run.cost for run in runs]
                assert max(run.lower_bound for run in runs) <= min(*costs, known or np.inf), name
                own = [excess(cost, min(costs) if known is None else known) for cost in costs]
                above += own
                gaps.append(max(run.gap for run in runs))
                yield name, number(known), percent(mean(own)), percent(max(own)), percent(gaps[-1])
            summary.append((jobs, *map(percent, (median(above), max(above), median(gaps)))))

    table("Plans and bounds", ("Book", "Reference", "Mean excess", "Worst", "Gap"), rows())
    table("By size", ("Jobs", "Median excess", "Worst", "Median gap"), summary)


def peer(folder: Path | None) -> None:
    """CP-SAT takes every core that it is allowed, so nothing else should run beside it."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, (book, deadline, _) in _books(folder, 20):
            found = solved(book, _SECONDS, deadline=deadline)
            cost, bound, _ = cp_sat.solve_orders(book, deadline, limit(_SECONDS))
            assert bound <= found.cost + 1e-6, name
            assert cost is None or found.lower_bound <= cost, name
            yield name, *map(number, (found.cost, found.lower_bound, cost, bound))

    header = ("Book", "Cost", "Bound", "CP-SAT's cost", "CP-SAT's bound")
    table("20 jobs in 10 s, beside CP-SAT", header, rows())


def scale() -> None:
    """The first three costs are given as their excess over the last."""
    header = ("Family", "First plan", "Its excess", "At 2 s", "At 10 s", "Cost at 60 s", "Gap")
    rows = (in_fresh_process(_large, family) for family in (*ORDER_FAMILIES, "plant"))
    table("2,000 jobs on 10 machines", (*header, "MiB", "Stops within"), rows)


def _large(family: str) -> list[object]:
    flowtrim.warm_up()
    instance = flowtrim.generate(family, 2000, seed=1, machines=10)
    seen, last = progress(instance, 60)
    early = (cost_at(seen, limit(seconds)) for seconds in (2, 10))
    above = (percent(excess(cost, last.cost)) for cost in (seen[0][1], *early))
    overrun = max(time_to_stop(instance, limit(after)) for after in (0.01, 0.5, 2.0))
    figures = number(last.cost), percent(last.gap), peak_mebibytes(), duration(overrun)
    return [family, duration(seen[0][0]), *above, *figures]


def growth() -> None:
    """Whether ten times the jobs take ten times as long: each gets 5 ms, and then 60."""

    def rows() -> Iterator[tuple[object, ...]]:
        for family, jobs in product(("dates", "changeovers", "plant"), (200, 2000)):
            instance = flowtrim.generate(family, jobs, seed=1, machines=10)
            seen, last = progress(instance, 0.06 * jobs)
            costs = seen[0][1], solved(instance, 0.005 * jobs).cost
            above = (percent(excess(cost, last.cost)) for cost in costs)
            yield family, jobs, *above, number(last.cost), percent(last.gap)

    header = ("Family", "Jobs", "First plan's excess", "At 5 ms a job", "Cost at 60 ms", "Gap")
    table("Time for each job", header, rows())


def calendars() -> None:
    weekdays = ("MON", "TUE", "WED", "THU", "FRI")
    plain = flowtrim.generate("dates", 200, seed=1, machines=10)
    plain = replace(plain, release_times=plain.release_times * 365 * 1440 // plain.due_times.max())
    always = Calendar(
        start=datetime(2027, 1, 1, tzinfo=UTC), unit="minutes", time_zone="Europe/Warsaw"
    )
    own = [[Shift(weekdays, f"06:{5 * machine:02}", "22:00")] for machine in range(10)]
    kinds = {
        "none": {},
        "the plant's": {"calendar": replace(always, shifts=own[0])},
        "each machine's own": {"calendar": always, "shifts": own},
    }

    def first_schedule(fields: dict[str, object]) -> None:
        flowtrim.compress(replace(plain, **fields), plain.job_ids, time_limit=1e-6)

    rows = ((name, duration(timed(first_schedule, each)[1])) for name, each in kinds.items())
    table("200 jobs on 10 machines, over a year", ("Shifts", "Built, timed and checked in"), rows)


def published(folder: Path) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for kind in ("sdst", "tardiness", "nowait"):
            above = [
                excess(
                    _published_value(kind, folder / kind / row["file"]), float(row["best_known"])
                )
                for row in answers(folder / kind)
            ]
            at_best = sum(each <= 0 for each in above)
            yield kind, len(above), percent(mean(above)), percent(max(above)), at_best

    table(
        "Published sets, 10 s each",
        ("Set", "Instances", "Mean excess", "Worst", "At the best known"),
        rows(),
    )


def _published_value(kind: str, path: Path) -> float:
    instance = flowtrim.read(path, on_note=lambda _: None)
    if kind == "tardiness":
        return flowtrim.solve(instance, time_limit=_SECONDS).cost
    if kind == "nowait":
        instance = replace(instance, max_waits=0 * instance.durations)
    return flowtrim.solve(instance, budget=0, time_limit=_SECONDS).makespan
