"""Finds out before anything starts whether a port is free, and later whether it is served."""

import errno
import socket

from flowtrim_cli.launcher.errors import CannotStart
from flowtrim_service.settings import LOOPBACK_FOR


def free_port(host: str, port: int, flag: str) -> int:
    """The port itself, or for 0 one that is free. Raises CannotStart, naming the flag to change."""
    try:
        family, *_, place = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(family) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(place)
            return int(trial.getsockname()[1])
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise CannotStart(
                f"port {port} is already in use on {host}: "
                f"stop what uses it, or choose another with {flag}"
            ) from error
        raise CannotStart(f"cannot listen on port {port} of {host}: {error}") from error


def is_served(host: str, port: int) -> bool:
    try:
        socket.create_connection((LOOPBACK_FOR.get(host, host), port), timeout=1).close()
    except OSError:
        return False
    return True
