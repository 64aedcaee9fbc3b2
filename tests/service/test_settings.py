from dataclasses import fields
from pathlib import Path

import pytest

from flowtrim import InvalidInput
from flowtrim_service.settings import Settings
from flowtrim_worker.settings import Settings as QueueSettings


def read(**values):
    return Settings.from_env({f"FLOWTRIM_{name.upper()}": str(v) for name, v in values.items()})


def test_the_default_is_loopback_with_the_designed_limits():
    settings = read(host="", port="")
    assert (settings.host, settings.port, settings.metrics_port) == ("127.0.0.1", 50051, None)
    assert (settings.max_message_bytes, settings.max_operations) == (256 * 2**20, 250_000)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "planner.example"])
def test_another_address_needs_tokens_or_the_flag(host):
    for refused in ({}, {"open_access": 0}, {"tokens": ""}):
        with pytest.raises(InvalidInput, match="--open-access"):
            read(host=host, **refused)
    assert read(host=host, open_access=1).open_access
    assert read(host=host, tokens="north:abc").tokens == {"abc": "north"}


@pytest.mark.parametrize("host", ["localhost", "127.0.0.2", "::1", "[::1]"])
def test_loopback_needs_neither(host):
    assert read(host=host).on_loopback


def test_tokens_come_from_the_file_and_the_variable_and_are_never_shown(tmp_path):
    file = tmp_path / "tokens"
    file.write_text("# plants\r\nnorth secret-old\r\n\r\nnorth  secret-new\r\n", "utf-8-sig")
    settings = read(
        tokens_file=file, tokens="south:secret:3", redis_url="redis://:secret@localhost"
    )
    assert settings.tokens == {"secret-old": "north", "secret-new": "north", "secret:3": "south"}
    assert "secret" not in repr(settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nobody yet\n", "at least one token"),
        ("secret\n", "line 1: must be TENANT TOKEN"),
        ("north secret\nsouth secret\n", "line 2: must not repeat"),
        ("north:x secret\n", "line 1: must be TENANT TOKEN"),
    ],
)
def test_a_bad_tokens_file_is_refused_without_quoting_it(tmp_path, text, message):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(InvalidInput, match=message) as raised:
        read(tokens_file=tmp_path / "tokens")
    assert "secret" not in str(raised.value)


def test_every_wrong_variable_is_named_at_once(tmp_path):
    wrong = {
        "port": 70000,
        "threads": "1.5",
        "max_time_limit": "nan",
        "open_access": "maybe",
        "tokens_file": tmp_path / "missing",
        "tls_cert": __file__,
        "tls_client_ca": __file__,
    }
    with pytest.raises(InvalidInput) as raised:
        read(**wrong, tls_key=__file__)
    assert {fault.field for fault in raised.value.faults} == {
        f"FLOWTRIM_{name.upper()}" for name in wrong
    }


def test_half_a_tls_setup_is_refused_not_served_in_the_clear():
    with pytest.raises(InvalidInput, match="FLOWTRIM_TLS_KEY: is needed"):
        read(tls_cert="server.pem")


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text()
    names = {setting.name for kind in (Settings, QueueSettings) for setting in fields(kind)}
    assert {name for name in names if f"`FLOWTRIM_{name.upper()}`" not in page} == {"queue"}
