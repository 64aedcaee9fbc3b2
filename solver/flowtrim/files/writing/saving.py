"""Writing a file so that a failure costs nothing that was there."""

import os
import secrets
import shutil
from pathlib import Path


def save(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that it is never left half written."""
    draft = draft_of(path)
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())
    except OSError as error:
        # The caller has never heard of the draft.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def draft_of(path: Path) -> Path:
    """A new name beside the file, which no other thread or process has."""
    return path.resolve().with_name(f".flowtrim-{secrets.token_hex(8)}.part")
