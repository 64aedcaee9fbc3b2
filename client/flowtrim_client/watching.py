"""Where a watch has got to, and what to do when its stream breaks. It never waits."""

import math
import time

import grpc

from flowtrim_api.v1.run_service_pb2 import WatchBatchRequest, WatchBatchResponse
from flowtrim_client.endpoint import Endpoint, Retries
from flowtrim_client.errors import about_batch
from flowtrim_client.runs import Batch, batch_from_proto

_DEADLINE_SLACK_SECONDS = 0.25
"""A deadline that passes within this of the caller's is the caller's; any other is a gateway's."""


class Watch:
    def __init__(self, endpoint: Endpoint, batch_id: str) -> None:
        self._endpoint = endpoint
        self._request = WatchBatchRequest(batch_id=batch_id)
        self._retries = Retries(endpoint)
        self._until = math.inf
        self._resumed = False

    def limit_to(self, timeout: float | None) -> None:
        self._until = math.inf if timeout is None else time.monotonic() + timeout

    @property
    def seconds_left(self) -> float | None:
        return None if self._until == math.inf else self._until - time.monotonic()

    def resume(self) -> WatchBatchRequest:
        """The request for a new stream."""
        self._resumed = True
        return self._request

    def accept(self, response: WatchBatchResponse) -> Batch | None:
        """The batch to report, or None for a heartbeat."""
        self._request.resume_token = response.resume_token
        self._endpoint.answered, self._retries = True, Retries(self._endpoint)
        first, self._resumed = self._resumed, False
        news = first or response.batch.runs or response.batch.HasField("end_time")
        return batch_from_proto(response.batch) if news else None

    def pause_after(self, error: grpc.RpcError) -> float:
        """Seconds until the next stream. Raises TimeoutError or ServiceError instead."""
        batch_id, left = self._request.batch_id, self._until - time.monotonic()
        with about_batch(batch_id):
            if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                return max(0, min(left, self._retries.pause_after(error)))
            if left > _DEADLINE_SLACK_SECONDS:
                return min(left, self._retries.pause_in_outage(error))
        raise TimeoutError(f"batch {batch_id} has not ended yet") from None
