"""The run store as a worker sees it: claim a run, keep its lease, and let it go."""

from dataclasses import dataclass
from typing import Literal

from redis import Redis

from flowtrim_api.v1.run_service_pb2 import Run, RunRequest
from flowtrim_worker.scripts import Script

Outcome = Literal["succeeded", "failed", "queued"]
"""How an attempt ends. A run that was stopped early is queued again, unless it was cancelled."""


@dataclass(frozen=True)
class Claim:
    """The right to solve one run, until a later attempt takes it over."""

    run_id: str
    attempt: int
    slot: str
    request: RunRequest
    earlier: Run
    """Holds the best answer of earlier attempts, if they left one."""
    spent: float
    """The seconds for which earlier attempts solved it."""


@dataclass(frozen=True)
class Holding:
    """A run that a slot is solving."""

    slot: str
    run_id: str
    attempt: int
    started: float
    """When its first attempt began, in seconds since 1970."""


class Leases:
    """Methods raise StoreError, and are then safe to call again.

    Their `seconds` is how long the attempt has solved, which later attempts count as spent.
    """

    def __init__(self, redis: Redis, lease_seconds: float, replicas: int = 0) -> None:
        self._call = Script(redis, "attempts")
        self._lease = round(lease_seconds * 1000)
        self._replicas = replicas

    def claim(self, slot: str) -> Claim | None:
        """The run whose turn it is. A slot is one solving process, and holds one run at most."""
        if (reply := self._call("claim", slot, self._lease)) is None:
            return None
        run_id, attempt, request, earlier, spent = reply
        messages = RunRequest.FromString(request), Run.FromString(earlier)
        return Claim(run_id.decode(), attempt, slot, *messages, spent / 1000)

    def renew(self, claim: Claim, answer: Run | None = None, seconds: float = 0) -> bool:
        """Keep the lease and store the answer. False if the run is cancelled or taken over."""
        reply = self._call("renew", *_attempt(claim, seconds), self._lease, *_stored(answer))
        return bool(reply == b"held")

    def release(
        self,
        claim: Claim,
        outcome: Outcome,
        answer: Run | None,
        error: str = "",
        seconds: float = 0,
    ) -> str:
        """End the attempt. Returns the run's new state, or "lost" if it was no longer ours."""
        arguments = *_attempt(claim, seconds), outcome, error, *_stored(answer)
        return str(self._call("release", *arguments, replicas=self._replicas).decode())

    def report_compiling(self, claim: Claim, compiling: bool) -> None:
        self._call("report_compiling", claim.run_id, claim.attempt, claim.slot, int(compiling))

    def report_death(self, slot: str, reason: str) -> str | None:
        """Count a crash against the slot's run, if it held one, and return the run's id."""
        run_id = self._call("report_death", slot, reason)
        return run_id.decode() if run_id else None

    def holdings(self, prefix: str) -> list[Holding]:
        """What the slots whose names start with the prefix are solving."""
        return [
            Holding(slot.decode(), run_id.decode(), attempt, started / 1000)
            for slot, run_id, attempt, started in self._call("holdings", prefix)
        ]

    def heartbeat(self, worker: str) -> None:
        """Count this worker as live for the length of a lease."""
        self._call("heartbeat", worker, self._lease)

    def sign_off(self, worker: str) -> None:
        self._call("heartbeat", worker, 0)

    def live_workers(self) -> list[str]:
        """Those that can take work. Only a primary answers."""
        return [name.decode() for name in self._call("live_workers")]


def _attempt(claim: Claim, seconds: float) -> tuple[str, int, str, int]:
    return claim.run_id, claim.attempt, claim.slot, round((claim.spent + seconds) * 1000)


def _stored(answer: Run | None) -> tuple[bytes, bytes]:
    """The figures are kept apart too, so that listing runs never loads a schedule."""
    if answer is None:
        return b"", b""
    return answer.progress.SerializeToString(), answer.SerializeToString()
