"""Compiles hot loops with numba, once for all processes, and keeps that time off the clock."""

import gc
import hashlib
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral
from numba.extending import is_jitted

from flowtrim.runtime.linking import LinkingCompiler
from flowtrim.runtime.locking import process_lock

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SUBKERNEL_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True}
_NARROW = types.int32, types.uint32


class NotCompiled(Exception):
    """A kernel is neither in memory nor on disk. Its argument is the folder where it would be."""


def kernel(function: _Function) -> _Function:
    """Compile a function when it is first called, and keep the result on disk.

    Import by name any kernel that it calls from another file, so that an edit there is noticed.
    Prefer loops to arithmetic on whole arrays and to `row[:] = other`: each of those takes a second
    or two to compile.
    """
    function.__qualname__ += _digest_of_sources(function)
    compiled = _Kernel(function, targetoptions=_OPTIONS, pipeline_class=LinkingCompiler)
    compiled.for_kernels = _Subkernel(function, targetoptions=_SUBKERNEL_OPTIONS)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to.
        _warn_of_no_cache()
    return cast(_Function, compiled)


def subkernel(function: _Function, **options: Any) -> _Function:
    """A kernel that only others call, and keep on disk. A call from Python would crash."""
    function.__qualname__ += _digest_of_sources(function)
    return cast(_Function, _Subkernel(function, targetoptions=_SUBKERNEL_OPTIONS | options))


def inlined(function: _Function) -> _Function:
    """A subkernel in a hot loop, which makes no array. It is merged into the kernels that call it,
    and numba counts no references in it: either would take longer than its work."""
    return subkernel(function, forceinline=True, _nrt=False)


class _Subkernel(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        """One version serves constants and whole numbers of every width."""
        plain = map(unliteral, signature)
        return super().compile(tuple(types.int64 if each in _NARROW else each for each in plain))


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    for_kernels: _Subkernel
    """What other kernels call in its place, so that it gets no machine code that nobody runs."""

    @property
    def _numba_type_(self) -> Any:
        return self.for_kernels._numba_type_

    def compile(self, signature: Any) -> Any:
        return _compiler.load_or_compile(self, super().compile, signature)


def now() -> float:
    """Monotonic seconds that stand still while a kernel compiles."""
    return time.monotonic() - seconds_compiling()


def seconds_compiling() -> float:
    """How long this process has compiled, or waited for another to, up to this moment."""
    seconds, since = _compiler.spent
    return seconds if since is None else seconds + time.monotonic() - since


def is_compiling() -> bool:
    """Whether some thread is compiling a kernel, and so cannot be asked to stop."""
    return _compiler.spent[1] is not None


@contextmanager
def when_missing(react: Callable[[str], None]) -> Iterator[None]:
    """Within this block, call `react` before compiling a kernel that another process could compile
    instead. It is given the folder where the kernel will be."""
    token = _when_missing.set(react)
    try:
        yield
    finally:
        _when_missing.reset(token)


def loading_only() -> AbstractContextManager[None]:
    """Within this block, a kernel that another process could compile raises NotCompiled."""

    def refuse(folder: str) -> None:
        raise NotCompiled(folder)

    return when_missing(refuse)


def _digest_of_sources(function: Callable[..., Any]) -> str:
    """numba renews its cache only when a kernel's own file changes, but files it by name.

    Its own file counts too: an old entry cannot even be read once a type that it names has moved.
    """
    kernels = (each.py_func for each in function.__globals__.values() if is_jitted(each))
    imported = [each for each in kernels if each.__module__ != function.__module__]
    digest = hashlib.sha256(_source(inspect.getfile(function)))
    for each in imported:
        digest.update(each.__qualname__.encode() + _source(inspect.getfile(each)))
    return f"_{digest.hexdigest()[:8]}"


@cache
def _source(path: str) -> bytes:
    return Path(path).read_bytes()


@contextmanager
def _without_collections() -> Iterator[None]:
    """Going through numba's objects again and again would take a tenth of a compile's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("flowtrim").warning(
        "No cache folder can be written, so the solver is compiled at every start; "
        "set NUMBA_CACHE_DIR to a writable folder."
    )


@cache
def _announce() -> None:
    logging.getLogger("flowtrim").info(
        "Compiling the solver for this kind of question; `flowtrim warm-up` compiles it for all."
    )


class _Compiler(event.Listener):  # type: ignore[misc]
    """Lets numba compile a kernel only under a lock, which other processes that need it wait for.

    numba looks on disk first, so it is interrupted when it finds nothing, and asked again.
    """

    def __init__(self) -> None:
        self.spent: tuple[float, float | None] = 0.0, None
        """The seconds of past compiles, and when the present one began. Other threads read it."""
        self._looked_for: Any = None

    def load_or_compile(self, dispatcher: Any, build: Callable[[Any], Any], signature: Any) -> Any:
        with global_compiler_lock:
            self._looked_for = dispatcher
            try:
                with suppress(NotCompiled):
                    return build(signature)
            finally:
                self._looked_for = None
            folder = dispatcher.stats.cache_path
            if folder and (react := _when_missing.get()):
                react(folder)
            _announce()
            with (
                self._timed(),
                process_lock(folder, f"{dispatcher.__module__}.{dispatcher.__name__}"),
                _without_collections(),
            ):
                return build(signature)

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._looked_for:
            raise NotCompiled

    def on_end(self, ended: Any) -> None:
        """numba's listeners must have it."""

    @contextmanager
    def _timed(self) -> Iterator[None]:
        """A kernel's time includes that of those which it calls."""
        seconds, outer_start = self.spent
        if outer_start is None:
            self.spent = seconds, time.monotonic()
        try:
            yield
        finally:
            if outer_start is None:
                self.spent = seconds_compiling(), None


_when_missing: ContextVar[Callable[[str], None] | None] = ContextVar("when_missing", default=None)
_compiler = _Compiler()
event.register("numba:compile", _compiler)
