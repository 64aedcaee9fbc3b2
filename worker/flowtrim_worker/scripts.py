"""The Lua scripts that hold the store's rules, and how they are run."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio
from redis.exceptions import NoPermissionError, OutOfMemoryError
from redis.sentinel import MasterNotFoundError

from flowtrim_api.formats import NEWEST_FORMAT
from flowtrim_worker.connections import pool_options
from flowtrim_worker.errors import (
    Conflict,
    Full,
    Misconfigured,
    NotEnded,
    NotFound,
    StoreError,
    Unavailable,
)

PREFIX = "flowtrim:v1:"
"""Starts the keys of format 1, and those that all formats share."""
NOTHING = PREFIX + "nothing"
"""A key that never exists. Deleting it changes nothing, but only a primary agrees to."""

Argument = str | bytes | int

_DISPATCH = "return operations[ARGV[1]](unpack(ARGV, 2))"
_CONFIRM_MILLISECONDS = 2000
"""The wait for replicas, which must end before the connection's own timeout."""

_REFUSALS: dict[str, tuple[type[StoreError], str]] = {
    "not_found": (NotFound, "no such batch or run: the id is unknown or has expired"),
    "conflict": (Conflict, "this request_id was already used for different runs"),
    "not_ended": (NotEnded, "the batch has not ended: cancel it or wait for it first"),
    "queue_full": (Full, "too many runs are waiting (FLOWTRIM_MAX_WAITING_RUNS): try again later"),
    "tenant_full": (
        Full,
        "too many of your runs are waiting (FLOWTRIM_MAX_WAITING_RUNS_PER_TENANT): "
        "cancel some, or try again later",
    ),
}


def source(name: str) -> str:
    """The whole script for the operations in `lua/<name>.lua`."""
    folder = files(__package__) / "lua"
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("records", "damage", name)]
    return "\n".join([f"local NEWEST_FORMAT = {NEWEST_FORMAT}", *parts, _DISPATCH])


def connect(url: str) -> redis.Redis:
    """A blocking client that fails at once, leaving it to its caller when to try again."""
    return redis.Redis.from_pool(redis.ConnectionPool(**pool_options(url)))


class Script:
    """Runs the operations of one script. Raises StoreError.

    With `replicas`, a reply is given only once so many have all that it rests on.
    """

    def __init__(self, client: redis.Redis, name: str) -> None:
        self._client = client
        self._script = client.register_script(source(name))

    def __call__(self, *arguments: Argument, replicas: int = 0) -> Any:
        with reconnecting(self._client):
            if not replicas:
                return self._script(args=arguments)
            with self._client.pipeline(transaction=False) as pipeline:
                self._script(args=arguments, client=pipeline)
                _ask_replicas(pipeline, replicas)
                return _confirmed(pipeline.execute(raise_on_error=False), replicas)


class AsyncScript:
    """A Script for asyncio. It calls `on_break` whenever it drops its connections."""

    def __init__(
        self, client: redis.asyncio.Redis, name: str, on_break: Callable[[], None]
    ) -> None:
        self._client = client
        self._script = client.register_script(source(name))
        self._on_break = on_break

    async def __call__(self, *arguments: Argument, replicas: int = 0) -> Any:
        try:
            with store_errors():
                if not replicas:
                    return await self._script(args=arguments)
                async with self._client.pipeline(transaction=False) as pipeline:
                    await self._script(args=arguments, client=pipeline)
                    _ask_replicas(pipeline, replicas)
                    return _confirmed(await pipeline.execute(raise_on_error=False), replicas)
        except Unavailable:
            self._on_break()
            with suppress(redis.RedisError, OSError):
                await self._client.connection_pool.disconnect(inuse_connections=False)
            raise


def _ask_replicas(pipeline: Any, replicas: int) -> None:
    # WAIT covers the replication stream up to this connection's last write, and a script may only
    # have read. A message is replicated like a write, and costs no sync.
    pipeline.publish(PREFIX + "confirm", "")
    pipeline.wait(replicas, _CONFIRM_MILLISECONDS)


def _confirmed(replies: list[Any], replicas: int) -> Any:
    for reply in replies:
        if isinstance(reply, Exception):
            raise reply
    if replies[-1] < replicas:
        raise Unavailable(
            f"the run store (Redis) has {replies[-1]} replicas in step, "
            f"and needs {replicas} (FLOWTRIM_MIN_REPLICAS)"
        )
    return replies[0]


def refusal(reason: str) -> StoreError:
    kind, message = _REFUSALS[reason]
    return kind(message)


@contextmanager
def reconnecting(client: redis.Redis) -> Iterator[None]:
    """Raises as `store_errors` does, and drops all idle connections if Redis cannot serve.

    They lead to the same server, which may be a replica by now, or cut off without a word.
    """
    try:
        with store_errors():
            yield
    except Unavailable:
        client.connection_pool.disconnect(inuse_connections=False)
        raise


@contextmanager
def store_errors() -> Iterator[None]:
    """Turn whatever Redis raises into a StoreError that names no address or password."""
    try:
        yield
    except redis.AuthenticationError as error:
        raise Misconfigured("the run store (Redis) refused the user name or password") from error
    except NoPermissionError as error:
        raise Misconfigured(f"the run store (Redis) refused its user: {error}") from error
    except redis.ResponseError as error:
        text = str(error)
        if text.startswith("FLOWTRIM "):
            raise refusal(text.split()[1]) from None
        # Redis 6 wraps errors raised within a script.
        if isinstance(error, OutOfMemoryError) or "OOM command not allowed" in text:
            message = "the run store is out of memory: delete batches or give Redis more"
            raise Full(message) from error
        if re.search("ACL failure in script|The user executing the script can't", text):
            raise Misconfigured(f"the run store (Redis) refused its user: {text[:200]}") from error
        if "No such master" in text:
            raise Misconfigured("the Sentinels know no primary of that name") from error
        if "DB index is out of range" in text:
            raise Misconfigured("the run store (Redis) has no database of that number") from error
        raise Unavailable(f"the run store (Redis) cannot serve: {text[:200]}") from error
    except MasterNotFoundError as error:
        message = "the Sentinels cannot be reached, or are choosing a primary"
        raise Unavailable(message + _tls_cause(error)) from error
    except (redis.RedisError, OSError) as error:
        raise Unavailable("the run store (Redis) cannot be reached" + _tls_cause(error)) from error


def _tls_cause(error: Exception) -> str:
    """OpenSSL's name for the failure. redis-py keeps only the text, which also has the address."""
    if not (match := re.search(r"\[SSL: (\w+)\]", str(error))):
        return ""
    if match[1] == "CERTIFICATE_VERIFY_FAILED":
        return ": the certificate is not trusted, has expired or names another host (ssl_ca_certs)"
    return f": TLS failed with {match[1]}"
