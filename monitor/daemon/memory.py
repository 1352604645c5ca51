"""Handing freed memory back to the system, which glibc does not do for gaps between blocks that are still in use."""

import ctypes
import sys

# musl and other systems have no such calls.
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None
_malloc_trim = getattr(_libc, "malloc_trim", None)
_mallopt = getattr(_libc, "mallopt", None)
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGE_BLOCK_BYTES = 256 << 10  # tuning: a column of a year's history
_SPARE_BYTES = 2 << 20  # tuning: with less kept for small blocks, the heap shrinks and grows with each batch


def map_large_blocks() -> None:
    """Each then goes back as soon as it is freed. By itself glibc would raise this limit to the largest yet freed."""
    if _mallopt:
        _mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
        _mallopt(_M_TRIM_THRESHOLD, _SPARE_BYTES)


def give_back() -> None:
    """A round of fits reads every history, and leaves new models scattered over the room that those took."""
    if _malloc_trim:
        _malloc_trim(0)
