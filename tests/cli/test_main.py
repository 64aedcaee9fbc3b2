import json
import subprocess
import sys
from importlib.metadata import version

import pytest

HEAVY = {"numpy", "numba", "grpc", "matplotlib", "celery", "xlsxwriter"}
COMMANDS = "bounds solve curve check template generate serve worker submit status watch result"


def heavy_imports(line):
    command = [sys.executable, "-X", "importtime", "-m", "flowtrim_cli", *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return HEAVY & {row.rpartition("|")[2].strip().partition(".")[0] for row in log.splitlines()}


@pytest.mark.parametrize(
    ("line", "needed"),
    [
        ("--help", set()),
        ("status --help", {"numpy", "grpc"}),
        ("solve print_shop.csv --deadline 52", {"numpy", "numba"}),
    ],
)
def test_a_command_imports_only_what_it_needs(warm_kernels, line, needed):
    assert heavy_imports(line) == needed


@pytest.mark.parametrize("command", [*COMMANDS.split(), "cancel", "batches", "delete"])
def test_every_command_is_listed_and_has_help(cli, command):
    assert f"\n  {command} " in cli("--help").stdout
    assert "Options:" in cli(f"{command} --help").stdout


def test_version(cli):
    assert cli("--version").stdout == f"flowtrim {version('flowtrim')}\n"


def test_a_mistyped_command_gets_a_suggestion(cli):
    assert "Did you mean 'solve'" in cli("slove", code=2).stderr


def test_faults_beyond_twenty_are_counted(cli):
    jobs = [{"operations": [{"duration": -1}]}] * 25
    lines = cli("bounds -", stdin=json.dumps({"jobs": jobs}), code=2).stderr.splitlines()
    assert len(lines) == 21
    assert lines[-1] == "and 5 more"


def test_an_ascii_terminal_still_gets_the_answer(warm_kernels, folder, monkeypatch):
    (folder / "jobs.csv").write_text("Job,Cut,Sew\nK\u00e4se,1,2\nBrot,2,1\n", encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "flowtrim_cli", "bounds", "jobs.csv"]
    assert b"K\\xe4se, Brot" in subprocess.run(command, capture_output=True, check=True).stdout
