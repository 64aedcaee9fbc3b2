"""Whether the Redis user may do all that flowtrim does.

A script that is refused half-way is not undone, so this must be known before any is run.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from redis import Redis, ResponseError
from redis.exceptions import NoPermissionError

from flowtrim_api.formats import NEWEST_FORMAT
from flowtrim_worker.errors import Misconfigured
from flowtrim_worker.scripts import NOTHING, PREFIX, reconnecting

_ARGUMENTS_AFTER_A_KEY = {
    0: "DEL EXISTS HGETALL HLEN LLEN UNLINK ZCARD",
    1: "BRPOP HDEL HEXISTS HGET HMGET LPUSH SET ZREM ZSCORE",
    2: "HINCRBY HSET HSETNX LRANGE ZADD ZCOUNT ZRANGE ZRANGEBYSCORE ZREMRANGEBYSCORE "
    "ZREVRANGEBYSCORE",
}


def check_permissions(redis: Redis, replicas: int = 0) -> None:
    """Raises Misconfigured, naming each ACL rule that is missing, or another StoreError."""
    with reconnecting(redis):
        missing = sorted(set(_missing_rules(redis, trial_commands(replicas))))
    if missing:
        raise Misconfigured(
            "the user of the run store (Redis) lacks permissions: "
            f"add them with ACL SETUSER NAME {' '.join(missing)}"
        )


def trial_commands(replicas: int) -> list[tuple[str, ...]]:
    """One of each command that the store and the tickets need."""
    commands = [
        (name, NOTHING, *["0"] * count)
        for count, names in _ARGUMENTS_AFTER_A_KEY.items()
        for name in names.split()
    ]
    commands += [("DEL", f"flowtrim:v{n}:nothing") for n in range(2, NEWEST_FORMAT + 1)]
    commands += [("PING",), ("TIME",), ("EVALSHA", "0", "0"), ("SCRIPT LOAD", "")]
    commands += [("SUBSCRIBE", PREFIX + "changed"), ("PUBLISH", PREFIX + "changed", "")]
    if replicas:
        commands += [("SCRIPT EXISTS", "0"), ("PUBLISH", PREFIX + "confirm", "")]
        commands += [("WAIT", "0", "0")]
    return commands


def _missing_rules(redis: Redis, commands: list[tuple[str, ...]]) -> Iterator[str]:
    """Redis checks a command's permissions as it joins a transaction, which is then discarded."""
    connection: Any = redis.connection_pool.get_connection()
    try:
        connection.send_command("MULTI")
        try:
            connection.read_response()
        except NoPermissionError:
            return  # Such a user may have all that it needs, and there is no way to tell.
        connection.send_packed_command(connection.pack_commands([*commands, ("DISCARD",)]))
        for name, *_ in commands:
            with suppress(ResponseError):  # A full Redis, or a replica: the command is allowed.
                try:
                    connection.read_response()
                except NoPermissionError as error:
                    yield _rule(name, str(error))
        try:
            connection.read_response()
        except ResponseError:
            connection.disconnect()  # That ends the transaction too.
    except BaseException:
        connection.disconnect()
        raise
    finally:
        redis.connection_pool.release(connection)


def _rule(command: str, refusal: str) -> str:
    if "to run the" in refusal:
        return "+" + command.lower().replace(" ", "|")
    return "&flowtrim:*" if command in ("SUBSCRIBE", "PUBLISH") else "~flowtrim:*"
