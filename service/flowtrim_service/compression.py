"""Unpacks requests up to a limit. gRPC and aiohttp would do so unasked, for any caller."""

import gzip
import io
import zlib
from collections.abc import Callable

from flowtrim import Fault, InvalidInput

IDENTITY = "identity"


def compression_of(message: bytes | bytearray) -> str:
    """Of a gRPC message, whose `grpc-encoding` is hidden from handlers.

    No request opens like these: 0x1f is no tag, and 0x78 is that of a whole number in field 15.
    """
    if message.startswith(b"\x1f\x8b"):
        return "gzip"
    return "deflate" if message.startswith(b"\x78") else IDENTITY


def unpack(body: bytes | bytearray, compression: str, most: int) -> bytes | bytearray:
    """The content, cut short once it has more than `most` bytes. Raises InvalidInput."""
    try:
        return UNPACKERS[compression](body, most + 1)
    except (OSError, EOFError, zlib.error):
        rule = f"must be whole, and compressed as {compression}"
        raise InvalidInput(Fault("request", rule)) from None


def _gunzip(body: bytes | bytearray, length: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
        return file.read(length)


def _inflate(body: bytes | bytearray, length: int) -> bytes:
    # Some HTTP clients leave out zlib's header, whose first byte names the method.
    has_header = bool(body) and body[0] & 0x0F == zlib.DEFLATED
    stream = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    content = stream.decompress(body, length)
    if len(content) < length and not stream.eof:
        raise EOFError
    return content


UNPACKERS: dict[str, Callable[[bytes | bytearray, int], bytes | bytearray]] = {
    "gzip": _gunzip,
    "deflate": _inflate,
    IDENTITY: lambda body, _: body,
}
