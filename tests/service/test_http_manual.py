"""Runs the callers of docs/http.md and docs/erp.md, as test_docs runs the other pages."""

import json
import re
import subprocess
import sys

import pytest

from tests.manual import BLOCK, ROOT, compare


@pytest.mark.installs
def test_the_curl_lines_print_what_is_shown(http, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    page = (ROOT / "docs/http.md").read_text("utf-8").replace("127.0.0.1:8080", http.address)
    session = "".join(body for language, body in BLOCK.findall(page) if language == "console")
    # A command goes on through the indented lines after it.
    examples = re.findall(r"^\$ (.*\n(?: .*\n)*)((?:[^$].*\n)*)", session, re.MULTILINE)
    assert len(examples) == len(re.findall(r"^\$ ", session, re.MULTILINE)) > 0
    functions = "".join(command for command, _ in examples if re.match(r"\w+\(\)", command))
    for command, shown in examples:
        shell = ["bash", "-o", "pipefail", "-c", functions + command]
        printed = subprocess.check_output(shell, text=True, cwd=tmp_path)
        compare(command, shown, re.sub(r"(?<=\d)\.0\b", "", printed))  # Since 1.7, jq keeps ".0".


def test_the_erp_example_plans_and_then_mends_its_plan(http, tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/erp.md").read_text("utf-8"))
    (session,) = (body for language, body in blocks if language == "console")
    command, _, shown = session.replace("127.0.0.1:8080", http.address).partition("\n")
    _, _, script, export, url, plan = command.split()

    def call(export):
        words = [sys.executable, ROOT / script, export, url, plan]
        return subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)

    compare(command, shown, call(ROOT / export).stdout)

    later = json.loads((ROOT / export).read_text("utf-8")) | {"now": "2027-04-06 06:45:00"}
    work = {each["id"]: each for each in later["mrp.workorder"]}
    work[102]["duration"] += 45
    work[105]["state"] = "done"
    (tmp_path / "later.json").write_text(json.dumps(later))
    rest = "".join(line for line in shown.splitlines(keepends=True) if "order 105" not in line)
    compare(command, rest, call("later.json").stdout)
    assert json.loads((tmp_path / plan).read_text())["changes"] == 0

    work[103]["duration_expected"] = -1
    (tmp_path / "later.json").write_text(json.dumps(later))
    assert "must not be negative" in call("later.json").stderr
