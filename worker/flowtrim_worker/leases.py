"""The run store as a worker sees it: claim a run, keep its lease, and let it go."""

from dataclasses import dataclass
from typing import Any, Literal

from redis import Redis

from flowtrim_api.v1.run_service_pb2 import Run, RunRequest
from flowtrim_worker import scripts

Outcome = Literal["succeeded", "failed", "queued"]
"""How an attempt ends. A run that was stopped early is queued again, unless it was cancelled."""


@dataclass(frozen=True)
class Claim:
    """The right to solve one run, until a later attempt takes it over."""

    run_id: str
    attempt: int
    request: RunRequest
    earlier: Run
    """Holds the best `solution` or `curve` of earlier attempts, if they left one."""


class Leases:
    """Methods raise StoreError, and are then safe to call again."""

    def __init__(self, redis: Redis, lease_seconds: float) -> None:
        self._attempts = redis.register_script(scripts.source("attempts"))
        self._lease = round(lease_seconds * 1000)

    def claim(self, slot: str) -> Claim | None:
        """The run whose turn it is. A slot is one solving process, and holds one run at most."""
        if (reply := self._call("claim", slot, self._lease)) is None:
            return None
        run_id, attempt, request, earlier = reply
        return Claim(
            run_id.decode(), attempt, RunRequest.FromString(request), Run.FromString(earlier)
        )

    def renew(self, claim: Claim, answer: Run | None = None) -> bool:
        """Keep the lease and store the answer. False if the run is cancelled or taken over."""
        reply = self._call("renew", claim.run_id, claim.attempt, self._lease, *_stored(answer))
        return bool(reply == b"held")

    def release(self, claim: Claim, outcome: Outcome, answer: Run | None, error: str = "") -> str:
        """End the attempt. Returns the run's new state, or "lost" if it was no longer ours."""
        reply = self._call("release", claim.run_id, claim.attempt, outcome, error, *_stored(answer))
        return str(reply.decode())

    def report_death(self, slot: str, reason: str) -> str | None:
        """Count a crash against the slot's run, if it held one, and return the run's id."""
        run_id = self._call("report_death", slot, reason)
        return run_id.decode() if run_id else None

    def heartbeat(self, worker: str) -> None:
        """Count this worker as live for the length of a lease."""
        self._call("heartbeat", worker, self._lease)

    def sign_off(self, worker: str) -> None:
        self._call("heartbeat", worker, 0)

    def _call(self, operation: str, *arguments: str | bytes | int) -> Any:
        with scripts.store_errors():
            return self._attempts(args=[operation, *arguments])


def _stored(answer: Run | None) -> tuple[bytes, bytes]:
    """The figures are kept apart too, so that listing runs never loads a schedule."""
    if answer is None:
        return b"", b""
    return answer.progress.SerializeToString(), answer.SerializeToString()
