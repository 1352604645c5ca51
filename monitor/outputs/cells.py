"""Columns as CSV text, made by looking digits up in tables: several times quicker than printing each number.

A column's cells are an array with a column of bytes for each. Cells are padded to one length with a byte that
UTF-8 never uses, and the padding is dropped when they are joined into lines. NumPy does nearly all of this
without the interpreter lock.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from monitor.records import DAY_MS, Floats, Ints, Mask

Cells = NDArray[np.uint32]  # four bytes to an item, as wide items are quicker to move

_PAD = 0xFF
# From here on a float may not hold six decimals exactly.
_LARGE = 1e9


def _padded(texts: Iterable[str]) -> Cells:
    encoded = [text.encode() for text in texts]
    items = -(-max(map(len, encoded), default=0) // 4)
    joined = b"".join(text.ljust(4 * items, bytes([_PAD])) for text in encoded)
    return np.frombuffer(joined, np.uint32).reshape(len(encoded), items).T


def _digit_table(*forms: Iterable[str]) -> Cells:
    """A thousand items of each form, and a blank as the last."""
    return _padded([*(text for form in forms for text in form), ""])[0]


_THREE = [f"{number:03}" for number in range(1000)]
_TRIMMED = [text.rstrip("0") for text in _THREE]
_WHOLE = _digit_table(_THREE, map(str, range(1000)), (f"-{number}" for number in range(1000)))
_THOUSANDTHS = _digit_table((f".{text}" for text in _THREE), (text and f".{text}" for text in _TRIMMED))
_MILLIONTHS = _digit_table(_TRIMMED)


def word_cells(codes: Floats | Ints, words: Sequence[str]) -> Cells:
    """`codes` index `words`, and NaN is an empty cell."""
    return _padded([*words, ""]).take(np.where(np.isnan(codes), len(words), codes).astype(np.intp), axis=1)


def time_cells(time_ms: Floats | Ints, quote: str = "") -> Cells:
    """ISO 8601 in UTC, to the second."""
    day, clock = np.divmod(time_ms.astype(np.int64), DAY_MS)
    (days, which_day), (seconds, which_second) = (np.unique(part, return_inverse=True) for part in (day, clock // 1000))
    dates = [f"{quote}{date}T" for date in days.astype("datetime64[D]").astype(str)]
    clocks = [f"{stamp[-8:]}Z{quote}" for stamp in seconds.astype("datetime64[s]").astype(str)]
    return np.vstack((word_cells(which_day, dates), word_cells(which_second, clocks)))


def number_cells(values: Floats, decimals: int) -> Cells:
    """Rounded to six decimals or fewer, without trailing zeros. NaN is an empty cell."""
    values = np.round(values.clip(-1e30, 1e30), decimals)
    size, missing = np.abs(values), np.isnan(values)
    if missing.all():
        return np.zeros((0, len(values)), dtype=np.uint32)
    if (size >= _LARGE).any():
        return exact_cells(values + 0.0, missing_as="")
    size[missing] = 0
    whole = size.astype(np.int32)
    fraction = np.rint((size - whole) * 1e6).astype(np.int32)
    items = _whole_items(whole, values < 0, missing)
    if fraction.any():
        thousandths = fraction // 1000
        millionths = fraction - 1000 * thousandths
        items.append(_THOUSANDTHS.take(thousandths + 1000 * (millionths == 0)))
        if millionths.any():
            items.append(_MILLIONTHS.take(millionths))
    return np.array(items)


def exact_cells(values: Floats, missing_as: str = "nan") -> Cells:
    """The shortest text that reads back as the same number. This is the slow way."""
    numbers = pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])
    return _padded(missing_as if text == "nan" else text for text in numbers.cast(pa.string()).to_pylist())


def _whole_items(whole: NDArray[np.int32], negative: Mask, missing: Mask) -> list[Cells]:
    """Groups of three digits. A number's first group has its sign and no leading zeros."""
    items: list[Cells] = []
    first, done = np.where(negative, 2000, 1000), missing
    while not done.all():
        above = whole // 1000
        last = above == 0
        items.append(_WHOLE.take(np.where(done, -1, whole - 1000 * above + first * last)))
        whole, done = above, last
    return items[::-1]


def csv_lines(columns: Sequence[Cells]) -> NDArray[np.uint8]:
    """The bytes of a line for each row."""
    rows, parts, marks = columns[0].shape[1], [], ""
    for cells, mark in zip(columns, [*"," * (len(columns) - 1), "\n"], strict=True):
        if len(cells):  # the commas of empty columns are run together
            parts += [_padded([marks]).repeat(rows, axis=1), cells]
            marks = ""
        marks += mark
    parts.append(_padded([marks]).repeat(rows, axis=1))
    text = np.concatenate(parts).T.ravel().view(np.uint8)
    return text[text != _PAD]
