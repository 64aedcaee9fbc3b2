"""Keeps each port's connections within its share of the files that the process may open."""

import errno
import resource
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from flowtrim_service.errors import Busy

_WANTED_FILES = 65_536
_API_SHARE = 0.4
"""For gRPC, and as much for HTTP. The rest is for Redis, metrics, pipes and libraries."""
_CALLS_SHARE = 0.9
"""Of a port's connections. The rest can always make way for a health check."""


def raise_file_limit() -> None:
    """Many hosts start a process with 1,024 files, and allow it to ask for more."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < _WANTED_FILES:
        wanted = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def max_api_connections() -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return int(_API_SHARE * (_WANTED_FILES if files == resource.RLIM_INFINITY else files))


class Connections:
    """At the limit, a new connection replaces the one that has been longest without a call."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._open: dict[int, socket.socket] = {}
        """By file number, the longest idle first. Some may have been closed since."""
        self._calling: set[int] = set()

    def accept(self, listener: socket.socket) -> tuple[socket.socket, Any]:
        """Raises BlockingIOError after ending a connection, so that its owner can close it."""
        if len(self._open) >= self._most:
            self._open = {file: each for file, each in self._open.items() if each.fileno() >= 0}
        if len(self._open) >= self._most:
            idlest = next(file for file in self._open if file not in self._calling)
            with suppress(OSError):
                self._open.pop(idlest).shutdown(socket.SHUT_RDWR)
            raise BlockingIOError
        connection, peer = socket.socket.accept(listener)
        self._open.pop(connection.fileno(), None)
        self._open[connection.fileno()] = connection
        return connection, peer

    @contextmanager
    def calling(self, file: int) -> Iterator[None]:
        """Keeps a connection from being replaced. Raises Busy."""
        if len(self._calling) >= int(_CALLS_SHARE * self._most):
            raise Busy("the service has too many calls open: try again later")
        self._calling.add(file)
        try:
            yield
        finally:
            self._calling.discard(file)
            if file in self._open:
                self._open[file] = self._open.pop(file)

    def listen(self, host: str, port: int) -> list[socket.socket]:
        """A socket on each of the host's addresses, for a server that calls their `accept`."""
        connections = self

        class Listener(socket.socket):
            def accept(self) -> tuple[socket.socket, Any]:
                return connections.accept(self)

        listeners: list[socket.socket] = []
        failure = OSError()
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        for family, *_, address in dict.fromkeys(found):
            try:
                # As for gRPC, "::" takes in IPv4 too.
                bound = socket.create_server(address, family=family, dualstack_ipv6=host == "::")
                listeners.append(Listener(fileno=bound.detach()))
            except OSError as error:
                # A name may have an address of a family that this host lacks.
                if error.errno not in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL):
                    raise
                failure = error
        if not listeners:
            raise failure
        return listeners
