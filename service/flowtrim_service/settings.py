"""The service's settings. Each is the variable FLOWTRIM_ and its name in capitals."""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from flowtrim.model.errors import Faults
from flowtrim.model.options import DEFAULT_TIME_LIMIT
from flowtrim_api.addresses import is_loopback
from flowtrim_worker.settings import Settings as QueueSettings
from flowtrim_worker.settings import number_field, read_numbers, read_switch

LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}
"""Where to reach a service on this host that listens on every address."""

_TENANT = re.compile(r"[A-Za-z0-9_.-]{1,64}")
_TOKEN = re.compile(r"[!-~]+")
_HOST_NAME = re.compile(r"[a-z0-9_.-]+")


@dataclass(frozen=True, kw_only=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = number_field(50051, 0, 65535)
    """0 picks a free one."""
    http_port: int | None = number_field(None, 0, 65535)
    http_hosts: frozenset[str] = frozenset()
    """Further names by which HTTP callers may reach a service that has no tokens."""
    metrics_port: int | None = number_field(None, 1, 65535)
    tokens: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The tenant of each token, from FLOWTRIM_TOKENS and FLOWTRIM_TOKENS_FILE."""
    open_access: bool = False
    """Allows a host other than loopback without tokens."""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None

    max_message_bytes: int = number_field(256 * 2**20, 1024, 2**31 - 1)
    max_held_bytes: int = number_field(2**30, 2**20, 2**50)
    """Of all requests in hand, unpacked. The default suits a service with 4 GiB."""
    max_operations: int = number_field(250_000)
    max_machines: int = number_field(100)
    max_changeover_rules: int = number_field(5_000_000, 0)
    """In an instance. Each million takes the service, and then the worker, 3 to 5 s to read."""
    max_price_steps: int = number_field(1_000_000, 0)
    """In an instance, together with its modes."""
    max_batch_runs: int = number_field(10_000)
    default_time_limit: float = number_field(DEFAULT_TIME_LIMIT, 0.001)
    max_time_limit: float = number_field(3600.0, 0.001)
    max_compress_operations: int = number_field(10_000)
    """For CompressSequence on an order book, or on three or more machines."""
    max_curve_operations: int = number_field(2_000)
    """For GetSequenceCurve, except on the paper's own shop, whose curve needs no simplex."""
    threads: int = number_field(2, 1, 256)
    """How many large planner calls may run at the same time, and as many large submits."""
    max_waiting_calls: int = number_field(32, 0)
    """How many more of each may wait for a thread."""
    watch_heartbeat_seconds: float = number_field(15.0, 0.01, 3600)
    """The longest silence on a watch. Gateways commonly allow 30 or 60."""

    queue: QueueSettings = field(default_factory=QueueSettings)

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> Self:
        """Raises InvalidInput, naming every variable that is wrong. An empty one is unset."""
        faults = Faults()
        tokens = _read_tokens(faults, environ)
        settings = cls(
            host=(environ.get("FLOWTRIM_HOST") or cls.host).strip("[]"),
            http_hosts=_read_hosts(faults, environ),
            tokens=tokens,
            open_access=read_switch("FLOWTRIM_OPEN_ACCESS", faults, environ),
            queue=QueueSettings.from_env(environ),
            **_read_tls(faults, environ),
            **dict(read_numbers(cls, faults, environ)),
        )
        faults.raise_any()
        if not (settings.on_loopback or settings.tokens or settings.open_access):
            rule = (
                "needs tokens unless it is loopback: set FLOWTRIM_TOKENS_FILE (--tokens-file), "
                "or let anyone in with FLOWTRIM_OPEN_ACCESS=1 (--open-access)"
            )
            faults.add("FLOWTRIM_HOST", rule, settings.host)
        faults.raise_any()
        return settings

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.host)

    @property
    def tenants(self) -> int:
        return len(set(self.tokens.values()))

    def at_most(self, limit: str, things: str) -> str:
        """The rule that a limit sets, for a fault."""
        return f"must hold at most {getattr(self, limit):,} {things} (FLOWTRIM_{limit.upper()})"

    def http_url(self, port: int) -> str:
        return f"{'https' if self.tls_cert else 'http'}://{address(self.host, port)}"


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _read_hosts(faults: Faults, environ: Mapping[str, str]) -> frozenset[str]:
    names = (environ.get("FLOWTRIM_HTTP_HOSTS") or "").lower().replace(",", " ").split()
    for name in names:
        if not _HOST_NAME.fullmatch(name):
            rule = "must be host names, without ports and with commas between them"
            faults.add("FLOWTRIM_HTTP_HOSTS", rule, name)
    return frozenset(names)


def _read_tokens(faults: Faults, environ: Mapping[str, str]) -> dict[str, str]:
    """No fault quotes an entry, since any part of it may be a secret."""
    entries: list[tuple[str, str, list[str]]] = []
    if listed := environ.get("FLOWTRIM_TOKENS"):
        for number, entry in enumerate(listed.split(","), 1):
            place = f"FLOWTRIM_TOKENS, entry {number}"
            entries.append((place, "TENANT:TOKEN", entry.strip().split(":", 1)))
    for number, line in _token_lines(faults, environ.get("FLOWTRIM_TOKENS_FILE")):
        entries.append((f"FLOWTRIM_TOKENS_FILE, line {number}", "TENANT TOKEN", line.split()))

    tokens: dict[str, str] = {}
    for place, form, words in entries:
        if len(words) != 2 or not _TENANT.fullmatch(words[0]) or not _TOKEN.fullmatch(words[1]):
            parts = "a name of letters, digits and _.-, and printable ASCII without spaces"
            faults.add(place, f"must be {form}: {parts}")
        elif tokens.setdefault(words[1], words[0]) != words[0]:
            faults.add(place, "must not repeat another tenant's token")
    return tokens


def _token_lines(faults: Faults, file: str | None) -> list[tuple[int, str]]:
    if not file:
        return []
    try:
        lines = Path(file).read_text("utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        faults.add("FLOWTRIM_TOKENS_FILE", f"cannot be read: {error.strerror}", file)
        return []
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    if not numbered:  # Taking this for "no tokens wanted" would open the service.
        faults.add("FLOWTRIM_TOKENS_FILE", "must hold at least one token", file)
    return numbered


def _read_tls(faults: Faults, environ: Mapping[str, str]) -> dict[str, Any]:
    """The files' paths. They are tried here because gRPC would only say that it cannot bind."""
    names = ("tls_cert", "tls_key", "tls_client_ca")
    cert, key, client_ca = given = [environ.get(f"FLOWTRIM_{name.upper()}") for name in names]
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if cert and key:
        try:
            context.load_cert_chain(cert, key, password="")
        except OSError:
            rule = "must be a readable PEM certificate, with its unencrypted FLOWTRIM_TLS_KEY"
            faults.add("FLOWTRIM_TLS_CERT", rule, cert)
    elif any(given):
        faults.add("FLOWTRIM_TLS_KEY" if cert else "FLOWTRIM_TLS_CERT", "is needed for TLS")
    if client_ca:
        try:
            context.load_verify_locations(client_ca)
        except OSError:
            faults.add("FLOWTRIM_TLS_CLIENT_CA", "must be a readable PEM certificate", client_ca)
    return {name: Path(path) for name, path in zip(names, given, strict=True) if path}
