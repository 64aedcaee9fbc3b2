"""Runs the command in this process, in a folder that holds a copy of the examples."""

import json
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import flowtrim
from flowtrim_cli.main import app

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, ignore=shutil.ignore_patterns("node"), dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("FLOWTRIM_")]:
        monkeypatch.delenv(name)
    return tmp_path


@pytest.fixture
def cli(warm_kernels):
    """Runs a command line, with `more` as words that must stay whole, and checks its exit code."""

    def run(line, *more, code=0, stdin=None):
        words = [*line.split(), *map(str, more)]
        result = CliRunner().invoke(app, words, input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def cli_json(cli):
    return lambda line, *more, **how: json.loads(cli(line, *more, "--json", **how).stdout)


@pytest.fixture
def endless(folder, warm_kernels):
    """The file and deadline of a solve that runs until it is stopped."""
    shop = flowtrim.generate("taillard", 50, machines=10)
    (folder / "endless.json").write_text(json.dumps(shop.to_dict()))
    bounds = flowtrim.bounds(shop)
    deadline = (bounds.compressed_makespan + bounds.nominal_makespan) // 2
    return f"endless.json --deadline {deadline} --time-limit 600"
