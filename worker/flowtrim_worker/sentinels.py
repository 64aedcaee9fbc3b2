"""Where the Sentinels say the primary is.

redis-py asks one Sentinel, and only when it connects. But a primary that Sentinels replace while it
lives takes writes for some ten seconds more, and loses them all, and at first only the Sentinel
that leads the failover knows of it. So all are asked, and often.
"""

import os
import time
from functools import cache
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError
from redis.utils import str_if_bytes

from flowtrim_worker import redis_url
from flowtrim_worker.redis_url import RedisUrl

Address = tuple[str, int]

_ASK_EVERY_SECONDS = 0.25
_TIMEOUT_SECONDS = 0.5
_REST_SECONDS = 10.0
"""A Sentinel that hangs is left out for this long, so that it takes little of a caller's time."""
_PROMOTING = ("select_slave", "send_slaveof_noone", "wait_promotion")
"""The states of a failover in which the next primary is not yet known."""


class _Opinion(NamedTuple):
    epoch: int
    """Rises with each failover."""
    promoting: bool
    address: Address


class Primary:
    """What was last heard, which holds while no Sentinel answers."""

    def __init__(self, url: RedisUrl) -> None:
        self._url = url
        self._latest: _Opinion | None = None
        self._resting_until: dict[Address, float] = {}
        self._next_question = 0.0
        self._failure = ""
        self._connect()
        os.register_at_fork(after_in_child=self._connect)  # A thread may hold a client's locks.

    @property
    def stale(self) -> bool:
        return self._latest is None or time.monotonic() >= self._next_question

    @property
    def address(self) -> Address:
        """Raises MasterNotFoundError if there is none to write to."""
        if self._latest is None:
            raise MasterNotFoundError(f"no Sentinel answers: {self._failure}")
        if self._latest.promoting:
            raise MasterNotFoundError("the Sentinels are choosing a primary")
        return self._latest.address

    def ask(self) -> None:
        """Until a Sentinel has answered, raises their refusal of the password or of the name."""
        self._next_question = time.monotonic() + _ASK_EVERY_SECONDS
        opinions, refusal = [], None
        for sentinel, client in self._clients.items():
            try:
                if time.monotonic() >= self._resting_until.get(sentinel, 0):
                    opinions.append(_opinion(client, self._url.primary_name))
            except redis.TimeoutError as error:
                self._failure = self._failure or str(error)
                self._resting_until[sentinel] = time.monotonic() + _REST_SECONDS
            except (redis.AuthenticationError, redis.ResponseError) as error:
                refusal = error
            except redis.ConnectionError as error:
                # One Sentinel that is down must not hide that the others are not trusted.
                if "[SSL" in str(error) or "[SSL" not in self._failure:
                    self._failure = str(error)
        if opinions:
            self._latest = max(opinions)
        elif self._latest:
            self._latest = self._latest._replace(promoting=False)
        elif refusal:
            raise refusal

    def _connect(self) -> None:
        url = self._url
        options = {
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "retry": Retry(NoBackoff(), 0),
            "protocol": 2,
            "ssl": url.kind == "tls",
            **{name: value for name, value in url.options.items() if name.startswith("ssl_")},
            **url.sentinel_login,
        }
        self._clients = {sentinel: redis.Redis(*sentinel, **options) for sentinel in url.sentinels}


@cache
def primary_of(url: str) -> Primary | None:
    """None if the URL names no Sentinels. A process has one, so a new pool needs no Sentinel."""
    parsed = redis_url.parse(url)
    return Primary(parsed) if parsed.sentinels else None


def _opinion(sentinel: Any, name: str) -> _Opinion:
    state = sentinel.sentinel_master(name)
    host, port = sentinel.sentinel_get_master_addr_by_name(name)
    promoting = state.get("failover-state") in _PROMOTING
    return _Opinion(int(state["config-epoch"]), promoting, (str_if_bytes(host), int(port)))
