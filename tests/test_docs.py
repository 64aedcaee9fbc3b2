"""Runs the manual's examples, page by page, beside a copy of examples/.

In a `console` block each `$` command must print what follows it, standard error included. Timings
and ids may differ, and `...` stands for any text. A page's `python` blocks share one namespace.
Other blocks are not run. The default address stands for a service that the tests start. A chart
that a page both saves and shows must be the same.

A change to a search may change a plan that is not proved. To rewrite what is out of date:

    REFRESH_MANUAL=1 pytest tests/test_docs.py
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import flowtrim
from flowtrim import Instance
from flowtrim_cli.main import app
from flowtrim_client import Client
from tests.manual import BLOCK, ROOT, agrees, compare, refreshed

PAGES = [
    "README.md",
    "docs/tutorial.md",
    "docs/deadlines.md",
    "docs/cli.md",
    "docs/python.md",
]
REFRESH = bool(os.environ.get("REFRESH_MANUAL"))
HINT = "  # If the change is meant, run: REFRESH_MANUAL=1 pytest tests/test_docs.py"
ALL_PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]

LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
CHART = re.compile(r"images/(\w+\.svg)")
EXAMPLE = re.compile(r"^\$ ((?:.*\\\n)*.*\n)((?:(?!\$ ).*\n)*)", re.MULTILINE)
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
DEFAULT_ADDRESS = re.compile(r"(127\.0\.0\.1|localhost):50051")
QUEUE_COMMAND = re.compile(r"flowtrim (submit|status|watch|result|cancel|batches|delete)\b")


@pytest.fixture
def examples(tmp_path, monkeypatch, warm_kernels):
    """A working folder like a fresh clone's, without what a reader may have saved there."""
    saved = shutil.ignore_patterns("node", "draft.toml", "*.svg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=saved)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name in [name for name in os.environ if name.startswith("FLOWTRIM_")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_print_what_is_shown(page, examples, server, monkeypatch):
    monkeypatch.setattr(Client.__init__, "__defaults__", (server,))
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = [block for block in BLOCK.findall(text) if block[0] in ("console", "python")]
    assert blocks
    namespace = {"__name__": "__main__"}
    for language, body in blocks:
        if language == "python":
            exec(compile(DEFAULT_ADDRESS.sub(server, body), page, "exec"), namespace)
            continue
        for typed, shown in EXAMPLE.findall(body):
            command = typed.replace("\\\n", "").strip()
            printed = run(command, server)
            if REFRESH and not agrees(shown, printed):
                fresh = refreshed(shown, printed)
                text = text.replace(f"$ {typed}{shown}", f"$ {typed}{fresh}")
                (ROOT / page).write_text(text, encoding="utf-8")
                shown = fresh
            compare(command + HINT, shown, printed)
    for name in CHART.findall(text):
        if Path(name).exists():
            compare_chart(Path(name), ROOT / "docs/images" / name)


def compare_chart(saved, shown):
    def texts(path):
        return [node.text for node in ElementTree.parse(path).findall(".//{*}text")]

    if REFRESH and not (shown.exists() and texts(saved) == texts(shown)):
        shutil.copyfile(saved, shown)
    assert texts(saved) == texts(shown), shown.name + HINT


def test_a_refresh_keeps_the_same_excerpts():
    shown = "...\nCost  9\nFinish  5\n\nShorten  By\nA  1\n...\nWrote a\n"
    excerpt = "Cost  7\n  late  7\nFinish  6\n\nShorten  By\nB  1\nC  2\n"
    printed = f"2 jobs\n{excerpt}\nJob  End\nB  6\nWrote a\n"
    assert refreshed(shown, printed) == f"...\n{excerpt}...\nWrote a\n"


def test_the_tables_of_the_manual_are_read_without_a_doubt(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/formats.md").read_text(encoding="utf-8"))
    wide, long, _ = (body for language, body in blocks if language == "csv")
    for table in (wide, long):
        (tmp_path / "jobs.csv").write_text(table)
        assert len(flowtrim.read(tmp_path / "jobs.csv", strict=True).job_ids) == 2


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
    if program == "cd":
        os.chdir(*words)  # The fixture's monkeypatch goes back.
        return ""
    # In this process a command is spared a second of imports.
    if program == "flowtrim" and not re.search(r"[|<>&;$*]", command):
        return CliRunner().invoke(app, words, env=variables, catch_exceptions=False).output
    shell = ["bash", "-c", f"exec 2>&1; {command}"]
    return subprocess.run(shell, capture_output=True, text=True, env=os.environ | variables).stdout
