"""Plots as PNG files.

Pillow tries each of PNG's filters on every row. For flat colours on white, no filter at all gives a smaller
file in a quarter of the time.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB = 8, 2
_LEVEL = 3  # higher ones take twice as long to save a twentieth


def encode(pixels: NDArray[np.uint8]) -> bytes:
    """`pixels` are rows of RGBA, and opaque."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), dtype=np.uint8)  # each starts with the number of its filter
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    header = struct.pack(">IIBBxxx", width, height, _BITS, _RGB)
    return (
        _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(rows.data, _LEVEL)) + _chunk(b"IEND", b"")
    )


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
