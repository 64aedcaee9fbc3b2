"""Reads FLOWTRIM_REDIS_URL strictly, where redis-py would pass over what it does not understand."""

import os
import re
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, Literal
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

from redis import ConnectionPool, RedisError, SSLConnection
from redis.connection import parse_url

_SCHEMES = ("redis", "rediss", "unix", "redis+sentinel", "rediss+sentinel")
_OPTIONS = (
    *("db", "username", "password", "client_name", "lib_name", "lib_version", "protocol"),
    *("socket_timeout", "socket_connect_timeout", "socket_keepalive", "socket_read_size"),
    *("health_check_interval", "max_connections", "retry_on_timeout", "retry_on_error"),
)
"""Those of redis-py that leave its replies as they are."""
_TLS_OPTIONS = [name for name in signature(SSLConnection).parameters if name.startswith("ssl_")]
_SENTINEL_OPTIONS = ("sentinel_username", "sentinel_password")
_FILE_OPTIONS = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_SENTINEL_PORT = 26379
_ESCAPE = "must have any / ? # [ ] in its password written as %2F %3F %23 %5B %5D"


class BadUrl(ValueError):
    """The rule that a URL breaks. It quotes no part that might belong to a password."""


@dataclass(frozen=True)
class RedisUrl:
    kind: Literal["tcp", "tls", "unix"]
    options: dict[str, Any] = field(repr=False)
    """Keywords for a redis-py connection pool."""
    sentinels: tuple[tuple[str, int], ...] = ()
    primary_name: str = ""
    sentinel_login: dict[str, str] = field(default_factory=dict, repr=False)


def parse(url: str) -> RedisUrl:
    """Raises BadUrl."""
    scheme, separator, rest = url.partition("://")
    if not separator or scheme.lower() not in _SCHEMES:
        raise BadUrl(f"must start with one of {', '.join(f'{each}://' for each in _SCHEMES)}")
    try:
        return _parse(urlsplit(url))
    except (ValueError, TypeError, RedisError) as error:
        if re.search(r"[/?#\[\]].*@", rest):
            raise BadUrl(_ESCAPE) from None
        if isinstance(error, BadUrl):
            raise
        raise BadUrl("must have a valid host and port, and options that go together") from None


def check_files(url: RedisUrl) -> None:
    """Raises BadUrl. redis-py would report a missing file as a failure to connect."""
    for name in _FILE_OPTIONS:
        if (path := url.options.get(name)) and not os.access(path, os.R_OK):
            raise BadUrl(f"must name a readable file in its option {name!r}, got {path!r}")


def _parse(parts: SplitResult) -> RedisUrl:
    if parts.fragment:
        raise BadUrl("must have any # written as %23")
    query = _query(parts)
    if not parts.scheme.endswith("+sentinel"):
        return _server(parts, query)

    login, at, hosts = parts.netloc.rpartition("@")
    sentinels = [urlsplit(f"//{host}") for host in hosts.split(",")]
    name, _, database = parts.path.removeprefix("/").partition("/")
    if not name or "@" in name or not all(each.hostname for each in sentinels):
        raise BadUrl(f"must be {parts.scheme}://HOST:PORT,HOST:PORT/PRIMARY_NAME/DATABASE")
    primary = parts._replace(
        scheme=parts.scheme.removesuffix("+sentinel"), netloc=f"{login}{at}primary", path=database
    )
    server = _server(primary, query)
    return RedisUrl(
        server.kind,
        server.options,
        tuple((str(each.hostname), each.port or _SENTINEL_PORT) for each in sentinels),
        unquote(name),
        {key.removeprefix("sentinel_"): query[key] for key in _SENTINEL_OPTIONS if key in query},
    )


def _query(parts: SplitResult) -> dict[str, str]:
    pairs = parse_qsl(parts.query, keep_blank_values=True)
    known = _OPTIONS + (_SENTINEL_OPTIONS if parts.scheme.endswith("+sentinel") else ())
    for name, value in pairs:
        # What follows a raw & in `password=` would look like an option.
        may_be_secret = "password=" in parts.query and not (name in known or name in _TLS_OPTIONS)
        shown = "an unknown option" if may_be_secret else f"the option {name!r}"
        if name.startswith("ssl_") and not parts.scheme.startswith("rediss"):
            raise BadUrl("must start with rediss to have ssl_ options")
        if name not in known and name not in _TLS_OPTIONS:
            raise BadUrl(f"must not have {shown}: remove it")
        if name not in _SENTINEL_OPTIONS and not _is_valid(name, value):
            raise BadUrl(f"must have a valid value for {shown}")
    if len(dict(pairs)) < len(pairs):
        raise BadUrl("must have each option only once")
    return dict(pairs)


def _is_valid(option: str, value: str) -> bool:
    try:
        ConnectionPool.from_url(f"rediss://host?{urlencode({option: value})}").make_connection()
    except (ValueError, TypeError, RedisError):
        return False
    return True


def _server(parts: SplitResult, query: dict[str, str]) -> RedisUrl:
    if parts.scheme == "unix":
        if not parts.path or parts.hostname not in (None, "localhost") or parts.port:
            raise BadUrl("must be unix:///PATH, with three slashes")
    elif "," in (parts.hostname or ""):
        raise BadUrl("must have one host, or start with redis+sentinel:// to list Sentinels")
    elif database := parts.path.strip("/"):
        if not re.fullmatch("[0-9]+", database):
            raise BadUrl("must end with a database's number, such as /0: Redis has no named ones")
        if int(query.get("db") or database) != int(database):
            raise BadUrl("must name one database: remove db=")

    path = parts.path if parts.scheme == "unix" else "/" + parts.path.strip("/")
    options = parse_url(f"{parts.scheme}://{parts.netloc}{path}?{parts.query}")  # type: ignore[no-untyped-call]
    for name in _SENTINEL_OPTIONS:
        options.pop(name, None)
    ConnectionPool(**options).make_connection()  # Checks the options, and does not connect yet.
    options.pop("connection_class", None)
    if parts.scheme == "unix":
        return RedisUrl("unix", options)
    return RedisUrl("tls" if parts.scheme == "rediss" else "tcp", options)
