"""Logs on standard error, with secrets taken out: for people on a terminal, elsewhere as JSON.

Whatever is passed as `extra`, such as `run_id` or `batch_id`, becomes a key of the object.
"""

import json
import logging
import re
import sys
from collections.abc import Iterable
from datetime import UTC, datetime

from flowtrim.model.text import plain

_HIDDEN = "***"
_CREDENTIALS = re.compile(
    r"(?<=://)[^\s/]*(?=@)|(?<=password=)[^\s&'\"]+|(?<=bearer )[^\s'\"]+", re.IGNORECASE
)
# Celery attaches a `data` dictionary that repeats its message.
_NOT_EXTRA = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}
_CHATTY_LIBRARIES = ("celery", "kombu", "numba", "redis", "asyncio", "grpc")


def redact(text: str, secrets: Iterable[str] = ()) -> str:
    """The text without the given secrets, the credentials of any URL, or bearer tokens."""
    for secret in secrets:
        text = text.replace(secret, _HIDDEN)
    return _CREDENTIALS.sub(_HIDDEN, text)


class JsonFormatter(logging.Formatter):
    def __init__(self, secrets: Iterable[str] = ()) -> None:
        super().__init__()
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(
            {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat(
                    timespec="milliseconds"
                ),
                "level": record.levelname,
                "logger": record.name,
                "pid": record.process,
                **self._contents(record),
            }
        )

    def _contents(self, record: logging.LogRecord) -> dict[str, str | float | None]:
        entry = {"message": self._clean(record.getMessage())}
        for name, value in vars(record).items():
            if name not in _NOT_EXTRA:
                entry[name] = self._clean(value)
        if record.exc_info:
            entry["exception"] = self._clean(self.formatException(record.exc_info))
        return entry

    def _clean(self, value: object) -> str | float | None:
        if value is None or isinstance(value, int | float):
            return value
        return redact(str(value), self._secrets)


class TextFormatter(JsonFormatter):
    """`14:02:11 run started (run_id ab-0, attempt 1)`, with control codes made harmless."""

    def format(self, record: logging.LogRecord) -> str:
        contents = self._contents(record)
        message, trace = contents.pop("message"), str(contents.pop("exception", ""))
        level = "" if record.levelno == logging.INFO else f"{record.levelname.capitalize()}: "
        facts = ", ".join(f"{name} {value}" for name, value in contents.items())
        line = f"{self.formatTime(record, '%H:%M:%S')} {level}{message}"
        return "\n".join(map(plain, [f"{line} ({facts})" if facts else line, *trace.splitlines()]))


def configure(level: str = "INFO", secrets: Iterable[str] = ()) -> None:
    """Send all of this process's logs and warnings to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter((TextFormatter if sys.stderr.isatty() else JsonFormatter)(secrets))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in _CHATTY_LIBRARIES:
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))
