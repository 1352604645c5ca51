"""To and from Arrow's arrays without pandas.

Arrow's own conversions, even of a Python scalar given to a compute function, import pandas, which takes
about as long as reading a farm's year.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.records import Floats, Ints, Mask


def text_array(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))])


EMPTY_TEXT, NO_TEXT = text_array([""])[0], pa.nulls(1, pa.string())[0]


def float_array(values: Floats) -> pa.Array:
    """NaN is a null."""
    values = np.ascontiguousarray(values, dtype=np.float64)
    known = np.packbits(~np.isnan(values), bitorder="little")
    return pa.Array.from_buffers(pa.float64(), len(values), [pa.py_buffer(known), pa.py_buffer(values)])


def to_floats(cells: pa.Array) -> Floats:
    """A null is NaN."""
    return _filled(pc.cast(cells, pa.float64(), safe=False), np.float64, np.nan)


def to_ints(cells: pa.Array, null: int = 0) -> Ints:
    return _filled(pc.cast(cells, pa.int64()), np.int64, null)


def to_mask(cells: pa.Array) -> Mask:
    """A null is false."""
    return _filled(pc.cast(cells, pa.uint8()), np.bool_, False)


def _filled(cells: pa.Array, kind: type[np.generic], null: float) -> np.ndarray:
    if not len(cells):
        return np.zeros(0, dtype=kind)
    values = np.frombuffer(cells.buffers()[1], kind, cells.offset + len(cells))[cells.offset :].copy()
    if cells.null_count:
        values[to_mask(cells.is_null())] = null
    return values
