"""Lossless compression of one column of samples. A week of them at 1 Hz would not fit an edge box otherwise.

Readings are mostly decimals of a few digits that change slowly, so the steps between them are small whole numbers.
"""

import zlib

import numpy as np

# Steps are tried for readings of up to this many decimals. Others are kept as they are.
_MOST_DECIMALS = 4
_AS_IT_IS = -1
# Whole numbers up to this size are exact in double precision.
_LARGEST_EXACT = 2.0**53


def compress(column: np.ndarray) -> tuple[str, int, bytes, bytes]:
    """Its type; its number of decimals; which rows have a value; and those values."""
    present = ~np.isnan(column)
    values = column[present]
    decimals = next((count for count in range(_MOST_DECIMALS + 1) if _is_exact(values, count)), _AS_IT_IS)
    if decimals != _AS_IT_IS:
        values = np.diff(np.round(values * 10**decimals).astype("<i8"), prepend=0)
        values = (values << 1) ^ (values >> 63)  # the sign goes last, so that the high bytes of small steps are zero
    by_byte = values.astype(values.dtype.newbyteorder("<")).view(np.uint8).reshape(-1, values.itemsize).T
    return column.dtype.str, decimals, zlib.compress(present.tobytes(), 1), zlib.compress(by_byte.tobytes(), 1)


def decompress(dtype: str, decimals: int, present_rows: bytes, packed: bytes) -> np.ndarray:
    try:
        present = np.frombuffer(zlib.decompress(present_rows), dtype=bool)
        by_byte = np.frombuffer(zlib.decompress(packed), dtype=np.uint8).reshape(8, -1)
    except zlib.error as error:
        raise ValueError(f"compressed samples are damaged: {error}") from None
    raw = np.ascontiguousarray(by_byte.T).tobytes()
    if decimals == _AS_IT_IS:
        values = np.frombuffer(raw, dtype=np.dtype(dtype).newbyteorder("<"))
    else:
        steps = np.frombuffer(raw, dtype="<i8")
        values = np.cumsum((steps >> 1) ^ -(steps & 1)) / 10**decimals
    column = np.full(len(present), np.nan)
    column[present] = values
    return column.astype(dtype)


def _is_exact(values: np.ndarray, decimals: int) -> bool:
    if not (np.abs(values) < _LARGEST_EXACT / 10**decimals).all():
        return False
    return bool((np.round(values * 10**decimals) / 10**decimals == values).all())
