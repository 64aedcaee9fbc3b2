"""Compiles hot loops with numba, says so the first time, and keeps that time off the clock.

numba's cache misses edits in other files, so kernels that call each other share a file.
"""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


class _Stopwatch(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._started = 0.0

    def on_start(self, started: Any) -> None:
        if self._depth == 0:
            self._started = time.monotonic()
            ours = started.data["dispatcher"].py_func.__module__.startswith("flowtrim.")
            if ours and not self.seconds:
                logging.getLogger("flowtrim").info("Compiling the solver; later runs skip this.")
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if self._depth == 0 and ended.data["dispatcher"].py_func.__module__.startswith("flowtrim."):
            self.seconds += time.monotonic() - self._started


_stopwatch = _Stopwatch()
event.register("numba:compile", _stopwatch)


def now() -> float:
    """Monotonic seconds that stand still while a kernel compiles."""
    return time.monotonic() - _stopwatch.seconds
