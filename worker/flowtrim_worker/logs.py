"""Logs as one JSON object a line on standard error, with secrets taken out.

Whatever is passed as `extra`, such as `run_id` or `batch_id`, becomes a key of the object.
"""

import json
import logging
import re
from collections.abc import Iterable
from datetime import UTC, datetime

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
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "pid": record.process,
            "message": self._clean(record.getMessage()),
        }
        for name, value in vars(record).items():
            if name not in _NOT_EXTRA:
                entry[name] = self._clean(value)
        if record.exc_info:
            entry["exception"] = self._clean(self.formatException(record.exc_info))
        return json.dumps(entry)

    def _clean(self, value: object) -> str | float | None:
        if value is None or isinstance(value, int | float):
            return value
        return redact(str(value), self._secrets)


def configure(level: str = "INFO", secrets: Iterable[str] = ()) -> None:
    """Send all of this process's logs and warnings through a JsonFormatter."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(secrets))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in _CHATTY_LIBRARIES:
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))
