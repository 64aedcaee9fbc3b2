"""The queue's settings. Each is the variable FLOWTRIM_ and its name in capitals."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, Self

from redis import ConnectionPool, RedisError

from flowtrim.model.errors import Faults

LOG_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")

_LARGEST = 1e9
"""Keeps out infinity, and times too large to store as milliseconds."""


def number_field(default: float | None, least: float = 1, most: float = _LARGEST) -> Any:
    """A setting that `read_numbers` reads, with its allowed range."""
    return field(default=default, metadata={"range": (least, most)})


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Settings:
    redis_url: str = field(default="redis://127.0.0.1:6379/0", repr=False)
    """redis://, rediss:// for TLS, or unix://; each may hold a user name and password."""
    workers: int = field(default_factory=_usable_cores, metadata={"range": (0, _LARGEST)})
    """How many runs a worker solves at once, each in a process of its own."""
    lease_seconds: float = number_field(15.0)
    """How long a worker may be silent before its run is given to another."""
    overrun_seconds: float = number_field(30.0, 0)
    """How long a solver may ignore its time limit or a cancel before its process is ended."""
    max_waiting_runs: int = number_field(100_000)
    """A batch that would make more runs wait than this is refused. Read by the service."""
    retention_seconds: float = number_field(7 * 24 * 3600.0)
    """How long a batch is kept after its last run has ended. Read by the service."""
    log_level: str = "INFO"

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> Self:
        """Raises InvalidInput, naming every variable that is wrong. An empty one is unset."""
        faults = Faults()
        values = dict(read_numbers(cls, faults, environ))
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


def read_numbers(
    settings: type, faults: Faults, environ: Mapping[str, str]
) -> Iterator[tuple[str, Any]]:
    """The name and value of each number of a settings class that is set, and is in its range."""
    for setting in fields(settings):
        variable = f"FLOWTRIM_{setting.name.upper()}"
        if "range" not in setting.metadata or not (text := environ.get(variable)):
            continue
        least, most = setting.metadata["range"]
        kind, noun = (float, "a number") if setting.type is float else (int, "a whole number")
        with suppress(ValueError):
            if least <= kind(text) <= most:
                yield setting.name, kind(text)
                continue
        faults.add(variable, f"must be {noun} from {least} to {most:,.0f}", text)
