"""Handing freed memory back to the system, which glibc does not do for gaps between blocks that are still in use."""

import ctypes
import sys

# musl and other systems have no such call.
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def give_back() -> None:
    """A round of fits reads every history, and leaves new models scattered over the room that those took."""
    if _malloc_trim:
        _malloc_trim(0)
