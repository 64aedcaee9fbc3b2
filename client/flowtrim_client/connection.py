"""The blocking transport: one channel, which carries out exchanges and watches."""

import time
from collections.abc import Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from flowtrim_client.endpoint import Endpoint, Retries
from flowtrim_client.exchanges import Exchange
from flowtrim_client.runs import Batch
from flowtrim_client.watching import Watch

Result = TypeVar("Result")


class Connection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        address, credentials, options = endpoint.address, endpoint.credentials, endpoint.options
        if credentials:
            self._channel = grpc.secure_channel(address, credentials, options)
        else:
            self._channel = grpc.insecure_channel(address, options)
        self._rpcs = vars(PlannerServiceStub(self._channel)) | vars(RunServiceStub(self._channel))

    def close(self) -> None:
        self._endpoint.closed = True
        self._channel.close()

    def run(self, exchange: Exchange[Result]) -> Result:
        try:
            request = next(exchange)
            while True:
                try:
                    response = self._call(request)
                except Exception as error:
                    request = exchange.throw(error)
                else:
                    request = exchange.send(response)
        except StopIteration as end:
            result: Result = end.value
            return result

    def follow(self, watch: Watch, timeout: float | None) -> Iterator[Batch]:
        """The changes until the batch ends. After a TimeoutError it may be followed further."""
        watch.limit_to(timeout)
        while True:
            stream = self._rpcs["WatchBatch"](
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
        endpoint, rpc = self._endpoint, self._rpcs[request.DESCRIPTOR.name.removesuffix("Request")]
        retries = Retries(endpoint)
        while True:
            try:
                response = rpc(request, metadata=endpoint.metadata, timeout=endpoint.timeout)
            except grpc.RpcError as error:
                time.sleep(retries.pause_after(error))
            else:
                endpoint.answered = True
                return response
