"""What a new install waits for. A cold trial starts with an empty folder for compiled kernels."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from benchmarks.measure import duration, table, timed
from benchmarks.service.system import quietly
from tests.processes import Serve

_REPOSITORY = Path(__file__).parents[1]
_EXAMPLES = _REPOSITORY / "examples"
_QUESTION = (str(_EXAMPLES / "print_shop.csv"), "--deadline", "52")
_WORKS = _EXAMPLES / "locker_works"
_README_QUESTION = (
    *(str(_WORKS / "monday.csv"), "--plant", str(_WORKS / "plant.toml")),
    *("--compare-with", str(_WORKS / "by_due_date.txt"), "--max-iterations", "300"),
)
_SEARCH_SECONDS = 2
"""Long enough to reach every method of the search, and so to wait for all their kernels."""
_WARM_TRIALS = 7


def waits() -> None:
    trials: dict[str, Callable[[], float]] = {
        "Cold: a two-machine `solve`": lambda: _cold(lambda _: _command("solve", *_QUESTION)),
        f"Cold: an order book, searched for {_SEARCH_SECONDS} s": lambda: _cold(
            lambda _: _search("metal_works_dated.json")
        ),
        f"Cold: a routed shop, searched for {_SEARCH_SECONDS} s": lambda: _cold(
            lambda _: _search("conveyor_works.json")
        ),
        "Cold: the README's plant": lambda: _cold(lambda _: _command("solve", *_README_QUESTION)),
        "Cold: from starting `serve` to that result": lambda: _cold(_through_serve),
        "Cold: `warm-up`": lambda: _cold(lambda _: _command("warm-up")),
        "Cold: `make demo` in a new clone, with its install": lambda: _cold(_demo),
        f"Warm: that `solve`, median of {_WARM_TRIALS}": lambda: statistics.median(
            _command("solve", *_QUESTION) for _ in range(_WARM_TRIALS)
        ),
    }
    rows = ((name, duration(trial())) for name, trial in trials.items())
    table("The first run", ("Wait", "Time"), rows)


def _cold(trial: Callable[[Path], float]) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(folder, "kernels"))),
    ):
        return trial(Path(folder))


def _command(*words: str) -> float:
    command = [sys.executable, "-m", "flowtrim_cli", *words]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[1]


def _search(example: str) -> float:
    return _command("solve", str(_EXAMPLES / example), "--time-limit", str(_SEARCH_SECONDS))


def _demo(folder: Path) -> float:
    """Of the last commit. pip downloads whatever its cache lacks."""
    clone = folder / "clone"
    subprocess.run(["git", "clone", "--quiet", _REPOSITORY, clone], check=True)
    environ = {name: text for name, text in os.environ.items() if name != "PYTHONPATH"}
    command = ["make", "--directory", str(clone), "demo"]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, env=environ))[1]


def _through_serve(folder: Path) -> float:
    serve, starting = timed(Serve, folder)
    with quietly(serve):
        return starting + _command("submit", *_QUESTION, "--wait", "--server", serve.address)
