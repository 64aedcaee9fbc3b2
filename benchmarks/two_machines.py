"""Two machines: time to proof, the heuristic's quality, the peers, and the curve."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np

import flowtrim
from benchmarks.cases import BOTH_FAMILIES, FAMILIES, SHAPES, Case, generated, listed
from benchmarks.measure import duration, percent, table, timed
from benchmarks.peers import cp_sat, position

_SIZES = (10, 30, 100, 1000)
_LIMIT = 10.0


def _suites(folder: Path | None) -> Iterator[tuple[str, list[Case]]]:
    if folder:
        yield "reference, A compressible", list(listed(folder / "two-machine"))
        yield "reference, both compressible", list(listed(folder / "all-compressible", "both-"))
    yield "six families", list(generated(FAMILIES, _SIZES, (1, 2, 3)))
    yield "six other shapes", list(generated(SHAPES, _SIZES, (1, 2, 3)))
    yield "both compressible", list(generated(BOTH_FAMILIES, _SIZES, (1, 2, 3)))


def proofs(folder: Path | None) -> None:
    exact_rows, heuristic_rows = [], []
    for name, cases in _suites(folder):
        times, proved, excess, quick = [], 0, [], {100: [], 1000: []}
        for case in cases:
            ask = {"deadline": case.deadline, "time_limit": _LIMIT}
            best, seconds = timed(flowtrim.solve, case.instance, **ask)
            times.append(seconds)
            proved += best.status == "OPTIMAL"
            if case.known_cost is not None:
                assert best.lower_bound <= case.known_cost <= best.cost, case
            rough, seconds = timed(flowtrim.solve, case.instance, method="heuristic", **ask)
            assert rough.cost <= flowtrim.solve(case.instance, method="paper", **ask).cost, case
            excess.append(rough.cost / best.lower_bound - 1 if best.lower_bound else 0.0)
            quick.get(case.jobs, []).append(seconds)
        slow = sum(seconds > 2 for seconds in times)
        exact_rows.append(
            (name, f"{proved} of {len(cases)}", duration(median(times)), duration(max(times)), slow)
        )
        speeds = (f"{duration(median(t))}, {duration(max(t))}" for t in quick.values())
        heuristic_rows.append((name, percent(mean(excess)), percent(max(excess)), *speeds))
    table("exact", ("Cases", "Proved", "Median", "Slowest", "Over 2 s"), exact_rows)
    header = ("Cases", "Mean excess", "Worst", "100 jobs: median, slowest", "1,000 jobs")
    table("heuristic", header, heuristic_rows)


def reliability() -> None:
    """Rare stalls show only among thousands of cases."""
    rng, times, proved = np.random.default_rng(0), [], 0
    for seed in range(5000):
        family, jobs = BOTH_FAMILIES[seed % 3], round(10 * 10 ** rng.random())
        share = rng.choice([0, 0.05, 0.15, 0.3, 0.5, 0.8])
        ((instance, deadline, _),) = generated([family], [jobs], [seed], [share])
        best, seconds = timed(flowtrim.solve, instance, deadline=deadline, time_limit=2)
        times.append(seconds)
        proved += best.status == "OPTIMAL"
    row = (f"{proved:,} of {len(times):,}", duration(median(times)), duration(max(times)))
    table("Both compressible, 10 to 100 jobs, 2 s each", ("Proved", "Median", "Slowest"), [row])


def peers(folder: Path | None) -> None:
    source = listed(folder / "two-machine") if folder else generated(FAMILIES, (30, 100))
    cases = [case for case in source if case.jobs in (30, 100)]
    results = {"flowtrim": [], "CP-SAT, interval model": [], "HiGHS, position model": []}
    for instance, deadline, _ in cases:
        best, seconds = timed(flowtrim.solve, instance, deadline=deadline, time_limit=_LIMIT)
        answers = [
            (best.cost, best.status == "OPTIMAL", seconds),
            *(peer.solve(instance, deadline, _LIMIT) for peer in (cp_sat, position)),
        ]
        for column, (cost, proved, seconds) in zip(results.values(), answers, strict=True):
            assert cost is None or cost >= best.lower_bound * (1 - 1e-6), instance
            column.append((cost is not None, proved, seconds if proved else _LIMIT))
    rows = []
    for name, column in results.items():
        found, proved, seconds = zip(*column, strict=True)
        rows.append((name, sum(proved), sum(found), duration(median(seconds))))
    table(f"Peers, {len(cases)} cases", ("Solver", "Proved", "Any schedule", "Median"), rows)
    ratios = (min(a[2], b[2]) / ours[2] for ours, a, b in zip(*results.values(), strict=True))
    print(f"\nMedian ratio of the better peer's time to flowtrim's: {median(ratios):.0f}")


def curves() -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        for family in FAMILIES:
            together, apart, points = [], [], []
            for instance, *_ in generated([family], (100,), (1, 2, 3), shares=(0,)):
                curve, seconds = timed(flowtrim.curve, instance, time_limit=_LIMIT)
                ask = partial(flowtrim.solve, instance, time_limit=_LIMIT / 21)
                together.append(seconds)
                apart.append(sum(timed(ask, deadline=point.deadline)[1] for point in curve.points))
                points += [point.status == "OPTIMAL" for point in curve.points]
            times = (duration(median(seconds)) for seconds in (together, apart))
            yield family, f"{sum(points)} of {len(points)}", *times

    header = ("Family", "Points proved", "Median curve", "The same points solved apart")
    table("Curves at 100 jobs", header, rows())
