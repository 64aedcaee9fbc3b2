"""Three or more machines with every operation compressible: costs, bounds, threads and curves."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mean, median

import flowtrim
from benchmarks.cases import LINES, Case, line
from benchmarks.measure import duration, percent, table, timed

_SIZES = ((12, 5), (20, 5), (50, 4), (50, 8), (200, 6))
_SECONDS = 10.0
_SEEDS = 3


def _cases(folder: Path | None) -> Iterator[tuple[str, Case, float | None]]:
    """With the reference's bound, if there is one."""
    if not folder:
        for case in (line(kind, *size) for kind in LINES for size in _SIZES):
            yield case.instance.name, case, None
        return
    with (folder / "lines" / "answers.csv").open() as answers:
        for row in csv.DictReader(answers):
            shop = flowtrim.read(folder / "lines" / row["file"])
            case = Case(shop, float(row["deadline"]), float(row["best_cost"]))
            yield row["file"].removesuffix(".json"), case, float(row["lower_bound"])


def costs(folder: Path | None) -> None:
    gaps, excesses = [], []

    def rows() -> Iterator[tuple[object, ...]]:
        for name, (shop, deadline, known), known_bound in _cases(folder):
            runs = [
                flowtrim.solve(shop, deadline=deadline, time_limit=_SECONDS, seed=seed)
                for seed in range(_SEEDS)
            ]
            least, bound = min(run.cost for run in runs), min(run.lower_bound for run in runs)
            assert max(run.lower_bound for run in runs) <= min(least, known or least), name
            excess = [run.cost / (known or least) - 1 for run in runs]
            gaps.append(mean(run.gap for run in runs))
            excesses.extend(excess)
            proved = all(run.status == "OPTIMAL" for run in runs)
            yield (
                name,
                percent(mean(excess)),
                percent(max(excess)),
                percent(max(run.cost for run in runs) / least - 1),
                f"{bound - known_bound:+,.0f}" if known_bound else "",
                f"proved in {duration(max(run.solve_seconds for run in runs))}"
                if proved
                else percent(gaps[-1]),
            )

    header = ("Line", "Mean excess", "Worst", "Spread", "Least bound - reference's", "Mean gap")
    table("Lines, three seeds of 10 s", header, rows())
    print(f"\nMean excess: {percent(mean(excesses))}. Median gap: {percent(median(gaps))}")


def threads() -> None:
    cases = [line(kind, 50, 8) for kind in ("random", "sizes", "products")]
    cases.append(Case(flowtrim.generate("everything", 50, seed=1), None))

    def rows() -> Iterator[tuple[object, ...]]:
        for shop, deadline, _ in cases:
            figures = []
            for count, seconds in ((1, 5), (1, 9), (2, 5)):
                asked = {"deadline": deadline, "threads": count, "time_limit": seconds}
                runs = [flowtrim.solve(shop, seed=seed, **asked) for seed in range(2)]
                cost, bound = mean(run.cost for run in runs), mean(run.lower_bound for run in runs)
                figures.append(f"{cost:,.0f}, {bound:,.0f}")
            yield shop.name, *figures

    header = ("Shop", "One thread, 5 s", "One thread, 9 s", "Two threads, 5 s")
    table("Cost and bound, means of two seeds", header, rows())


def curves() -> None:
    def mean_gap(points: Sequence[flowtrim.CurvePoint | flowtrim.Solution]) -> str:
        return percent(
            mean(1 - each.lower_bound / each.cost if each.cost else 0 for each in points)
        )

    def rows() -> Iterator[tuple[object, ...]]:
        for shop, *_ in (line(kind, 20, 5) for kind in LINES):
            curve, seconds = timed(flowtrim.curve, shop, time_limit=7)
            apart = [
                flowtrim.solve(shop, deadline=each.deadline, time_limit=1) for each in curve.points
            ]
            together = duration(seconds), mean_gap(curve.points)
            yield (
                shop.name,
                *together,
                duration(sum(each.solve_seconds for each in apart)),
                mean_gap(apart),
            )

    header = ("Line", "Curve", "Its mean gap", "Points solved apart", "Their mean gap")
    table("A curve in 7 s, and its 21 points in 1 s each", header, rows())
