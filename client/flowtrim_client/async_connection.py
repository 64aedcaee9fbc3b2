"""The awaited transport: one asyncio channel, which carries out exchanges and watches."""

import asyncio
from collections.abc import AsyncGenerator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from flowtrim_client.connection import rpcs_of
from flowtrim_client.endpoint import Endpoint, Retries
from flowtrim_client.errors import ServiceError
from flowtrim_client.exchanges import Exchange, NextChange
from flowtrim_client.runs import Batch
from flowtrim_client.watching import Watch

Result = TypeVar("Result")


class AsyncConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._channel: grpc.aio.Channel | None = None
        self._rpcs: dict[str, Any] = {}

    async def close(self) -> None:
        self._endpoint.closed = True
        if self._channel:
            await self._channel.close()

    async def run(self, exchange: Exchange[Result]) -> Result:
        watch, changes = None, None
        try:
            step = next(exchange)
            while True:
                try:
                    if isinstance(step, NextChange):
                        watch = watch or Watch(self._endpoint, step.batch_id)
                        changes = changes or self.follow(watch, step.timeout)
                        response = await anext(changes, None)
                    else:
                        response = await self._call(step)
                except (Exception, asyncio.CancelledError) as error:
                    changes = None if isinstance(step, NextChange) else changes
                    step = exchange.throw(error)
                else:
                    step = exchange.send(response)
        except StopIteration as end:
            result: Result = end.value
            return result
        finally:
            if changes:
                await changes.aclose()

    async def follow(self, watch: Watch, timeout: float | None) -> AsyncGenerator[Batch, None]:
        """The changes until the batch ends. After a TimeoutError it may be followed further."""
        watch.limit_to(timeout)
        while True:
            request = watch.resume()
            stream = self._start(request, watch.seconds_left)
            try:
                async for response in stream:
                    if batch := watch.accept(response):
                        yield batch
                return
            except grpc.RpcError as error:
                await asyncio.sleep(watch.pause_after(error))
            finally:
                stream.cancel()

    async def _call(self, request: Message) -> Any:
        retries = Retries(self._endpoint)
        while True:
            try:
                response = await self._start(request, self._endpoint.timeout)
            except grpc.RpcError as error:
                await asyncio.sleep(retries.pause_after(error))
            else:
                self._endpoint.answered = True
                return response

    def _start(self, request: Message, timeout: float | None) -> Any:
        """A channel belongs to the event loop that is running, so the first call opens it."""
        endpoint = self._endpoint
        if endpoint.closed:
            raise ServiceError("the client is closed", grpc.StatusCode.CANCELLED)
        if self._channel is None:
            address, credentials, options = endpoint.address, endpoint.credentials, endpoint.options
            if credentials:
                self._channel = grpc.aio.secure_channel(address, credentials, options)
            else:
                self._channel = grpc.aio.insecure_channel(address, options)
            self._rpcs = rpcs_of(self._channel)
        rpc = self._rpcs[request.DESCRIPTOR.name]
        return rpc(request, metadata=endpoint.metadata, timeout=timeout)
