"""Runs the `curl` lines of docs/http.md, as test_docs runs the other pages."""

import re
import subprocess

import pytest

from tests.test_docs import BLOCK, ROOT, compare

pytestmark = pytest.mark.installs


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
