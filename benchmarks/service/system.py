"""The processes under measurement, and a line of a table of results."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flowtrim_client import Client
from tests.processes import Process, Serve, Valkey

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
    with ExitStack() as stack:
        valkey = stack.enter_context(quietly(Valkey(folder)))
        serve = Serve(folder, "--workers", SLOTS, redis_url=valkey.url, **settings)
        stack.enter_context(quietly(serve))
        serve.wait_for_event("worker ready")
        serve.wait_for_event("kernels ready")
        yield System(folder, valkey, serve, stack.enter_context(Client(serve.address)))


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
