"""The Lua scripts that hold the store's rules, and how Redis is reached to run them."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import OutOfMemoryError
from redis.retry import Retry

from flowtrim_api.formats import NEWEST_FORMAT
from flowtrim_worker.errors import (
    Conflict,
    Full,
    LoginRefused,
    NotEnded,
    NotFound,
    StoreError,
    Unavailable,
)

PREFIX = "flowtrim:v1:"
"""Starts the keys of format 1, and those that all formats share."""

# RESP2 is what every supported server speaks, and gives the scripts' replies one shape.
CONNECTION_OPTIONS: dict[str, Any] = {
    "socket_connect_timeout": 2,
    "socket_timeout": 5,
    "protocol": 2,
}

_DISPATCH = "return operations[ARGV[1]](unpack(ARGV, 2))"

_REFUSALS: dict[str, tuple[type[StoreError], str]] = {
    "not_found": (NotFound, "no such batch or run: the id is unknown or has expired"),
    "conflict": (Conflict, "this request_id was already used for different runs"),
    "not_ended": (NotEnded, "the batch has not ended: cancel it or wait for it first"),
    "queue_full": (Full, "too many runs are waiting (FLOWTRIM_MAX_WAITING_RUNS): try again later"),
}


def source(name: str) -> str:
    """The whole script for the operations in `lua/<name>.lua`."""
    folder = files(__package__) / "lua"
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("records", name)]
    return "\n".join([f"local NEWEST_FORMAT = {NEWEST_FORMAT}", *parts, _DISPATCH])


def connect(url: str) -> redis.Redis:
    """A blocking client that fails at once, leaving it to its caller when to try again."""
    return redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), **CONNECTION_OPTIONS)


def refusal(reason: str) -> StoreError:
    kind, message = _REFUSALS[reason]
    return kind(message)


@contextmanager
def store_errors() -> Iterator[None]:
    """Turn whatever Redis raises into a StoreError that names no address or password."""
    try:
        yield
    except OutOfMemoryError as error:
        raise Full("the run store is out of memory: delete batches or give Redis more") from error
    except redis.AuthenticationError as error:
        raise LoginRefused("the run store (Redis) refused the user name or password") from error
    except redis.ResponseError as error:
        text = str(error)
        if text.startswith("FLOWTRIM "):
            raise refusal(text.split()[1]) from None
        if "OOM command not allowed" in text:  # Redis 6 wraps errors raised within a script.
            raise Full("the run store is out of memory") from error
        raise Unavailable(f"the run store (Redis) cannot serve: {text[:200]}") from error
    except (redis.RedisError, OSError) as error:
        raise Unavailable("the run store (Redis) cannot be reached") from error
