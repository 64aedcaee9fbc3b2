"""Refusing a path that cannot be written, before the work that would fill it."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from flowtrim import Fault, InvalidInput
from flowtrim.files.writing.saving import draft_of


def check_destinations(
    paths: Iterable[Path], suffixes: Collection[str], inputs: Collection[str] = ()
) -> None:
    """Raise InvalidInput unless every path can be written, and none is an input."""
    faults = [
        Fault("--output", rule, repr(str(path)))
        for path in paths
        if (rule := _broken_rule(path, suffixes, inputs))
    ]
    if faults:
        raise InvalidInput(faults)


def _broken_rule(path: Path, suffixes: Collection[str], inputs: Collection[str]) -> str | None:
    if path.suffix.lower() not in suffixes:
        return f"must end in one of {', '.join(suffixes)}"
    try:
        if path.exists():
            if any(os.path.exists(name) and path.samefile(name) for name in inputs):
                return "must not be the file that the jobs are read from"
            if not path.is_file() or not os.access(path, os.W_OK):
                return "must be a file that may be written"
        draft = draft_of(path)
        draft.touch()
        draft.unlink()
    except OSError as error:
        return f"cannot be written ({error.strerror})"
    return None
