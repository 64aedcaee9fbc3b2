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

_QUESTION = (str(Path(__file__).parents[1] / "examples" / "print_shop.csv"), "--deadline", "52")
_WARM_TRIALS = 7


def waits() -> None:
    trials: dict[str, Callable[[], float]] = {
        "Cold: a two-machine `solve`": lambda: _cold(lambda _: _command("solve", *_QUESTION)),
        "Cold: from starting `serve` to that result": lambda: _cold(_through_serve),
        "Cold: `warm-up`": lambda: _cold(lambda _: _command("warm-up")),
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


def _through_serve(folder: Path) -> float:
    serve, starting = timed(Serve, folder)
    with quietly(serve):
        return starting + _command("submit", *_QUESTION, "--wait", "--server", serve.address)
