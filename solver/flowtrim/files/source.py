"""What a path, a stream or standard input holds, up to the size limit."""

import os
import sys
from pathlib import PurePath
from typing import IO

from flowtrim.files.json_text import looks_like_json
from flowtrim.files.limits import MAX_BYTES, MAX_JSON_BYTES, check_bytes
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.text import plain

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def load(source: Source) -> tuple[str, bytes | str]:
    """What to call the source in messages, and its content."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        rule = "must be a path, an open file or a DataFrame"
        raise InvalidInput(Fault("source", rule, type(source).__name__))
    name = _name(source)
    try:
        if not isinstance(source, str | os.PathLike):
            content = _drain(source)
        elif source == "-":
            content = _drain(getattr(sys.stdin, "buffer", sys.stdin))
        else:
            with open(source, "rb") as file:
                content = _drain(file)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidInput(Fault(name, f"cannot be read: {reason}")) from None
    check_bytes(name, len(content), is_json=looks_like_json(content))
    return name, content


def title(source: Source) -> str:
    """The name of an instance that does not state its own: that of its file."""
    if isinstance(source, str | os.PathLike) and source != "-":
        return plain(PurePath(source).stem)
    return ""


def _name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else plain(os.fspath(source))
    name = getattr(source, "name", None)
    return plain(name) if isinstance(name, str) else "input"


def _drain(stream: IO[bytes] | IO[str]) -> bytes | str:
    """Everything, or one more than the limit for its kind."""
    content = _take(stream, MAX_BYTES + 1)
    if len(content) > MAX_BYTES and looks_like_json(content):
        return _joined([content, _take(stream, MAX_JSON_BYTES - MAX_BYTES)])
    return content


def _take(stream: IO[bytes] | IO[str], most: int) -> bytes | str:
    """A raw pipe gives less than it is asked for."""
    parts, size = [], 0
    while size < most and (part := stream.read(most - size)):
        parts.append(part)
        size += len(part)
    return _joined(parts)


def _joined(parts: list[bytes | str]) -> bytes | str:
    texts = [part for part in parts if isinstance(part, str)]
    return "".join(texts) or b"".join(part for part in parts if isinstance(part, bytes))
