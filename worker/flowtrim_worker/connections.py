"""Connections to the primary Redis, at a fixed address or wherever its Sentinels say it is."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import redis
import redis.asyncio
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.retry import Retry

from flowtrim_worker import redis_url
from flowtrim_worker.long_transfers import AsyncLongTransfers, LongTransfers
from flowtrim_worker.sentinels import Address, Primary, primary_of

TIMEOUT_SECONDS = 5
"""Of silence in a write or a reply. Only this finds a connection that was dropped silently."""

# RESP2 is what every supported server speaks, and gives the scripts' replies one shape.
_DEFAULTS = {"socket_connect_timeout": 2, "socket_timeout": TIMEOUT_SECONDS, "protocol": 2}
_CLASS_NAMES = {"tcp": "Connection", "tls": "SSLConnection", "unix": "UnixDomainSocketConnection"}


def pool_options(url: str) -> dict[str, Any]:
    """For a pool whose connections fail at once, leaving it to the caller when to try again."""
    return _options(url, redis, Retry, LongTransfers, _Following)


def async_pool_options(url: str) -> dict[str, Any]:
    return _options(url, redis.asyncio, AsyncRetry, AsyncLongTransfers, _AsyncFollowing)


@asynccontextmanager
async def same_primary(url: str) -> AsyncIterator[None]:
    """Raises a RedisError if Sentinels began to replace the primary before the block had ended."""
    if (primary := primary_of(url)) is None:
        yield
        return
    before = await _current_address(primary)
    yield
    await asyncio.to_thread(primary.ask)
    _require_same(before, primary.address)


def _options(
    url: str, package: Any, retry: type, transfers: type, following: type
) -> dict[str, Any]:
    parsed = redis_url.parse(url)
    connection = getattr(package, _CLASS_NAMES[parsed.kind])
    connection = type(connection.__name__, (transfers, connection), {})
    if primary := primary_of(url):
        connection = type(connection.__name__, (following, connection), {"primary": primary})
    retries = retry(NoBackoff(), 0)
    return {**_DEFAULTS, "retry": retries, **parsed.options, "connection_class": connection}


class _Following:
    """Makes a connection class go to the present primary, and send nothing to a former one."""

    primary: Primary
    is_connected: bool

    def _connect(self) -> Any:
        self.host, self.port = self._current_address()
        return super()._connect()  # type: ignore[misc]

    def send_packed_command(self, *args: Any, **kwargs: Any) -> None:
        if self.is_connected:
            _require_same((self.host, self.port), self._current_address())
        super().send_packed_command(*args, **kwargs)  # type: ignore[misc]

    def _current_address(self) -> Address:
        if self.primary.stale:
            self.primary.ask()
        return self.primary.address


class _AsyncFollowing:
    primary: Primary
    is_connected: bool

    async def _connect(self) -> None:
        self.host, self.port = await _current_address(self.primary)
        await super()._connect()  # type: ignore[misc]

    async def send_packed_command(self, *args: Any, **kwargs: Any) -> None:
        if self.is_connected:
            _require_same((self.host, self.port), await _current_address(self.primary))
        await super().send_packed_command(*args, **kwargs)  # type: ignore[misc]


async def _current_address(primary: Primary) -> Address:
    if primary.stale:
        await asyncio.to_thread(primary.ask)
    return primary.address


def _require_same(used: Address, primary: Address) -> None:
    if used != primary:
        raise redis.ConnectionError("the Sentinels have named another primary")
