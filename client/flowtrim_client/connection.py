"""One channel to the service, and retries with exponential backoff."""

import random
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import grpc

from flowtrim import Fault, InvalidInput
from flowtrim_client.errors import translate

Response = TypeVar("Response")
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


class Connection:
    """Makes calls with the token, and repeats those that found the service unavailable."""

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
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._timeout = timeout
        self._retry_for = retry_for
        self._answered = False
        if credentials:
            self.channel = grpc.secure_channel(address, credentials, _CHANNEL_OPTIONS)
        else:
            self.channel = grpc.insecure_channel(address, _CHANNEL_OPTIONS)

    def call(self, method: Callable[..., Response], request: Any) -> Response:
        """The response. Every RPC is safe to repeat, given that a submit has its request id."""
        retries = self.retries()
        while True:
            try:
                response = method(request, metadata=self.metadata, timeout=self._timeout)
            except grpc.RpcError as error:
                retries.pause_or_raise(error)
            else:
                self._answered = True
                return response

    def retries(self, *, answered: bool = False) -> "Retries":
        """The retries for one outage."""
        if answered or self._answered:
            return Retries(self.address, self._retry_for)
        return Retries(self.address, min(self._retry_for, _FIRST_CONTACT_SECONDS))


class Retries:
    """Growing pauses through one outage, which starts at the first failure."""

    def __init__(self, address: str, seconds: float) -> None:
        self._address = address
        self._seconds = seconds
        self._give_up_at: float | None = None
        self._pause = _FIRST_PAUSE_SECONDS

    def pause_or_raise(self, error: grpc.RpcError) -> None:
        if self._give_up_at is None:
            self._give_up_at = time.monotonic() + self._seconds
        left = self._give_up_at - time.monotonic()
        if error.code() != grpc.StatusCode.UNAVAILABLE or left <= 0:
            raise translate(error, self._address) from None
        time.sleep(min(left, self._pause * random.uniform(0.5, 1.0)))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
