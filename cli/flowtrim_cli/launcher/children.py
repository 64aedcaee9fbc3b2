"""Child processes that are restarted when they die, and that never outlive the launcher."""

import logging
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Self

logger = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
"""Pauses before a restart double between these, so that a crash loop takes little CPU."""
_STEADY_SECONDS = 10.0
"""A child that ran this long was not in a crash loop, so its pause starts afresh."""


class ProcessGroup:
    """Keeps the children from the terminal's Ctrl-C, so that they can be stopped in order.

    Its leader is a shell that waits for a pipe from the launcher to close, which happens even if
    the launcher is killed, and then sends SIGTERM to the whole group.
    """

    def __init__(self) -> None:
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", "read _; kill -s TERM 0"], stdin=subprocess.PIPE, process_group=0
        )
        self.id = self._leader.pid

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._leader.communicate()


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[str],
        group: ProcessGroup,
        environ: Mapping[str, str],
        inherited_files: Sequence[int] = (),
        may_restart: Callable[[], bool] = lambda: True,
    ) -> None:
        self.name = name
        self._command = command
        self._group = group
        self._environ = environ
        self._inherited_files = inherited_files
        self._may_restart = may_restart
        self._pause = _FIRST_PAUSE_SECONDS
        self._restart_at: float | None = None
        self._start()

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def restart_if_dead(self) -> None:
        """Call often. A child that keeps dying is restarted after ever longer pauses."""
        if self.exit_code is None:
            return
        now = time.monotonic()
        if self._restart_at is None:
            if now - self._started > _STEADY_SECONDS:
                self._pause = _FIRST_PAUSE_SECONDS
            self._restart_at = now + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            logger.warning("child died", extra={"child": self.name, "exit_code": self.exit_code})
        elif now >= self._restart_at and self._may_restart():
            self._restart_at = None
            try:
                self._start()
            except OSError as error:  # Out of memory or processes, perhaps only for now.
                logger.error("cannot restart: %s", error, extra={"child": self.name})

    def terminate(self) -> None:
        self._process.terminate()

    def wait_or_kill(self, until: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, until - time.monotonic()))
        self._process.kill()
        self._process.wait()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            env=self._environ,
            pass_fds=self._inherited_files,
            process_group=self._group.id,
        )
        self._started = time.monotonic()
        logger.info("child started", extra={"child": self.name, "child_pid": self._process.pid})


def stop(children: Sequence[Child], seconds: float) -> None:
    """Ask all to stop, and kill those that are left after so many seconds."""
    until = time.monotonic() + seconds
    for child in children:
        child.terminate()
    for child in children:
        child.wait_or_kill(until)
