"""Finds the manual's examples, and compares what they show with what is printed."""

import doctest
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROGRESS = re.compile(
    r"^(\d+ s: |Compiling the solver|Waiting for a |Run \S+ \(.*\): (queued|running)).*\n",
    re.MULTILINE,
)
VARYING = re.compile(r"\b[\d.]+ s\b|(?<=Seconds\": )[\d.e-]+|\b[0-9a-f]{16}\b")


def compare(command, shown, printed):
    wanted, got = (VARYING.sub("#", PROGRESS.sub("", text)).strip() for text in (shown, printed))
    if not doctest.OutputChecker().check_output(wanted, got, doctest.ELLIPSIS):
        assert got == wanted, f"$ {command}"
