"""Keeps web pages from calling a service that has no tokens.

A page can send JSON to another site only with the consent of CORS, which is never given. It can
still pass for the same site, by having its own name resolve to this host: the Host shows that.
"""

import ipaddress
import re
from collections.abc import Mapping

from grpc import StatusCode

from flowtrim.model.errors import show
from flowtrim_api.addresses import is_loopback
from flowtrim_service.gate import Refusal
from flowtrim_service.settings import Settings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::\d*)?")


def refuse_web_pages(settings: Settings, headers: Mapping[str, str]) -> None:
    """Raises Refusal. With tokens there is no need, since a page has none."""
    if settings.tokens:
        return
    if not _is_ours(settings, host := headers.get("Host", "")):
        raise Refusal(
            StatusCode.PERMISSION_DENIED,
            f"the Host {show(host)} is not known as this service's: "
            "list its name in FLOWTRIM_HTTP_HOSTS, or give the service tokens",
        )
    if "Origin" in headers:
        message = "a service without tokens takes no call from a web page, which an Origin marks"
        raise Refusal(StatusCode.PERMISSION_DENIED, message)


def _is_ours(settings: Settings, host: str) -> bool:
    if not (match := _HOST.fullmatch(host.lower())):
        return False
    name = match[1] or match[2]
    if is_loopback(name) or name == settings.host.lower() or name in settings.http_hosts:
        return True
    try:
        ipaddress.ip_address(name)  # Unlike a name, an address cannot be made to lead elsewhere.
    except ValueError:
        return False
    return not settings.on_loopback
