"""The scripts' replies, as the API's messages."""

import json
from collections.abc import Sequence
from typing import Any

from flowtrim_api.v1.model_pb2 import STOP_REASON_CANCELLED
from flowtrim_api.v1.run_service_pb2 import RUN_STATE_CANCELLED, Batch, Run, RunRequest, RunState

STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_STATE_NUMBERS = {state: RunState.Value(f"RUN_STATE_{state.upper()}") for state in STATES}


def hash_fields(reply: list[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2], strict=True)}


def batch_from(view: list[Any]) -> Batch:
    batch_id, stored, runs = view
    fields = hash_fields(stored)
    batch = Batch(id=batch_id.decode())
    for state in STATES:
        setattr(batch, state, int(fields.get(state, 0)))
    batch.submit_time.FromMilliseconds(int(fields["submitted"]))
    if "ended" in fields:
        batch.end_time.FromMilliseconds(int(fields["ended"]))
    batch.runs.extend(run_from(batch.id, run) for run in runs)
    return batch


def submitted_batch_from(view: list[Any], labels: Sequence[str]) -> Batch:
    """The reply to a submit, which lists the runs only if they were submitted before."""
    batch = batch_from(view)
    if not batch.runs:
        batch.runs.extend(
            run_from(batch.id, [index, label.encode(), b"", b""])
            for index, label in enumerate(labels)
        )
    return batch


def batch_size(batch: Batch) -> int:
    return sum(getattr(batch, state) for state in STATES)


def run_from(batch_id: str, view: list[Any], answer: bytes = b"", request: bytes = b"") -> Run:
    index, label, stored, progress = view
    record = json.loads(stored) if stored else {}
    run = Run(
        id=f"{batch_id}-{int(index)}",
        batch_id=batch_id,
        label=label.decode(),
        state=_STATE_NUMBERS[record.get("state", "queued")],
        attempts=record.get("attempts", 0),
        error=record.get("error", ""),
    )
    if record.get("state") == "running" and record.get("compiling") == run.attempts:
        run.compiling = True
    if "started" in record:
        run.start_time.FromMilliseconds(int(record["started"]))
    if "ended" in record:
        run.end_time.FromMilliseconds(int(record["ended"]))
    if progress:
        run.progress.ParseFromString(progress)
    run.MergeFromString(answer)
    if request:
        run.instance.CopyFrom(RunRequest.FromString(request).instance)
    if run.state == RUN_STATE_CANCELLED:
        # The answer may have been stored before the cancel, by a worker that has since gone.
        for name in ("solution", "curve", "quote"):
            if run.HasField(name):
                getattr(run, name).stop_reason = STOP_REASON_CANCELLED
    return run
