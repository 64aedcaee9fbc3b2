"""Builds the wheel, installs it in a new environment, and uses it far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import Process
from tests.service.harness import Http

pytestmark = pytest.mark.installs

ROOT = Path(__file__).parents[2].resolve()
PACKAGES = [
    *("flowtrim", "flowtrim_api", "flowtrim_cli"),
    *("flowtrim_client", "flowtrim_service", "flowtrim_worker"),
]
COMPILE_SECONDS = 600
"""Far more than a first solve takes, which in a new environment compiles every kernel."""


def run(*command, timeout=None):
    return subprocess.check_output(command, text=True, timeout=timeout)


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """An environment with the wheel and its dependencies alone. No variable leads out of it."""
    folder = tmp_path_factory.mktemp("wheel").resolve()
    venv = folder / "venv"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name in list(os.environ):
            if name.startswith(("PYTHON", "FLOWTRIM_", "NUMBA_")):
                patch.delenv(name)
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        run(sys.executable, "-m", "venv", venv)
        pins = ROOT / "constraints.txt"
        run(venv / "bin/pip", "install", "--no-compile", "--constraint", pins, wheel)
        patch.setenv("PATH", f"{venv / 'bin'}{os.pathsep}{os.defpath}")
        yield venv


def test_every_package_comes_from_the_wheel_and_none_from_the_checkout(venv):
    script = (
        "import importlib, json, sys;"
        "files = [importlib.import_module(name).__file__ for name in sys.argv[1:]];"
        "print(json.dumps([files, sys.path]))"
    )
    files, search_path = json.loads(run(venv / "bin/python", "-c", script, *PACKAGES))
    installed = [Path(file).parent for file in files if Path(file).is_relative_to(venv)]
    assert [folder.name for folder in installed if (folder / "py.typed").exists()] == PACKAGES
    assert [entry for entry in search_path if Path(entry).resolve().is_relative_to(ROOT)] == []


def test_the_installed_command_serves_a_batch(venv, tmp_path):
    files = [
        shutil.copy(ROOT / "examples" / name, tmp_path)
        for name in ("print_shop.csv", "machine_shop.json")
    ]
    command = venv / "bin/flowtrim"
    settings = {"port": 0, "http_port": 0, "workers": 1, "data_dir": tmp_path / "data"}
    with Process([command, "serve"], tmp_path / "serve.log", **settings) as serve:
        server = ["--server", serve.wait_for_output(r"flowtrim is serving on (\S+:\d+)")[1]]
        submit = [command, "submit", *files, "--budget", "250", "--wait", "--json", *server]
        runs = json.loads(run(*submit, timeout=COMPILE_SECONDS))["runs"]

        solutions = [each["solution"] for each in runs]
        assert [(each["status"], each["makespan"], each["cost"]) for each in solutions] == [
            ("SOLUTION_STATUS_OPTIMAL", 52, 250),
            ("SOLUTION_STATUS_OPTIMAL", 420, 73.5),
        ]
        for file, each in zip(files, runs, strict=True):
            plan, chart = tmp_path / "plan.json", tmp_path / "plan.svg"
            run(command, "result", each["id"], "-o", plan, "-o", chart, *server)
            assert json.loads(run(command, "check", file, plan, "--json"))["valid"]
            assert each["solution"]["schedule"][0]["jobId"] in chart.read_text(encoding="utf-8")
        http = Http(serve.wait_for_output(r"HTTP and JSON are at http://(\S+)\n")[1])
        described = http.send("GET", "/openapi.json").body["components"]["schemas"]
        assert described["RunRequest"]["description"] == "One solve to queue."
        assert serve.stop() == 0
    assert (tmp_path / "data" / "redis").is_dir()
