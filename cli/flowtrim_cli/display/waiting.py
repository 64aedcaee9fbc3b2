"""Says why a batch has not started, which no change of its runs would tell."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

from flowtrim_cli.display.text import note
from flowtrim_client import Batch, Client, ServiceError

_FIRST_PAUSE_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 15.0
"""Pauses double between these: a prompt start stays quiet, and a long wait costs few calls."""


def reason_for_waiting(batch: Batch) -> str:
    """Empty if it is not waiting, or the service is too old to tell."""
    if not batch.queued or batch.running or batch.live_workers is None:
        return ""
    if batch.live_workers:
        return "Waiting for a free worker: other runs are ahead."
    return "Waiting for a worker: none is ready. Unless one is starting, run `flowtrim worker`."


@contextmanager
def explaining_waits(client: Client, batch_id: str) -> Iterator[None]:
    done = Event()

    def explain() -> None:
        pause, said = _FIRST_PAUSE_SECONDS, ""
        while not done.wait(pause):
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            # The watch reports an outage itself. gRPC raises ValueError once the client is closed.
            with suppress(ServiceError, ValueError):
                reason = reason_for_waiting(client.get_batch(batch_id))
                if reason not in ("", said) and not done.is_set():
                    note(reason)
                said = reason

    Thread(target=explain, daemon=True).start()
    try:
        yield
    finally:
        done.set()
