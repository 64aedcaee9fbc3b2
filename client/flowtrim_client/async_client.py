"""The client for asyncio."""

from collections.abc import AsyncGenerator, Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from flowtrim_client import exchanges, verbs
from flowtrim_client.async_connection import AsyncConnection
from flowtrim_client.base import BaseClient, describe_as
from flowtrim_client.exchanges import Exchange
from flowtrim_client.runs import Batch
from flowtrim_client.watching import Watch

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _awaited(
    verb: Callable[Arguments, Exchange[Result]],
) -> Callable[Concatenate["AsyncClient", Arguments], Coroutine[Any, Any, Result]]:
    async def method(
        self: "AsyncClient", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        return await self._connection.run(verb(*args, **kwargs))

    describe_as(method, verb)
    return method


class AsyncClient(BaseClient):
    """`Client` with its verbs awaited: the same arguments, answers and errors.

    The tasks of one event loop may share it; close it, or use `async with`. Cancelling a task in
    `solve`, `curve` or `quote` cancels its run. `on_progress` and `should_stop` are plain
    functions.
    """

    def _connect(self) -> None:
        self._connection = AsyncConnection(self._endpoint)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connection. Submitted runs go on."""
        await self._connection.close()

    bounds = _awaited(verbs.bounds)
    compress = _awaited(verbs.compress)
    sequence_curve = _awaited(verbs.sequence_curve)
    check = _awaited(verbs.check)
    advance = _awaited(verbs.advance)
    solve = _awaited(verbs.solve)
    curve = _awaited(verbs.curve)
    quote = _awaited(verbs.quote)
    submit = _awaited(verbs.submit)
    get_batch = _awaited(verbs.get_batch)
    wait = _awaited(verbs.wait)
    get_run = _awaited(verbs.get_run)
    get = _awaited(verbs.get)
    cancel = _awaited(verbs.cancel)
    delete = _awaited(verbs.delete)

    async def list_batches(self) -> AsyncGenerator[Batch, None]:
        """As `Client.list_batches`, for `async for`."""
        page_token = ""
        while True:
            batches, page_token = await self._connection.run(exchanges.list_batches(page_token))
            for batch in batches:
                yield batch
            if not page_token:
                return

    def watch(self, batch_id: str, *, timeout: float | None = None) -> AsyncGenerator[Batch, None]:
        """As `Client.watch`, for `async for`."""
        return self._connection.follow(Watch(self._endpoint, batch_id), timeout)
