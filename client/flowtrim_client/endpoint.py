"""How to reach one service, and how long to keep trying. It opens no channel and never waits."""

import os
import random
import re
import time
from os import PathLike
from pathlib import Path

import grpc

from flowtrim import Fault, InvalidInput
from flowtrim_api.addresses import NO_PROXY, is_loopback
from flowtrim_client.errors import is_outage, translate, unavailable

File = str | PathLike[str]

_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0
"""Pauses double between these: a brief outage costs little, and a long one few calls."""
_FIRST_CONTACT_SECONDS = 2.0
"""The most to retry an address that has never answered, which is most likely wrong."""
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # Without pings, a watch would wait for ever on a connection that died silently.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default gRPC backs off for up to two minutes, and shares that wait between channels.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
]
_PROXY_VARIABLES = ("grpc_proxy", "https_proxy", "http_proxy")
"""gRPC follows the first that is set."""
_ADDRESS = re.compile(r"(?:(?:dns|ipv4|ipv6):(?://[^/]*/)?)?(?:\[(.*)\]|([^:]*))(?::\w*)?")


class Endpoint:
    """Raises InvalidInput."""

    def __init__(
        self,
        address: str,
        token: str | None,
        credentials: grpc.ChannelCredentials | None,
        timeout: float,
        retry_for: float,
    ) -> None:
        if token and not (token.isascii() and token.isprintable()):
            raise InvalidInput(Fault("token", "must be printable ASCII, on one line"))
        self.address = address
        self.credentials = credentials
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.timeout = timeout
        self.retry_for = retry_for
        self.answered = False
        self.closed = False
        local = _is_on_this_host(address)
        self.options = [*_CHANNEL_OPTIONS, NO_PROXY] if local else _CHANNEL_OPTIONS
        self.name = f"the flowtrim service at {address}{'' if local else _proxy_note()}"
        """For errors."""


class Retries:
    """Growing pauses through one outage, which starts at the first failure."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._since: float | None = None
        self._pause = _FIRST_PAUSE_SECONDS

    def pause_after(self, error: grpc.RpcError) -> float:
        """Seconds until the next try. Raises the caller's error if there is to be none."""
        if self._endpoint.closed or not is_outage(error):
            raise translate(error, self._endpoint.name) from None
        return self.pause_in_outage(error)

    def pause_in_outage(self, error: grpc.RpcError) -> float:
        """The same, for an error that is known to be worth another try."""
        now, seconds = time.monotonic(), self._endpoint.retry_for
        if self._since is None:
            self._since = now
        if not self._endpoint.answered:
            seconds = min(seconds, _FIRST_CONTACT_SECONDS)
        if (left := self._since + seconds - now) <= 0:
            raise unavailable(error, self._endpoint.name) from None
        pause, self._pause = self._pause, min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        return min(left, pause * random.uniform(0.5, 1.0))


def tls_credentials(
    ca: File | None, cert: File | None, key: File | None
) -> grpc.ChannelCredentials:
    if (cert is None) != (key is None):
        raise InvalidInput(Fault("tls_cert", "must be given together with tls_key"))
    return grpc.ssl_channel_credentials(
        _read("tls_ca", ca), _read("tls_key", key), _read("tls_cert", cert)
    )


def _read(field: str, file: File | None) -> bytes | None:
    try:
        return None if file is None else Path(file).read_bytes()
    except OSError as error:
        raise InvalidInput(Fault(field, f"cannot be read: {error.strerror}", str(file))) from None


def _is_on_this_host(address: str) -> bool:
    if address.startswith(("unix:", "unix-abstract:")):
        return True
    match = _ADDRESS.fullmatch(address.lower())
    host = (match[1] or match[2] or "") if match else address
    # A service that listens on every address announces itself by one of these two.
    return is_loopback(host) or host in ("0.0.0.0", "::")


def _proxy_note() -> str:
    """It leaves out the proxy's URL, which may hold a password."""
    name = next((name for name in _PROXY_VARIABLES if name in os.environ), "")
    if not os.environ.get(name):
        return ""
    return f" (through the proxy in {name}, unless no_proxy lists the host)"
