"""Whether state or windows have changed. Here NaN equals NaN."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from monitor.records import Mask, Windows

# Sums of the same numbers differ by this much when they are taken in other batches.
_ROUNDING = 1e-9


def same_state(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    if is_dataclass(one) and type(one) is type(other):
        return all(same_state(getattr(one, field.name), getattr(other, field.name)) for field in fields(one))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same_state(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same_state, one, other))
    return bool(one == other or (one != one and other != other))


def differing(new: Windows, old: Windows, columns: Iterable[str]) -> Mask:
    """Which of one turbine's `new` windows are not among the `old`, or differ there. `old` is in time order."""
    if not len(old):
        return np.ones(len(new), dtype=bool)
    rows = np.minimum(np.searchsorted(old["time"], new["time"]), len(old) - 1)
    differs = old["time"][rows] != new["time"]
    for name in columns:
        differs |= ~np.isclose(new[name], old[name][rows], rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)
    return differs
