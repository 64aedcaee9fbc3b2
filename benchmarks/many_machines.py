"""Three or more machines: proofs on small shops, quality on larger ones, and Taillard's set."""

import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import flowtrim
from benchmarks.cases import Case, generated, listed
from benchmarks.measure import duration, percent, table, timed
from benchmarks.peers import cp_sat, position

_SMALL = ((7, 6), (8, 3), (9, 5), (10, 4), (12, 3))
_LARGER = ((20, 5), (20, 10), (20, 20), (50, 5), (50, 10), (50, 20), (100, 10))
_SECONDS = 6.0


def _cases(folder: Path | None, prefix: str, sizes: tuple[tuple[int, int], ...]) -> Iterator[Case]:
    if folder:
        yield from listed(folder / "all-compressible", prefix)
    else:
        for jobs, machines in sizes:
            yield from generated(["taillard"], [jobs], shares=[0.5], machines=machines)


def _size(instance: flowtrim.Instance) -> str:
    return " x ".join(map(str, instance.durations.shape))


def _cost(cost: float | None) -> str:
    return "none" if cost is None else f"{cost:,.0f}"


def small(folder: Path | None) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for instance, deadline, known in _cases(folder, "small-", _SMALL):
            best, seconds = timed(flowtrim.solve, instance, deadline=deadline, time_limit=10)
            assert known is None or best.lower_bound <= known <= best.cost, instance
            yield _size(instance), best.status, _cost(best.cost), duration(seconds)

    table("Small shops", ("Shop", "Status", "Cost", "Time"), rows())


def larger(folder: Path | None) -> None:
    ratios = []

    def rows() -> Iterator[tuple[object, ...]]:
        for instance, deadline, known in _cases(folder, "ta", _LARGER):
            ours = [
                flowtrim.solve(instance, deadline=deadline, method=method, time_limit=_SECONDS)
                for method in ("exact", "heuristic", "paper")
            ]
            theirs = [peer.solve(instance, deadline, _SECONDS)[0] for peer in (cp_sat, position)]
            if known:
                ratios.append([solution.cost / known for solution in ours[:2]])
            costs = (known, *(solution.cost for solution in ours), *theirs)
            yield _size(instance), *map(_cost, costs), percent(ours[0].gap)

    header = ("Shop", "Reference", "exact", "heuristic", "paper", "CP-SAT", "HiGHS", "Gap of exact")
    table(f"Cost after {_SECONDS:.0f} s", header, rows())
    if ratios:
        exact, heuristic = (mean(column) - 1 for column in zip(*ratios, strict=True))
        print(
            f"\nAgainst the reference, on average: exact {exact:+.1%}, heuristic {heuristic:+.1%}"
        )


def makespans(folder: Path) -> None:
    """`folder` holds Taillard's files and best_known.csv (instance, file, index, best_known)."""
    excess = []

    def rows() -> Iterator[tuple[object, ...]]:
        with (folder / "best_known.csv").open() as listing:
            firsts = [row for row in csv.DictReader(listing) if row["index"] == "1"]
        for row in firsts:
            shop = flowtrim.read(folder / row["file"], index=1, on_note=len)
            found = flowtrim.solve(shop, budget=0, time_limit=0.03 * shop.durations.size)
            excess.append(found.makespan / float(row["best_known"]) - 1)
            figures = (row["best_known"], f"{found.makespan:.0f}", percent(excess[-1]))
            yield row["instance"], _size(shop), *figures, percent(found.makespan_gap)

    header = ("Instance", "Shop", "Best known", "flowtrim", "Excess", "Gap to own bound")
    table("Taillard's instances, 30 ms for each operation", header, rows())
    print(f"\nMean excess: {percent(mean(excess))}")
