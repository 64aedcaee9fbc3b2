"""Compiles hot loops with numba, says so the first time, and keeps that time off the clock.

numba's cache misses edits in other files, so kernels that call each other share a file.
"""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to.
        _warn_of_no_cache()
    return cast(_Function, compiled)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("flowtrim").warning(
        "No cache folder can be written, so the solver is compiled at every start; "
        "set NUMBA_CACHE_DIR to a writable folder."
    )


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
