"""Who may call: bearer tokens that name a tenant, and TLS."""

import hashlib
import logging
import ssl
from collections.abc import Mapping

import grpc

from flowtrim_service.settings import Settings

logger = logging.getLogger(__name__)

_DEFAULT_TENANT = "default"
_SHORTEST_SAFE_TOKEN = 16
"""Characters. A shorter token may be guessed, so it is warned of."""


class Tenants:
    """Without tokens, every caller is the tenant `default`."""

    def __init__(self, tokens: Mapping[str, str]) -> None:
        # Looked up by digest, so that the time taken tells nothing about a token.
        self._by_digest = {_digest(token): tenant for token, tenant in tokens.items()}

    def identify(self, authorization: str) -> str | None:
        """The caller's tenant, or None if its token is missing or unknown."""
        if not self._by_digest:
            return _DEFAULT_TENANT
        scheme, _, token = authorization.partition(" ")
        return self._by_digest.get(_digest(token.strip())) if scheme.lower() == "bearer" else None


def tls_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    client_ca = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
    return grpc.ssl_server_credentials(
        [(settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())],
        root_certificates=client_ca,
        require_client_auth=client_ca is not None,
    )


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    """The same certificates, for HTTP."""
    if not (settings.tls_cert and settings.tls_key):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(settings.tls_cert, settings.tls_key)
    if settings.tls_client_ca:
        context.load_verify_locations(settings.tls_client_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def warn_of_exposure(settings: Settings) -> None:
    for token, tenant in settings.tokens.items():
        if len(token) < _SHORTEST_SAFE_TOKEN:
            logger.warning("a token is short enough to guess", extra={"tenant": tenant})
    if settings.on_loopback:
        return
    if not settings.tokens and not settings.tls_client_ca:
        logger.warning("open access: anyone who reaches the port can use the service")
    if not settings.tls_cert:
        logger.warning("no TLS: tokens and data cross the network in the clear")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
