"""The queue's settings. Each is the variable FLOWTRIM_ and its name in capitals."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from redis import ConnectionPool, RedisError

from flowtrim.model.errors import Faults

LOG_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")

# Each number's type and least value.
_NUMBERS: dict[str, tuple[type, float]] = {
    "workers": (int, 0),
    "lease_seconds": (float, 1),
    "overrun_seconds": (float, 0),
    "max_waiting_runs": (int, 1),
    "retention_seconds": (float, 1),
}
_LARGEST = 1e9
"""Keeps out infinity, and times too large to store as milliseconds."""


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Settings:
    redis_url: str = field(default="redis://127.0.0.1:6379/0", repr=False)
    """redis://, rediss:// for TLS, or unix://; each may hold a user name and password."""
    workers: int = field(default_factory=_usable_cores)
    """How many runs a worker solves at once, each in a process of its own."""
    lease_seconds: float = 15.0
    """How long a worker may be silent before its run is given to another."""
    overrun_seconds: float = 30.0
    """How long a solver may ignore its time limit or a cancel before its process is ended."""
    max_waiting_runs: int = 100_000
    """A batch that would make more runs wait than this is refused. Read by the service."""
    retention_seconds: float = 7 * 24 * 3600.0
    """How long a batch is kept after its last run has ended. Read by the service."""
    log_level: str = "INFO"

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> Self:
        """Raises InvalidInput, naming every variable that is wrong. An empty one is unset."""
        faults = Faults()
        values: dict[str, Any] = {}
        for name, (kind, least) in _NUMBERS.items():
            variable = f"FLOWTRIM_{name.upper()}"
            if text := environ.get(variable):
                values[name] = _number(kind, text)
                if not least <= values[name] <= _LARGEST:
                    noun = "a whole number" if kind is int else "a number"
                    faults.add(variable, f"must be {noun} from {least} to {_LARGEST:,.0f}", text)
        if url := environ.get("FLOWTRIM_REDIS_URL"):
            values["redis_url"] = url
            try:
                ConnectionPool.from_url(url).make_connection()  # Does not connect yet.
            except (ValueError, TypeError, RedisError):  # Its text may hold the password.
                faults.add(
                    "FLOWTRIM_REDIS_URL", "must be a valid redis://, rediss:// or unix:// URL"
                )
        if level := environ.get("FLOWTRIM_LOG_LEVEL"):
            values["log_level"] = level.upper()
            if level.upper() not in LOG_LEVELS:
                faults.add("FLOWTRIM_LOG_LEVEL", f"must be one of {', '.join(LOG_LEVELS)}", level)
        faults.raise_any()
        return cls(**values)


def _number(kind: type, text: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        return math.nan
