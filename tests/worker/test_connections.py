"""Slow links to Redis, and failures of TLS."""

import asyncio
import shutil
import ssl
from socketserver import BaseRequestHandler, TCPServer
from threading import Thread

import pytest
import redis
import redis.asyncio

from flowtrim import InvalidInput
from flowtrim_worker.connections import async_pool_options
from flowtrim_worker.errors import Unavailable
from flowtrim_worker.scripts import connect, store_errors
from flowtrim_worker.settings import Settings
from tests.networks import Relay
from tests.processes import Valkey, free_port, self_signed

VALUE = bytes(range(256)) * 2**17
"""32 MiB, which take twice the timeout to cross the link."""


def echo(url):
    with connect(url) as client:
        return client.echo(VALUE)


def echo_by_asyncio(url):
    async def scenario():
        pool = redis.asyncio.ConnectionPool(**async_pool_options(url))
        async with redis.asyncio.Redis.from_pool(pool) as client:
            return await client.echo(VALUE)

    return asyncio.run(scenario())


@pytest.mark.faults
@pytest.mark.parametrize("send", [echo, echo_by_asyncio])
def test_a_transfer_times_out_on_silence_and_not_on_size(tmp_path, send):
    with Valkey(tmp_path) as valkey, Relay(valkey.port) as relay:
        url = f"{relay.url}?socket_timeout=1.5"
        relay.bytes_a_second = len(VALUE) / 3
        assert send(url) == VALUE
        relay.swallowed = b"ECHO"
        with pytest.raises(redis.TimeoutError):
            send(url)


@pytest.fixture
def tls_port(tmp_path):
    """It only shakes hands, which is as far as a client gets. The embedded Redis has no TLS."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*self_signed(tmp_path, "own").values())
    with TCPServer(("127.0.0.1", 0), BaseRequestHandler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")
@pytest.mark.parametrize("form", ["rediss://{}", "rediss+sentinel://{},127.0.0.1:{}/runs"])
def test_an_untrusted_certificate_is_named(tls_port, form):
    with (
        connect(form.format(f"127.0.0.1:{tls_port}", free_port())) as client,
        pytest.raises(Unavailable, match="certificate is not trusted"),
        store_errors(),
    ):
        client.ping()


def test_a_missing_file_is_named(tmp_path):
    url = f"rediss+sentinel://one/runs?ssl_ca_certs={tmp_path}/ca.pem"
    with pytest.raises(InvalidInput, match=r"readable file in its option 'ssl_ca_certs'.*ca\.pem"):
        Settings.from_env({"FLOWTRIM_REDIS_URL": url})
