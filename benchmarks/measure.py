"""Timing, and printing figures as Markdown."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, ParamSpec, TypeVar

import flowtrim
from flowtrim import Instance, Solution

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def limit(seconds: float) -> float:
    """A time limit. To try a section out, set BENCH_TIME_SCALE to a small factor such as 0.01."""
    return seconds * float(os.environ.get("BENCH_TIME_SCALE", "1"))


def checked(instance: Instance, solution: Solution) -> Solution:
    """A search may end without a schedule, but not with a wrong one."""
    if solution.schedule:
        verdict = flowtrim.check(instance, solution)
        assert verdict, (instance.name, verdict.violations)
    return solution


def solved(instance: Instance, seconds: float, **ask: Any) -> Solution:
    return checked(instance, flowtrim.solve(instance, time_limit=limit(seconds), **ask))


def watched(instance: Instance, seconds: float, **ask: Any) -> tuple[float, Solution, Solution]:
    """The seconds until the caller has a schedule, that first answer, and the last."""
    seen, started = [], time.perf_counter()

    def note(step: Solution) -> None:
        if step.schedule and not seen:
            seen.append((time.perf_counter() - started, step))

    note(last := flowtrim.solve(instance, time_limit=limit(seconds), on_progress=note, **ask))
    ((taken, first),) = seen
    return taken, checked(instance, first), checked(instance, last)


def progress(instance: Instance, seconds: float) -> tuple[list[tuple[float, float]], Solution]:
    """The seconds and the cost of each plan that is reported, and the last answer."""
    seen = []

    def note(step: Solution) -> None:
        if step.schedule:
            seen.append((step.solve_seconds, step.cost))

    note(last := solved(instance, seconds, on_progress=note))
    return seen, last


def cost_at(seen: Sequence[tuple[float, float]], seconds: float) -> float | None:
    return min((cost for moment, cost in seen if moment <= seconds), default=None)


def time_to_stop(instance: Instance, after: float, **ask: Any) -> float:
    """From cancelling a search to having its answer."""
    due = time.perf_counter() + after
    found = flowtrim.solve(instance, should_stop=lambda: time.perf_counter() > due, **ask)
    taken = time.perf_counter() - due
    checked(instance, found)
    return taken


def timed(
    function: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> tuple[_Result, float]:
    started = time.perf_counter()
    return function(*args, **kwargs), time.perf_counter() - started


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}"


def excess(value: float | None, reference: float) -> float:
    """As a share of the reference; infinite if nothing was found."""
    return math.inf if value is None else (value - reference) / (reference or 1)


def percent(fraction: float) -> str:
    value = round(fraction * 100, 4) + 0.0
    return f"{value:,.0f}%" if abs(value) >= 100 else f"{value:.3g}%"


def peak_mebibytes() -> int:
    """This process's own peak. Unlike getrusage, Linux's count starts again at exec."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) // 1024


def in_fresh_process(function: Callable[..., _Result], *arguments: object) -> _Result:
    """So that the peak memory is this measurement's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
