import json
import logging
import sys

import pytest

from flowtrim_worker.logs import JsonFormatter, configure, redact


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("to redis://me:hunter2@cache:6379/0 failed", "to redis://***@cache:6379/0 failed"),
        ("rediss://:hun@ter2@cache", "rediss://***@cache"),
        ("unix:///run/redis?password=hunter2&db=1", "unix:///run/redis?password=***&db=1"),
        ("authorization: Bearer hunter2", "authorization: Bearer ***"),
        ("redis://cache:6379 for me@example.org", "redis://cache:6379 for me@example.org"),
    ],
)
def test_credentials_are_hidden(text, shown):
    assert redact(text) == shown


def test_a_record_is_one_line_with_its_extras_and_no_secret():
    try:
        raise ValueError("hunter2")
    except ValueError:
        fields = {"msg": "two\nlines %s", "args": ("hunter2",), "exc_info": sys.exc_info()}
    record = logging.makeLogRecord({**fields, "run_id": "ab-0", "attempt": 2, "note": ["hunter2"]})

    line = JsonFormatter(["hunter2"]).format(record)

    entry = json.loads(line)
    assert (entry["message"], entry["run_id"], entry["attempt"]) == ("two\nlines ***", "ab-0", 2)
    assert entry["exception"].endswith("ValueError: ***")
    assert "\n" not in line
    assert "hunter2" not in line


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_terminal_gets_lines_for_people(capsys, monkeypatch, on_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setattr(logging.root, "handlers", [])
    configure(logging.getLevelName(logging.root.level), ["hunter2"])
    logging.captureWarnings(False)

    logging.error("hunter2 failed", extra={"run_id": "ab-0", "label": "\x1b[2J"})

    line = capsys.readouterr().err
    assert "\x1b" not in line
    assert line[8:].startswith(" Error: *** failed (run_id ab-0, label ") == on_terminal
    assert line.startswith('{"time"') != on_terminal
