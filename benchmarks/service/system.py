"""The processes under measurement, and a line of a table of results."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flowtrim_client import Client
from tests.processes import PATIENCE, Process, Serve, Valkey

SLOTS = 2


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class System:
    folder: Path
    valkey: Valkey
    serve: Serve
    client: Client


@contextmanager
def running_system(folder: Path, **settings: object) -> Iterator[System]:
    """`flowtrim serve` on a Redis of its own, once both its service and its worker are warm."""
    with quietly(Valkey(folder)) as valkey, serving(folder, valkey.url, **settings) as front:
        yield System(folder, valkey, *front)


@contextmanager
def serving(folder: Path, redis_url: str, **settings: object) -> Iterator[tuple[Serve, Client]]:
    with quietly(Serve(folder, "--workers", SLOTS, redis_url=redis_url, **settings)) as serve:
        serve.wait_for_event("worker ready")
        serve.wait_for_event("kernels ready")
        with Client(serve.address, retry_for=PATIENCE) as client:
            yield serve, client


@contextmanager
def quietly(process: Process) -> Iterator[Process]:
    """Ends the process without printing its log among the tables."""
    try:
        yield process
    finally:
        with redirect_stdout(io.StringIO()):
            process.__exit__()


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.2f} ms"
