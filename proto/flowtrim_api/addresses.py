"""Which hosts are this one. Both ends of a call treat those differently."""

import ipaddress
from contextlib import suppress

NO_PROXY = ("grpc.enable_http_proxy", 0)
"""A channel option. Without it gRPC sends even loopback to the proxy that `http_proxy` names."""


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
