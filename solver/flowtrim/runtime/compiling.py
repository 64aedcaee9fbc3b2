"""Compiles hot loops with numba, says so the first time, and keeps that time off the clock."""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile a function when it is first called, and keep the result on disk.

    Import by name any kernel that it calls from another file, so that an edit there is noticed.
    """
    function.__qualname__ += _digest_of_imported_kernels(function)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to.
        _warn_of_no_cache()
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A part of a hot loop, which makes no array. It is merged into the kernels that call it, and
    numba counts no references in it: either would take longer than its work."""
    return kernel(function, forceinline=True, _nrt=False)


def _digest_of_imported_kernels(function: Callable[..., Any]) -> str:
    """numba renews its cache only when a kernel's own file changes, but files it by name."""
    kernels = (each.py_func for each in function.__globals__.values() if is_jitted(each))
    imported = [each for each in kernels if each.__module__ != function.__module__]
    digest = hashlib.sha256()
    for each in imported:
        digest.update(each.__qualname__.encode() + Path(inspect.getfile(each)).read_bytes())
    return f"_{digest.hexdigest()[:8]}" if imported else ""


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
