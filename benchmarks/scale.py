"""Large shops: time, memory and how promptly a search stops; and the command's start-up."""

import gc
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import flowtrim
from benchmarks.cases import BOTH_FAMILIES, FAMILIES, SHAPES, build, generated
from benchmarks.measure import (
    duration,
    in_fresh_process,
    peak_mebibytes,
    percent,
    table,
    time_to_stop,
    timed,
)
from flowtrim_api import convert


def large() -> None:
    def rows() -> Iterator[list[str]]:
        for kind in (*FAMILIES, *SHAPES, *BOTH_FAMILIES):
            yield [
                kind,
                *in_fresh_process(_to_small_gap, kind, 10_000),
                *in_fresh_process(_to_small_gap, kind, 100_000),
            ]

    header = ("Family", "10,000: time", "gap", "MiB", "100,000: time", "gap", "MiB")
    table("exact to a gap of 0.01%, the worst of three deadlines", header, rows())
    header = ("First schedule", "Its cost", "Cost at 5 s", "at 20 s", "Bound", "MiB")
    table("500 jobs on 20 machines", header, [in_fresh_process(_long_line)])


def _to_small_gap(kind: str, jobs: int) -> list[str]:
    flowtrim.warm_up()
    runs = [
        timed(flowtrim.solve, instance, deadline=deadline, time_limit=10, gap_limit=1e-4)
        for instance, deadline, _ in generated([kind], [jobs])
    ]
    slowest, gap = max(seconds for _, seconds in runs), max(found.gap for found, _ in runs)
    return [duration(slowest), percent(gap), str(peak_mebibytes())]


def _long_line() -> list[object]:
    flowtrim.warm_up()
    ((instance, deadline, _),) = generated(["taillard"], [500], shares=[0.5], machines=20)
    seen = []
    last = flowtrim.solve(instance, deadline=deadline, time_limit=20, on_progress=seen.append)
    first = next(step for step in seen if step.schedule)
    early = [step.cost for step in seen if step.solve_seconds <= 5][-1]
    costs = (f"{cost:,.0f}" for cost in (first.cost, early, last.cost, last.lower_bound))
    return [duration(first.solve_seconds), *costs, peak_mebibytes()]


def stopping() -> None:
    def rows() -> Iterator[list[str]]:
        shops = [(kind, 100_000, None) for kind in ("partition", "fine", "both-lots")]
        shops += [("partition", 100, None), ("taillard", 500, 20), ("taillard", 2500, 100)]
        for kind, jobs, machines in shops:
            ((shop, deadline, _),) = generated([kind], [jobs], shares=[0.15], machines=machines)
            by_limit, by_cancel = [], []
            for seconds in (0.01, 0.3, 1.0, 3.0):
                _, taken = timed(flowtrim.solve, shop, deadline=deadline, time_limit=seconds)
                by_limit.append(taken - seconds)
                by_cancel.append(time_to_stop(shop, seconds, deadline=deadline))
            name = f"{kind}, {jobs:,} x {machines or 2}"
            yield [name, *(duration(max(0, *late)) for late in (by_limit, by_cancel))]

    table("Longest overrun", ("Shop", "Time limit", "Cancel"), rows())


def _conversions() -> None:
    shop = build(FAMILIES[0], 100_000, seed=1)
    found = flowtrim.bounds(shop)
    deadline = (found.compressed_makespan + found.nominal_makespan) // 2
    compress = partial(flowtrim.compress, shop, found.compressed_sequence, deadline=deadline)
    plan = compress()
    calls = [
        compress,
        partial(flowtrim.check, shop, plan),
        partial(convert.instance_to_proto, shop),
        partial(convert.instance_from_proto, convert.instance_to_proto(shop)),
        partial(convert.solution_to_proto, plan),
        partial(convert.solution_from_proto, convert.solution_to_proto(plan)),
    ]
    rows = ((call.func.__name__, duration(_least_cpu_seconds(call))) for call in calls)
    table(f"100,000 jobs, {FAMILIES[0]}", ("Call", "CPU time, the least of 9"), rows)


def _least_cpu_seconds(call: Callable[[], object]) -> float:
    """With the garbage collector at work, since much of a conversion's time can be spent there."""
    return min(timeit.repeat(call, setup=gc.enable, timer=time.process_time, repeat=9, number=1))


def quick_calls() -> None:
    numbers = np.random.default_rng(0).random(100_000)
    rows = []
    for family in FAMILIES:
        shop = build(family, len(numbers), seed=1)
        found, first = timed(flowtrim.bounds, shop)
        ask = {"deadline": (found.compressed_makespan + found.nominal_makespan) // 2}
        runs = [
            (
                timed(np.argsort, numbers, kind="stable")[1],
                timed(flowtrim.bounds, shop)[1],
                timed(flowtrim.compress, shop, found.compressed_sequence, **ask)[1],
            )
            for _ in range(9)
        ]
        sort, bounds, compress = map(median, zip(*runs, strict=True))
        rows.append(
            (family, duration(sort), *(f"{t / sort:.1f}" for t in (first, bounds, compress)))
        )
    header = ("Family", "argsort", "bounds, first call", "bounds", "compress")
    table("100,000 jobs, in stable sorts of as many doubles", header, rows)

    _conversions()

    command = Path(sys.executable).with_name("flowtrim")
    example = str(Path(__file__).parents[1] / "examples" / "print_shop.csv")
    deadline = flowtrim.bounds(flowtrim.read(example, on_note=len)).compressed_makespan
    # As after an installation, Python may keep its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    rows = []
    for words in (["--help"], ["solve", example, "--deadline", str(deadline)]):
        runs = [
            timed(subprocess.run, [command, *words], check=True, capture_output=True)
            for _ in range(7)
        ]
        rows.append((f"flowtrim {words[0]}", duration(median(seconds for _, seconds in runs))))
    table("The command", ("Command", "Median"), rows)
