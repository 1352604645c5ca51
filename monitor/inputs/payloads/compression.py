"""Compressed payloads, unpacked within the size limit."""

import zlib

from monitor.inputs.payloads.values import RefusedError

GZIP_MAGIC = b"\x1f\x8b"
_EITHER_HEADER = zlib.MAX_WBITS | 32


def inflate(packed: bytes, most_bytes: int) -> bytes:
    """DEFLATE or GZIP, by its header."""
    inflater = zlib.decompressobj(_EITHER_HEADER)
    try:
        body = inflater.decompress(packed, most_bytes + 1)
    except zlib.error as error:
        raise RefusedError("malformed", f"the compressed payload is damaged: {error}") from None
    if len(body) > most_bytes:
        raise RefusedError("too_large", "over limits.payload_bytes once decompressed")
    if not inflater.eof:
        raise RefusedError("malformed", "the compressed payload is cut short")
    if inflater.unused_data.strip(b"\0"):
        raise RefusedError("malformed", "more follows the compressed payload; send one gzip member a message")
    return body
