"""The classic flow shop, as a budget of 0, on Taillard's instances.

A `folder` holds their files and best_known.csv (instance, file, index, best_known).
"""

import csv
import re
import subprocess
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from statistics import mean, median

import flowtrim
from benchmarks.measure import duration, percent, table, timed
from flowtrim import Instance

_SECONDS = 5.0


def _instances(folder: Path) -> Iterator[tuple[dict[str, str], Instance]]:
    with (folder / "best_known.csv").open() as listing:
        for row in csv.DictReader(listing):
            yield row, flowtrim.read(folder / row["file"], index=int(row["index"]), on_note=len)


def _size(instance: Instance) -> str:
    return " x ".join(map(str, instance.durations.shape))


def quality(folder: Path) -> None:
    excess = []

    def rows() -> Iterator[tuple[object, ...]]:
        for row, shop in _instances(folder):
            if row["index"] == "1":
                found = flowtrim.solve(shop, budget=0, time_limit=0.03 * shop.durations.size)
                excess.append(found.makespan / float(row["best_known"]) - 1)
                figures = (row["best_known"], f"{found.makespan:.0f}", percent(excess[-1]))
                yield row["instance"], _size(shop), *figures, percent(found.makespan_gap)

    header = ("Instance", "Shop", "Best known", "flowtrim", "Excess", "Gap to own bound")
    table("Taillard's instances, 30 ms for each operation", header, rows())
    print(f"\nMean excess: {percent(mean(excess))}")


def proofs(folder: Path, pbb: Path) -> None:
    ratios = []

    def seconds_to_prove(row: dict[str, str], shop: Instance) -> tuple[float | None, float | None]:
        found, seconds = timed(flowtrim.solve, shop, budget=0, time_limit=_SECONDS)
        assert found.makespan_lower_bound <= float(row["best_known"]) <= found.makespan, row
        return seconds if found.status == "OPTIMAL" else None, _pbb_seconds(pbb, row)

    def rows() -> Iterator[tuple[object, ...]]:
        narrow = (each for each in _instances(folder) if each[1].durations.shape[1] <= 10)
        for size, group in groupby(narrow, lambda each: _size(each[1])):
            times = [seconds_to_prove(*each) for each in group]
            both = [pair for pair in times if all(pair)]
            ratios.extend(ours / theirs for ours, theirs in both)
            proved = (sum(map(bool, column)) for column in zip(*times, strict=True))
            yield size, *proved, *(duration(median(each)) for each in zip(*both, strict=True))

    header = ("Shop", "flowtrim proves", "pbb proves", "flowtrim's median", "pbb's median")
    table("Proofs in 5 s, of ten instances each", header, rows())
    print(f"\nWhere both prove, the median ratio of the times is {median(ratios):.2f}")


def _pbb_seconds(pbb: Path, row: dict[str, str]) -> float | None:
    """By its own clock. It generates the instance from its number."""
    command = [pbb, "-t", "1", "--branch", "3", "-z", f"p=fsp,i=ta{int(row['instance'][2:])}"]
    try:
        printed = subprocess.check_output(command, text=True, timeout=_SECONDS, cwd=pbb.parent)
    except subprocess.TimeoutExpired:
        return None
    assert row["best_known"] in printed, printed
    return float(re.findall(r"Walltime\s*:\s*([\d.]+)", printed)[0])
