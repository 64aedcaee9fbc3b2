"""The questions that are measured: generated here, or read from a folder with known answers."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import flowtrim
from flowtrim import Instance

FAMILIES = ("uniform", "correlated", "fine", "lots", "proportional", "partition")
BOTH_FAMILIES = ("both-uniform", "both-correlated", "both-lots")
SHAPES = ("B-bottleneck", "giant", "few-types", "cost-by-size", "fractional-costs", "seconds")
LINES = ("random", "lots", "sizes", "bottleneck", "products")


class Case(NamedTuple):
    instance: Instance
    deadline: float | None
    known_cost: float | None = None

    @property
    def jobs(self) -> int:
        return len(self.instance.job_ids)


def generated(
    kinds: Sequence[str],
    sizes: Sequence[int],
    seeds: Sequence[int] = (1,),
    shares: Sequence[float] = (0, 0.15, 0.5),
    machines: int | None = None,
) -> Iterator[Case]:
    """Whole deadlines at these shares of the way from T1 to T2; for partition, T1 alone."""
    for kind in kinds:
        for jobs in sizes:
            for seed in seeds:
                instance = build(kind, jobs, seed, machines)
                found = flowtrim.bounds(instance)
                spread = found.nominal_makespan - found.compressed_makespan
                for offset in sorted({int(s * spread) * (kind != "partition") for s in shares}):
                    yield Case(instance, found.compressed_makespan + offset)


def answers(folder: Path) -> list[dict[str, str]]:
    with (folder / "answers.csv").open() as listing:
        return list(csv.DictReader(listing))


def of_size(folder: Path, jobs: int) -> Iterator[tuple[str, Case, dict[str, str]]]:
    """The folder's cases with so many jobs, each with its name and its row of answers.csv."""
    for row in answers(folder):
        if row["file"].endswith(f"-{jobs}.json"):
            yield row["file"].removesuffix(".json"), _case(folder, row), row


def _case(folder: Path, row: dict[str, str]) -> Case:
    deadline = float(row["deadline"]) if row["deadline"] else None
    return Case(flowtrim.read(folder / row["file"]), deadline, float(row["best_cost"]))


def listed(folder: Path, prefix: str = "") -> Iterator[Case]:
    """The rows of the folder's answers.csv (file, deadline, best_cost) whose file is there."""
    return (_case(folder, row) for row in answers(folder) if row["file"].startswith(prefix))


def build(kind: str, jobs: int, seed: int, machines: int | None = None) -> Instance:
    """A family of `flowtrim.generate`, or one of the other `SHAPES` made from the family lots."""
    if kind not in SHAPES:
        return flowtrim.generate(kind, jobs, seed, machines)
    base, rng = flowtrim.generate("lots", jobs, seed), np.random.default_rng(seed)
    times, limits, costs = (
        table.copy() for table in (base.durations, base.max_compressions, base.unit_costs)
    )
    if kind == "B-bottleneck":
        times[:, 1] = np.ceil(times[:, 1] * 1.15)
    elif kind == "giant":
        times[0] = np.ceil(times.sum(axis=0) * [0.5, 0.4])
        limits[0, 0] = times[0, 0] // 3
    elif kind == "few-types":
        types = rng.integers(0, 5, jobs)
        times, limits, costs = times[types], limits[types], costs[types]
    elif kind == "cost-by-size":
        costs[:, 0] = 1 + times[:, 0] // 10
    elif kind == "fractional-costs":
        costs[:, 0] = rng.uniform(0, 10, jobs)
    else:
        times = times * 3600 + rng.integers(0, 3600, times.shape)
        limits = limits * 3600 + rng.integers(0, 3600, times.shape) * (limits > 0)
    return Instance.from_arrays(times, np.minimum(limits, times), costs, name=f"{kind}-{jobs}")


def line(kind: str, jobs: int, machines: int, seed: int = 1) -> Case:
    """One of the `LINES`, with every operation compressible and a deadline midway to T2."""
    rng, shape = np.random.default_rng(seed), (jobs, machines)
    products = rng.integers(5, 40, (6, machines))[rng.integers(6, size=jobs)]
    times = {
        "random": rng.integers(1, 100, shape),
        "lots": rng.lognormal(4, 0.8, (jobs, 1)) * rng.uniform(0.7, 1.3, machines),
        "sizes": rng.integers(20, 201, (jobs, 1)) + rng.integers(0, 31, shape),
        "bottleneck": rng.integers(30, 80, machines) * rng.uniform(0.5, 1.5, shape),
        "products": products * rng.choice([1, 2, 3, 5, 10], (jobs, 1)),
    }[kind]
    limits, costs = np.rint(times * rng.uniform(0.1, 0.4, shape)), rng.integers(1, 11, shape)
    shop = Instance.from_arrays(np.ceil(times), limits, costs, name=f"{kind}-{jobs}x{machines}")
    found = flowtrim.bounds(shop)
    return Case(shop, (found.compressed_makespan + found.nominal_makespan) // 2)
