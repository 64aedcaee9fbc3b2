"""Tells when the embedded Redis has no disk space. Redis itself just exits, and says little."""

import errno
import logging
import os
import shutil
import tempfile
import time
from pathlib import Path

logger = logging.getLogger(__name__)

_ROOM_BYTES = 2**20
"""With less, Redis would start only to die again within moments."""
_TRY_EVERY_SECONDS = 1.0
_WRITE_FAILURES = (b"recover from AOF write error", b"No space left", b"quota exceeded")


class Disk:
    """The one that holds Redis's folder and log."""

    def __init__(self, log: Path) -> None:
        self._log = log
        self._folder = log.parent
        self._log_read = log.stat().st_size if log.exists() else 0
        self._waiting = False
        self._next_try = 0.0

    def is_full(self) -> bool:
        """Found by writing, which also meets a quota or a lack of inodes."""
        try:
            with tempfile.TemporaryFile(dir=self._folder, buffering=0) as trial:
                if trial.write(os.urandom(_ROOM_BYTES)) < _ROOM_BYTES:
                    return True
                os.fsync(trial.fileno())
        except OSError as error:
            return error.errno in (errno.ENOSPC, errno.EDQUOT)
        return False

    def complaint(self) -> str:
        free = shutil.disk_usage(self._folder).free / 2**20
        return f"the disk that holds {self._folder} is full ({free:.1f} MiB free): make room"

    def allows_restart(self) -> bool:
        """Call while Redis is dead. Logs once that the disk is full, and once that it is not."""
        if self._waiting and time.monotonic() < self._next_try:
            return False
        self._next_try = time.monotonic() + _TRY_EVERY_SECONDS
        full = self.is_full()
        # Redis takes back a write that did not fit, so there may be room for smaller ones.
        if (self._a_write_failed() or full) and not self._waiting:
            logger.error("%s. Accepted runs are kept, and go on once there is", self.complaint())
        if self._waiting and not full:
            logger.info("the disk has room again")
        self._waiting = full
        return not full

    def _a_write_failed(self) -> bool:
        try:
            with self._log.open("rb") as log:
                log.seek(self._log_read)
                news = log.read()
        except OSError:
            return False
        self._log_read += len(news)
        return any(failure in news for failure in _WRITE_FAILURES)
