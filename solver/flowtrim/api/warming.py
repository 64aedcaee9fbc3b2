"""Gets every kernel ready, by asking small questions that reach them all.

As a program, `python -m flowtrim.api.warming WORK K N FOLDER` is the K-th of N processes that
compile the kernels of some work, and keeps its lock in the folder.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from threading import Thread

import numpy as np

from flowtrim.api.generators.textbook import generate
from flowtrim.api.given_sequence import compress
from flowtrim.api.solving import solve
from flowtrim.model.instance import Instance, order_fields
from flowtrim.model.records import Changeover, Mode, Stop
from flowtrim.runtime.clock import Clock
from flowtrim.runtime.compiling import NotCompiled, loading_only, when_missing
from flowtrim.runtime.locking import process_lock
from flowtrim.runtime.resources import usable_cores
from flowtrim.scaled.scaling import Problem, Scaling
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.bounds.prices import priced_time
from flowtrim.solvers.paper.complexity import partition
from flowtrim.solvers.routes.searches.cooling import Cooling, Listing
from flowtrim.solvers.routes.searches.first_plans import JobOrders
from flowtrim.solvers.routes.searches.job_order import Finish

_TOO_SOON = 17
"""The first sequence of the small order book misses this deadline, so a search has to meet it."""
_ENOUGH_ROUNDS = 20
_PLANT_ROUNDS = 60
_MOST_PROCESSES = 4
"""More would mostly wait for the kernels that they share."""
_NICENESS = 10
"""A question that someone is waiting for comes first."""


def warm_up() -> None:
    """Compile or load every kernel now, so that no later call waits for one."""
    if (compilers := load_or_start_compiling()) is not None:
        wait_for(compilers)
        _ask_all(0)


@contextmanager
def compiling_ahead(instance: Instance) -> Iterator[None]:
    """If a search in this block has to compile, the other cores compile its later kernels.

    Their processes end with the block. The library's verbs do not use this, since their callers
    expect no processes.
    """
    compilers: list[subprocess.Popen[bytes]] = []

    def start(folder: str) -> None:
        if not compilers and (instance.has_routes or order_fields(instance)):
            work = "plant" if instance.has_routes else "book"
            compilers.extend(_start(work, min(usable_cores() - 1, len(_AHEAD[work])), folder))

    try:
        with when_missing(start):
            yield
    finally:
        _end(compilers)


def wait_for(compilers: list[subprocess.Popen[bytes]]) -> None:
    """Wait until they are done. If the wait is interrupted, they are ended."""
    try:
        for compiler in compilers:
            compiler.wait()
    finally:
        _end(compilers)


def load_or_start_compiling() -> list[subprocess.Popen[bytes]] | None:
    """Load every kernel and return None; or return the processes that compile what is missing.

    They end with the caller, or when their input is closed.
    """
    try:
        with loading_only():
            _ask_all(0)
        return None
    except NotCompiled as missing:
        (folder,) = missing.args
    logging.getLogger("flowtrim").info("Compiling the solver, which takes about a minute.")
    compilers = _start("all", min(usable_cores(), _MOST_PROCESSES), folder)
    if hasattr(os, "setpriority"):
        for compiler in compilers:
            with suppress(OSError):  # The caller is nicer still.
                os.setpriority(os.PRIO_PROCESS, compiler.pid, _NICENESS)
    return compilers


def _start(work: str, count: int, folder: str) -> list[subprocess.Popen[bytes]]:
    compilers = []
    with suppress(OSError):  # Each kernel is then compiled when it is first needed.
        for number in range(count):
            # -P: a file in the current folder must not be mistaken for a module.
            command = [sys.executable, "-Pm", __name__, work, str(number), str(count), folder]
            # Its own group keeps Ctrl-C from it. Its own session could undo its niceness on Linux.
            compilers.append(subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0))
    return compilers


def _end(compilers: list[subprocess.Popen[bytes]]) -> None:
    for compiler in compilers:
        compiler.kill()
        compiler.communicate()


def _ask_all(first: float) -> None:
    """Beginning this share of the way through, so that processes compile different kernels."""
    line = generate("taillard", 16, machines=12)
    book = _small_order_book()
    choices = _with_choices(book)
    plant = _small_plant()
    questions: list[Callable[[], object]] = [
        lambda: solve(generate("both-lots", 3, seed=1), budget=200, start_from=["J1"]),
        # No subset of these numbers is half their sum, so the relaxation cannot settle it.
        lambda: solve(
            Instance.from_arrays(*partition(np.array([6, 6, 8]))), deadline=41, method="heuristic"
        ),
        lambda: solve(generate("taillard", 4, seed=1, machines=3), budget=200, start_from=["J1"]),
        lambda: solve(line, budget=0, max_iterations=_ENOUGH_ROUNDS),
        lambda: solve(line, budget=500, max_iterations=3 * _ENOUGH_ROUNDS),
        lambda: solve(book, start_from=["J1"]),
        lambda: solve(book, deadline=_TOO_SOON, max_iterations=3),
        lambda: solve(_with_tight_deadlines(), max_iterations=3),
        lambda: compress(choices, choices.job_ids),
        lambda: solve(choices, max_iterations=_ENOUGH_ROUNDS),
        lambda: solve(book, previous=compress(book, book.job_ids), change_cost=1, max_iterations=1),
        lambda: solve(plant, start_from=["J1"], max_iterations=_PLANT_ROUNDS),
        lambda: solve(book.with_routes({"M1": 2}), deadline=_TOO_SOON - 6, max_iterations=3),
    ]
    start = int(first * len(questions) + 0.5)
    for question in questions[start:] + questions[:start]:
        question()


def _price_time() -> None:
    """The bound's kernel, which order books and plants share."""
    next(priced_time(_search_for(_small_order_book())).ascend(1, 0.0))


def _search_a_book() -> None:
    solve(_small_order_book(), max_iterations=_ENOUGH_ROUNDS)


def _anneal_operations() -> None:
    search = _search_for(_small_plant())
    scaled = search.scaled
    job_by_job = scaled.routes.steps["first_way"].astype(np.int64)
    next(Cooling(search, scaled).run(Listing(job_by_job, np.zeros_like(scaled.limits))))


def _anneal_jobs() -> None:
    search = _search_for(_small_plant())
    JobOrders(search.scaled, Finish(0, 0.0, 0.0), search.clock).anneal(np.ones(1), seed=0)


_AHEAD = {
    "book": (_price_time, _search_a_book),
    "plant": (_anneal_operations, _price_time, _anneal_jobs),
}
"""Steps that reach a search's slowest kernels, beginning with those that need no first plan."""


def _search_for(instance: Instance) -> Search:
    scaled = Scaling.of(Problem(instance)).scaled
    return Search(scaled, scaled.horizon, Clock(), np.random.default_rng(0))


def _small_order_book() -> Instance:
    """Just large enough for prices on time, and with a makespan that takes a search."""
    durations = np.arange(1, 13).reshape(6, 2) % 5 + 1
    return Instance.from_arrays(
        durations,
        durations // 2,
        durations,
        due_times=np.arange(6),
        tardiness_costs=np.arange(6),
        changeovers=[[Changeover(duration=1)], [Changeover("J1", "J2", 9)]],
    )


def _with_tight_deadlines() -> Instance:
    """The job whose deadline is later must go first."""
    return Instance.from_arrays([[5, 1], [1, 6]], deadlines=[8, 9])


def _with_choices(book: Instance) -> Instance:
    modes = (((Mode("fast", 1, 3),), ()),) * len(book.job_ids)
    stops = ((Stop(5, 9),), (Stop(8, 10),))
    return replace(book, max_compressions=book.max_compressions * [0, 1], modes=modes, stops=stops)


def _small_plant() -> Instance:
    """With stops and priced changeovers, and just too large to be left to branching."""
    durations = np.arange(1, 25).reshape(8, 3) % 5 + 1
    line = Instance.from_arrays(
        durations,
        durations // 2,
        durations,
        due_times=np.arange(8),
        tardiness_costs=1,
        changeovers=[[Changeover(duration=1, cost=1)], [], []],
        stops=[[], [Stop(8, 10)], []],
    )
    return line.with_routes({"M1": 2})


def _end_with_the_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _compile(work: str, number: str, count: str, folder: str) -> None:
    Thread(target=_end_with_the_caller, daemon=True).start()
    # A service and a worker each start their own, of which only one set need be at work.
    with process_lock(folder, f"warm-up-{work}-{number}"):
        if work in _AHEAD:
            for step in _AHEAD[work][int(number) :: int(count)]:
                step()
        else:
            _ask_all(int(number) / int(count))


if __name__ == "__main__":
    _compile(*sys.argv[1:])
