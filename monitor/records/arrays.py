"""The types of arrays, and ways to go through their rows."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def take_rows(table: NDArray[Any], rows: slice | Ints | Mask) -> NDArray[Any]:
    """`table[rows]`, in half the time for a few hundred rows."""
    if isinstance(rows, slice):
        return table[rows]
    return table.compress(rows, axis=0) if rows.dtype == bool else table.take(rows, axis=0)


def groups(keys: Ints | Floats) -> Iterator[tuple[int, Ints]]:
    """Each key, with the rows that have it, in their order."""
    order = np.argsort(keys, kind="stable")
    if len(order):
        ranked = keys[order]
        for start, stop in pairwise([0, *(np.flatnonzero(ranked[1:] != ranked[:-1]) + 1).tolist(), len(order)]):
            yield int(ranked[start]), order[start:stop]


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, and many times quicker for values that are mostly in order."""
    ranked = np.sort(values, kind="stable")
    return np.concatenate((ranked[:1], ranked[1:][ranked[1:] != ranked[:-1]]))
