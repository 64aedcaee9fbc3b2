"""The blocking transport: one channel, which carries out exchanges and watches."""

import time
from collections.abc import Generator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from flowtrim_client.endpoint import Endpoint, Retries
from flowtrim_client.exchanges import Exchange, NextChange
from flowtrim_client.runs import Batch
from flowtrim_client.watching import Watch

Result = TypeVar("Result")


def rpcs_of(channel: Any) -> dict[str, Any]:
    """Each RPC, by the name of its request."""
    stubs = vars(PlannerServiceStub(channel)) | vars(RunServiceStub(channel))
    return {f"{name}Request": rpc for name, rpc in stubs.items()}


class Connection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        address, credentials, options = endpoint.address, endpoint.credentials, endpoint.options
        if credentials:
            self._channel = grpc.secure_channel(address, credentials, options)
        else:
            self._channel = grpc.insecure_channel(address, options)
        self._rpcs = rpcs_of(self._channel)

    def close(self) -> None:
        self._endpoint.closed = True
        self._channel.close()

    def run(self, exchange: Exchange[Result]) -> Result:
        watch, changes = None, None
        try:
            step = next(exchange)
            while True:
                try:
                    if isinstance(step, NextChange):
                        watch = watch or Watch(self._endpoint, step.batch_id)
                        changes = changes or self.follow(watch, step.timeout)
                        response = next(changes, None)
                    else:
                        response = self._call(step)
                except BaseException as error:  # Ctrl-C too, so that a run can be cancelled.
                    changes = None if isinstance(step, NextChange) else changes
                    step = exchange.throw(error)
                else:
                    step = exchange.send(response)
        except StopIteration as end:
            result: Result = end.value
            return result
        finally:
            if changes:
                changes.close()

    def follow(self, watch: Watch, timeout: float | None) -> Generator[Batch, None, None]:
        """The changes until the batch ends. After a TimeoutError it may be followed further."""
        watch.limit_to(timeout)
        while True:
            stream = self._rpcs["WatchBatchRequest"](
                watch.resume(), metadata=self._endpoint.metadata, timeout=watch.seconds_left
            )
            try:
                yield from filter(None, map(watch.accept, stream))
                return
            except grpc.RpcError as error:
                time.sleep(watch.pause_after(error))
            finally:
                stream.cancel()

    def _call(self, request: Message) -> Any:
        """Every RPC is safe to repeat, given that a submit has its request id."""
        endpoint, rpc = self._endpoint, self._rpcs[request.DESCRIPTOR.name]
        retries = Retries(endpoint)
        while True:
            try:
                response = rpc(request, metadata=endpoint.metadata, timeout=endpoint.timeout)
            except grpc.RpcError as error:
                time.sleep(retries.pause_after(error))
            else:
                endpoint.answered = True
                return response
