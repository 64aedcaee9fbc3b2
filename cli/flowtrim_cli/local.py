"""The library's verbs in a thread of their own, so that Ctrl-C works even during a compile.

Python handles a signal only in the main thread, and only between calls into the compiler.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import flowtrim

_Interim = flowtrim.Solution | flowtrim.Curve | flowtrim.Quote

_SEARCHES = ("solve", "curve", "quote")
_THREAD_NAME = "solver"
_POLL_SECONDS = 0.05


class LocalPlanner:
    def __getattr__(self, verb: str) -> Callable[..., Any]:
        return partial(_call, verb)


def is_still_solving() -> bool:
    """Whether Ctrl-C has left a verb running."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


def _call(verb: str, *arguments: Any, **keywords: Any) -> Any:
    """A search that is asked to stop while it compiles gives its last answer, if it has one."""
    outcome: Future[Any] = Future()
    best: _Interim | None = None
    report, should_stop = keywords.get("on_progress"), keywords.get("should_stop", lambda: False)

    def keep(answer: _Interim) -> None:
        nonlocal best
        best = answer
        if report:
            report(answer)

    def run() -> None:
        try:
            with _compiling_ahead(arguments[0]) if verb in _SEARCHES else nullcontext():
                answer = getattr(flowtrim, verb)(*arguments, **keywords)
            outcome.set_result(answer)
        except BaseException as error:
            outcome.set_exception(error)

    if report:
        keywords["on_progress"] = keep
    thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=True)
    thread.start()
    while not wait([outcome], _POLL_SECONDS).done:
        if should_stop() and _is_compiling():
            if best is None:
                raise KeyboardInterrupt
            return replace(best, stop_reason=flowtrim.StopReason.CANCELLED)
    thread.join()
    return outcome.result()


def _compiling_ahead(instance: flowtrim.Instance) -> AbstractContextManager[None]:
    from flowtrim.api.warming import compiling_ahead  # Only a local verb may pay for numba.

    return compiling_ahead(instance)


def _is_compiling() -> bool:
    from flowtrim.runtime.compiling import is_compiling  # Only a local verb may pay for numba.

    return is_compiling()
