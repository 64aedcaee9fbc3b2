"""Runs the manual's examples, page by page, in a copy of examples/.

In a `console` block each `$` command must print what follows it, standard error included. Timings
and ids may differ, and `...` stands for any text. A page's `python` blocks share one namespace.
Other blocks are not run. The default address stands for a service that the tests start.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from flowtrim import Instance
from flowtrim_cli.main import app
from flowtrim_client import Client
from tests.manual import BLOCK, ROOT, compare

PAGES = [
    "README.md",
    "docs/tutorial.md",
    "docs/cli.md",
    "docs/python.md",
    "docs/orders.md",
    "docs/routes.md",
    "docs/replanning.md",
]
ALL_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
DEFAULT_ADDRESS = re.compile(r"(127\.0\.0\.1|localhost):50051")
QUEUE_COMMAND = re.compile(r"flowtrim (submit|status|watch|result|cancel|batches|delete)\b")


@pytest.fixture
def examples(tmp_path, monkeypatch, warm_kernels):
    """A working folder in which both print_shop.csv and examples/print_shop.csv are found."""
    for folder in (tmp_path, tmp_path / "examples"):
        shutil.copytree(
            ROOT / "examples", folder, ignore=shutil.ignore_patterns("node"), dirs_exist_ok=True
        )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name in [name for name in os.environ if name.startswith("FLOWTRIM_")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_print_what_is_shown(page, examples, server, monkeypatch):
    monkeypatch.setattr(Client.__init__, "__defaults__", (server,))
    text = DEFAULT_ADDRESS.sub(server, (ROOT / page).read_text(encoding="utf-8"))
    blocks = [block for block in BLOCK.findall(text) if block[0] in ("console", "python")]
    assert blocks
    namespace = {"__name__": "__main__"}
    for language, body in blocks:
        if language == "python":
            exec(compile(body, page, "exec"), namespace)
        else:
            for example in re.split(r"^\$ ", body.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                compare(command, shown, run(command, server))


@pytest.mark.parametrize("page", ["docs/routes.md", "docs/replanning.md"])
def test_the_json_examples_are_instances(page):
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    (document,) = (body for language, body in blocks if language == "json")
    assert Instance.from_dict(json.loads(document)).job_ids


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_its_heading(page):
    for path, anchor in LINK.findall(page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = HEADING.findall(target.read_text(encoding="utf-8"))
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{path}#{anchor}"


def run(command, server):
    variables = {"FLOWTRIM_SERVER": server} if QUEUE_COMMAND.search(command) else {}
    program, *words = shlex.split(command, comments=True)
    # In this process a command is spared a second of imports.
    if program == "flowtrim" and not re.search(r"[|<>&;$*]", command):
        return CliRunner().invoke(app, words, env=variables, catch_exceptions=False).output
    shell = ["bash", "-c", f"exec 2>&1; {command}"]
    return subprocess.run(shell, capture_output=True, text=True, env=os.environ | variables).stdout
