"""A lock between processes that only saves work, so that it is never waited for without end."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

if sys.platform != "win32":
    import fcntl

_PATIENCE_SECONDS = 120.0
"""Longer than any kernel compiles for. A holder that takes longer may be frozen."""
_POLL_SECONDS = 0.02


@contextmanager
def process_lock(folder: str | None, name: str) -> Iterator[bool]:
    """Hold a file's lock in the folder, and yield whether it was got. Death releases it too."""
    with ExitStack() as stack:
        is_held = False
        if folder and sys.platform != "win32":
            with suppress(OSError):  # Some file systems have no locks.
                is_held = _acquire(stack.enter_context(Path(folder, f"{name}.lock").open("ab")))
        yield is_held


def _acquire(file: IO[bytes]) -> bool:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up:
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(_POLL_SECONDS)
    return False
