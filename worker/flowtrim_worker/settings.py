"""The queue's settings. Each is the variable FLOWTRIM_ and its name in capitals."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, Self

from flowtrim.model.errors import Faults
from flowtrim.model.options import MAX_THREADS
from flowtrim.runtime.resources import usable_cores
from flowtrim_worker import redis_url

LOG_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")

_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_LARGEST = 1e9
"""Keeps out infinity, and times too large to store as milliseconds."""


def number_field(default: float | None, least: float = 1, most: float = _LARGEST) -> Any:
    """A setting that `read_numbers` reads, with its allowed range."""
    return field(default=default, metadata={"range": (least, most)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    redis_url: str = field(default="redis://127.0.0.1:6379/0", repr=False)
    """redis://, rediss:// for TLS, unix:// or redis+sentinel://, perhaps with a password."""
    min_replicas: int = number_field(0, 0)
    """How many replicas of Redis must have a change before any caller is told of it."""
    max_store_bytes: int | None = number_field(None, 2**22, 2**50)
    """The embedded Redis's `maxmemory`. Read by `flowtrim serve`."""
    workers: int = field(default_factory=usable_cores, metadata={"range": (0, _LARGEST)})
    """How many runs a worker solves at once, each in a process of its own."""
    max_threads: int = number_field(1, 1, MAX_THREADS)
    """The most `threads` of one run. The default number of `workers` is divided by it."""
    lease_seconds: float = number_field(15.0)
    """How long a worker may be silent before its run is given to another."""
    overrun_seconds: float = number_field(30.0, 0)
    """How long a solver may ignore its time limit or a cancel before its process is ended."""
    max_waiting_runs: int = number_field(100_000)
    """A batch that would make more runs wait than this is refused. Read by the service."""
    max_waiting_runs_per_tenant: int | None = number_field(None)
    """The same for one tenant's runs. If unset, one of several tenants may have half."""
    retention_seconds: float = number_field(7 * 24 * 3600.0)
    """How long a batch is kept after its last run has ended. Read by the service."""
    celery_events: bool = False
    """Whether a worker sends Celery's events, for monitors such as Flower."""
    log_level: str = "INFO"

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> Self:
        """Raises InvalidInput, naming every variable that is wrong. An empty one is unset."""
        faults = Faults()
        values = dict(read_numbers(cls, faults, environ))
        values.setdefault("workers", max(1, usable_cores() // values.get("max_threads", 1)))
        if url := environ.get("FLOWTRIM_REDIS_URL"):
            values["redis_url"] = url
            try:
                redis_url.check_files(redis_url.parse(url))
            except redis_url.BadUrl as error:
                faults.add("FLOWTRIM_REDIS_URL", str(error))
        values["celery_events"] = read_switch("FLOWTRIM_CELERY_EVENTS", faults, environ)
        if level := environ.get("FLOWTRIM_LOG_LEVEL"):
            values["log_level"] = level.upper()
            if level.upper() not in LOG_LEVELS:
                faults.add("FLOWTRIM_LOG_LEVEL", f"must be one of {', '.join(LOG_LEVELS)}", level)
        faults.raise_any()
        return cls(**values)


def read_switch(variable: str, faults: Faults, environ: Mapping[str, str]) -> bool:
    """A setting that is off unless it is turned on."""
    text = environ.get(variable) or "0"
    if text.lower() not in _SWITCH:
        faults.add(variable, "must be 1 or 0", text)
    return _SWITCH.get(text.lower(), False)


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
