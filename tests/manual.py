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
LEFT_OUT = "..."


def agrees(shown, printed):
    wanted, got = (VARYING.sub("#", PROGRESS.sub("", text)).strip() for text in (shown, printed))
    return doctest.OutputChecker().check_output(wanted, got, doctest.ELLIPSIS)


def compare(command, shown, printed):
    if not agrees(shown, printed):
        assert printed == shown, f"$ {command}"


def refreshed(shown, printed):
    """The same excerpts as are shown, from what is printed now.

    An excerpt between two `...` runs from the line with its first label to that with its last, or
    to the end of the table that it ends in.
    """
    lines = PROGRESS.sub("", printed).splitlines()
    excerpts = [part.splitlines() for part in re.split(r"(?m)^\.\.\.\n", shown)]
    kept, at = [], 0
    for number, excerpt in enumerate(excerpts):
        is_last = number == len(excerpts) - 1
        if number:
            kept.append(LEFT_OUT)
        if not excerpt and len(excerpts) > 1:
            continue
        first = _find(lines, excerpt[0], at) if number else 0
        if is_last:
            at = len(lines)
        elif "" in excerpt:
            heading = excerpt[len(excerpt) - excerpt[::-1].index("")]
            at = [*lines, ""].index("", _find(lines, heading, first))
        else:
            at = _find(lines, excerpt[-1], first) + 1
        kept += lines[first:at]
    return "".join(f"{line}\n" for line in kept)


def _find(lines, old, start):
    """The place of the next line that has the same label: its text up to the first wide space."""
    labels = [line.strip().split("  ")[0] for line in (*lines, old)]
    assert labels[-1] in labels[start:-1], f"No line like {old!r} is printed: edit the page"
    return labels.index(labels[-1], start)
