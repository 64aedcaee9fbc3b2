"""Writing a file so that a failure costs nothing that was there."""

import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from flowtrim import Fault, InvalidInput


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
        _draft(path).touch()
        _draft(path).unlink()
    except OSError as error:
        return f"cannot be written ({error.strerror})"
    return None


def save(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that it is never left half written."""
    draft = _draft(path)
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f".flowtrim-{os.getpid()}.part")
