"""Shops with routes: proofs, plans and bounds, overtaking on lines, published sets, and scale."""

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median

import numpy as np

import flowtrim
from benchmarks.cases import Case, answers, of_size
from benchmarks.measure import (
    checked,
    duration,
    excess,
    in_fresh_process,
    limit,
    number,
    peak_mebibytes,
    percent,
    solved,
    table,
    time_to_stop,
    timed,
    watched,
)
from benchmarks.peers import cp_sat
from flowtrim import Instance, Job, Machine, Operation

_SECONDS = 10.0
_NOISE = 1e-6
"""By which a bound may pass a cost through rounding."""
_PROTOTYPE_COSTS = {"machining-20": 1842, "machining-50": 2729, "shifts-20": 487}
"""What a plain annealing of one list of operations reached with overtaking."""
_LARGE_OPERATIONS, _LARGE_MACHINES = 10_000, 60


def _shops(folder: Path | None, jobs: int) -> Iterator[tuple[str, Case, dict[str, str]]]:
    """The reference shops of this size, or else generated ones, of which nothing is known."""
    if folder:
        yield from of_size(folder / "routes", jobs)
        return
    for machines in (6, 12, 24):
        shop = flowtrim.generate("plant", jobs, seed=1, machines=machines)
        yield f"plant-{jobs}x{machines}", Case(shop, None), {}


def _figure(row: dict[str, str], column: str) -> float | None:
    return None if row.get(column) in (None, "", "none") else float(row[column])


def proofs(folder: Path | None) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, (shop, deadline, known), _ in _shops(folder, 4):
            found, seconds = timed(
                flowtrim.solve, shop, deadline=deadline, time_limit=limit(_SECONDS)
            )
            checked(shop, found)
            if known is not None and found.schedule:
                assert found.lower_bound - _NOISE <= known <= found.cost + _NOISE, name
            yield name, number(known), number(found.cost), found.status, duration(seconds)

    table("Routes, 4 jobs: proofs in 10 s", ("Shop", "Optimum", "Cost", "Status", "Time"), rows())


def plans(folder: Path | None, jobs: int, seconds: float, seeds: int) -> None:
    """Costs and bounds, from the same runs. The bound and the gap are those of the worst seed."""
    means, gaps, bounds, at_least_theirs = [], [], [], []

    def rows() -> Iterator[tuple[object, ...]]:
        for name, (shop, deadline, known), row in _shops(folder, jobs):
            runs = [solved(shop, seconds, deadline=deadline, seed=seed) for seed in range(seeds)]
            costs = [run.cost if run.schedule else np.inf for run in runs]
            theirs, their_bound = _figure(row, "cpsat_10s"), _figure(row, "lower_bound")
            found_bounds = [run.lower_bound or 0 for run in runs]
            least = min(each for each in (*costs, known, theirs) if each is not None)
            assert max(*found_bounds, their_bound or 0) <= least + _NOISE, name
            above = [excess(cost, min(costs) if known is None else known) for cost in costs]
            means.append(mean(above))
            gaps.append(max(run.gap if run.schedule else 1 for run in runs))
            if their_bound is not None:
                at_least_theirs.append(min(found_bounds) >= their_bound - _NOISE)
            figures = map(number, (mean(costs), min(found_bounds), theirs, their_bound))
            their_gap = percent(1 - their_bound / theirs) if theirs and row["lower_bound"] else ""
            bounds.append((name, *figures, percent(gaps[-1]), their_gap))
            spread = percent(excess(max(costs), min(costs))) if seeds > 1 else ""
            yield name, number(known), percent(means[-1]), percent(max(above)), spread

    header = ("Shop", "Reference", "Mean excess", "Worst", "Spread of the seeds")
    table(f"Routes, {jobs} jobs: plans in {seconds:g} s", header, rows())
    print(f"\nMean excess: {percent(mean(means))}")
    header = (
        "Shop",
        "Mean cost",
        "Bound",
        "CP-SAT's cost",
        "CP-SAT's bound",
        "Gap",
        "CP-SAT's gap",
    )
    table(f"Routes, {jobs} jobs: bounds in {seconds:g} s, beside CP-SAT's in 10 s", header, bounds)
    print(f"\nMedian gap: {percent(median(gaps))}")
    if at_least_theirs:
        print(f"\nBounds at or above CP-SAT's: {sum(at_least_theirs)} of {len(at_least_theirs)}")


def overtaking(folder: Path) -> None:
    above = []

    def rows() -> Iterator[tuple[object, ...]]:
        for jobs in (20, 50, 200):
            for name, (line, deadline, known), _ in of_size(folder / "orders", jobs):
                found = solved(line.with_routes(), _SECONDS, deadline=deadline)
                assert (found.lower_bound or 0) <= known + _NOISE, name
                above.append(excess(found.cost, known))
                prototype = number(_PROTOTYPE_COSTS[name]) if name in _PROTOTYPE_COSTS else ""
                yield name, number(known), number(found.cost), percent(above[-1]), prototype

    header = ("Book", "The line's best", "With overtaking", "Excess", "The prototype's")
    table("Order books with overtaking, 10 s each", header, rows())
    print(f"\nMean excess: {percent(mean(above))}; worst: {percent(max(above))}")


def published(folder: Path) -> None:
    def search(shop: Instance) -> tuple[float | None, float]:
        found = solved(shop, _SECONDS, budget=0)
        return found.makespan, found.makespan_lower_bound or 0

    _makespans("flowtrim", folder, search)


def peer(folder: Path) -> None:
    """CP-SAT takes every core that it is allowed, so nothing else should run beside it."""
    _makespans("CP-SAT", folder, lambda shop: cp_sat.least_makespan(shop, limit(_SECONDS))[:2])


def _makespans(
    solver: str, folder: Path, search: Callable[[Instance], tuple[float | None, float]]
) -> None:
    sets: dict[str, list[float]] = {"hybrid": [], "flexible": [], "jobshop": []}

    def rows() -> Iterator[tuple[object, ...]]:
        for kind, above in sets.items():
            for row in answers(folder / kind):
                path, best = folder / kind / row["file"], float(row["best_known"])
                shop = _hybrid(path) if kind == "hybrid" else flowtrim.read(path, on_note=len)
                makespan, bound = search(shop)
                assert bound <= best, path.name
                assert makespan is None or makespan >= float(row["lower_bound"]), path.name
                above.append(excess(makespan, best))
                yield kind, path.stem, *map(number, (best, makespan, bound)), percent(above[-1])

    header = ("Set", "Instance", "Best known", "Makespan", "Bound", "Excess")
    table(f"Published shops with routes: {solver}, 10 s each", header, rows())
    summary = [
        (kind, len(above), percent(mean(above)), percent(max(above)), sum(e <= 0 for e in above))
        for kind, above in sets.items()
    ]
    header = ("Set", "Instances", "Mean excess", "Worst", "At the best known")
    table(f"By set: {solver}", header, summary)


def _hybrid(path: Path) -> Instance:
    """Jobs and stages; each stage's count of equal machines; a row of durations for each stage."""
    jobs, stages, *numbers = map(int, path.read_text().split())
    names = [f"Stage {stage + 1}" for stage in range(stages)]
    durations = np.reshape(numbers[stages:], (stages, jobs)).T.tolist()
    return Instance.from_jobs(
        [Job(f"J{job + 1}", list(map(Operation, names, row))) for job, row in enumerate(durations)],
        [
            Machine(f"{name}.{machine + 1}", name)
            for name, count in zip(names, numbers[:stages], strict=True)
            for machine in range(count)
        ],
        name=path.stem,
    )


def scale() -> None:
    header = (
        "Jobs",
        "Operations",
        "First plan",
        "Its cost",
        "At 2 s",
        "At 20 s",
        "Bound",
        "Priority by due time",
        "MiB",
        "Stops within",
    )
    table(f"A plant of {_LARGE_MACHINES} machines", header, [in_fresh_process(_large)])


def _large() -> list[object]:
    """The cost at 2 s is that of a search with that limit. The priority list is compressed too."""
    flowtrim.warm_up()
    shop = _large_plant()
    early = solved(shop, 2)
    seconds, first, last = watched(shop, 20)
    overruns = [time_to_stop(shop, limit(after)) for after in (0.01, 0.5, 1.5, 4.0)]
    peak = peak_mebibytes()
    by_due_time = flowtrim.compress(shop, _by_due_time(shop), time_limit=limit(_SECONDS))
    costs = (first.cost, early.cost, last.cost, last.lower_bound, checked(shop, by_due_time).cost)
    sizes = map(number, (len(shop.job_ids), (~shop.skipped).sum()))
    return [*sizes, duration(seconds), *map(number, costs), peak, duration(max(overruns))]


def _large_plant() -> Instance:
    """With the fewest jobs that hold enough operations. No route has fewer than five."""
    more = flowtrim.generate("plant", _LARGE_OPERATIONS // 5, seed=1, machines=_LARGE_MACHINES)
    jobs = np.searchsorted((~more.skipped).sum(axis=1).cumsum(), _LARGE_OPERATIONS) + 1
    return flowtrim.generate("plant", int(jobs), seed=1, machines=_LARGE_MACHINES)


def _by_due_time(shop: Instance) -> list[str]:
    """A part has no due time of its own, so it takes its assembly's and comes before it."""
    jobs = shop.to_dict()["jobs"]
    due = {job["id"]: job.get("dueTime") for job in jobs}
    for job in jobs:
        for operation in job["route"]:
            due |= dict.fromkeys(operation.get("after", []), job.get("dueTime"))
    return sorted(due, key=due.get)
