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
from flowtrim import Calendar, Shift
from flowtrim.api.generators.order_books import ORDER_FAMILIES

_SECONDS = 10.0
_SEEDS = 5


def _books(folder: Path | None, jobs: int) -> Iterator[tuple[str, Case]]:
    """The reference books of this size, or else generated ones."""
    if not folder:
        for family in ORDER_FAMILIES:
            yield f"{family}-{jobs}", _generated(family, jobs)
        return
    for name, case, _ in of_size(folder / "orders", jobs):
        yield name, case


def _generated(family: str, jobs: int, machines: int | None = None, seed: int = 1) -> Case:
    """Without a price on tardiness, the deadline lies midway from T1 to T2."""
    instance = flowtrim.generate(family, jobs, seed, machines)
    if instance.tardiness_costs.any():
        return Case(instance, None)
    found = flowtrim.bounds(instance)
    return Case(instance, (found.compressed_makespan + found.nominal_makespan) // 2)


def proofs(folder: Path | None) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        suites = [("reference, 7 jobs", [case for _, case in _books(folder, 7)])] if folder else []
        for jobs in (7, 10, 12, 15):
            suites.append(
                (f"generated, {jobs} jobs", [_generated(family, jobs) for family in ORDER_FAMILIES])
            )
        for name, cases in suites:
            runs = [
                timed(flowtrim.solve, c.instance, deadline=c.deadline, time_limit=_SECONDS)
                for c in cases
            ]
            peers = [cp_sat.solve_orders(c.instance, c.deadline, _SECONDS) for c in cases]
            for (found, _), (cost, bound, _) in zip(runs, peers, strict=True):
                assert bound <= found.cost + 1e-6, name
                assert found.lower_bound <= (cost or found.cost), name
            times = [seconds for _, seconds in runs]
            proved = sum(found.status == "OPTIMAL" for found, _ in runs)
            theirs = sum(cost is not None and bound > cost - 1 for cost, bound, _ in peers)
            yield (
                name,
                f"{proved} of {len(cases)}",
                duration(median(times)),
                duration(max(times)),
                theirs,
            )

    table("Proofs in 10 s", ("Books", "Proved", "Median", "Slowest", "CP-SAT proves"), rows())


def plans(folder: Path | None) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for jobs, seconds, seeds in ((20, 5, _SEEDS), (50, 5, _SEEDS), (200, 30, 1)):
            for name, (instance, deadline, known) in _books(folder, jobs):
                ask = {"deadline": deadline, "time_limit": seconds}
                costs = [flowtrim.solve(instance, seed=seed, **ask).cost for seed in range(seeds)]
                above = [excess(cost, min(costs) if known is None else known) for cost in costs]
                spread = percent(excess(max(costs), min(costs))) if seeds > 1 else ""
                yield name, number(known), percent(mean(above)), percent(max(above)), spread

    table("Plans", ("Book", "Reference", "Mean excess", "Worst", "Spread of the seeds"), rows())


def bounds(folder: Path | None) -> None:
    gaps = []

    def rows() -> Iterator[tuple[object, ...]]:
        for jobs in (20, 50, 200):
            for name, (instance, deadline, known) in _books(folder, jobs):
                found = flowtrim.solve(instance, deadline=deadline, time_limit=_SECONDS)
                cost, bound, _ = cp_sat.solve_orders(instance, deadline, _SECONDS)
                assert found.lower_bound <= min(filter(None, (known, cost, np.inf))), name
                if jobs <= 50:
                    gaps.append(found.gap)
                figures = map(number, (found.cost, found.lower_bound, cost, bound))
                yield name, *figures, percent(found.gap)

    table(
        "Bounds in 10 s",
        ("Book", "Cost", "Bound", "CP-SAT's cost", "CP-SAT's bound", "Gap"),
        rows(),
    )
    print(f"\nMedian gap at 20 and 50 jobs: {percent(median(gaps))}")


def scale() -> None:
    """Each cost is beside that at the end, but for the last."""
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
