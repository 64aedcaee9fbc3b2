"""What `flowtrim serve` refuses to start on."""

import socket
import stat
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from flowtrim_client import Client
from tests.processes import Flowtrim, Serve


@pytest.fixture
def refusal(tmp_path):
    """The exit code and the last line of a `flowtrim serve` with these flags."""

    def run(*flags, **settings):
        arguments = ["serve", "--port", 0, "--data-dir", tmp_path / "data", *flags]
        with Flowtrim(arguments, tmp_path / "serve.log", **settings) as serve:
            code = serve.wait()
        assert "Traceback" not in serve.output()
        return code, serve.output().splitlines()[-1]

    return run


@pytest.mark.parametrize("flag", ["--port", "--http-port", "--metrics-port"])
def test_a_port_in_use_is_refused(refusal, flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, message = refusal(flag, port)

    assert code == 1
    assert f"port {port} is already in use" in message
    assert message.endswith(flag)


def test_a_data_folder_is_private_and_serves_one_system(tmp_path, refusal, warm_kernels):
    folder = tmp_path / ("too long for a socket's address " * 4)
    with Serve(folder, "--workers", 0) as first, Client(first.address) as client:
        code, message = refusal("--data-dir", folder / "data")

        assert code == 1
        assert "is in use by another flowtrim" in message
        assert list(client.list_batches()) == []
        home = Path(unquote(urlsplit(first.redis_url).path)).parent
        assert stat.S_IMODE(home.stat().st_mode) == 0o700


def test_a_file_is_no_data_folder(tmp_path, refusal):
    (tmp_path / "data").touch()

    code, message = refusal()

    assert code == 1
    assert "cannot use the data folder" in message


def test_damaged_data_is_reported_and_left_alone(tmp_path, refusal):
    manifest = tmp_path / "data/redis/appendonlydir/appendonly.aof.manifest"
    manifest.parent.mkdir(parents=True)
    manifest.write_text("damaged\n")

    code, message = refusal()

    assert code == 1
    assert message.endswith("redis.log")
    assert manifest.read_text() == "damaged\n"


def test_a_wrong_redis_url_is_bad_input(refusal):
    code, message = refusal(redis_url="redis://:hunter/2@127.0.0.1/0")

    assert code == 2
    assert "%2F" in message
    assert "hunter" not in message


def test_a_wrong_setting_is_bad_input(refusal):
    code, message = refusal(lease_seconds="soon")

    assert code == 2
    assert "FLOWTRIM_LEASE_SECONDS" in message
