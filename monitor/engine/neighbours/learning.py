"""A turbine's neighbourhood, from the farm's histories."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.engine.neighbours.neighbourhood import Beside, Neighbourhood, Testimony, testimony, wind_sector
from monitor.records import DAY_MS, Floats, Ints, Windows

# Ratios are tried on blocks of this length that they were not learned from. Tuning: a spell of weather.
_BLOCK_MS = 5 * DAY_MS
# A long history is worked through in parts of this many windows, which bounds the memory.
_WINDOWS_AT_ONCE = 4_096


def aligned(time: Ints, histories: Sequence[Windows], *names: str) -> Floats:
    """For each name, a table with a row a time and a column a history. It is NaN where one has no such window."""
    tables: NDArray[Any] = np.full((len(names), len(histories), len(time)), np.nan, dtype=np.float32)
    for column, history in enumerate(histories):
        if len(history):
            nearest = np.minimum(history["time"].searchsorted(time), len(history) - 1)
            found = history["time"][nearest] == time
            for table, name in zip(tables, names, strict=True):
                np.copyto(table[column], history[name][nearest], where=found)
    return tables.mT


def beside(history: Windows, theirs: Sequence[Windows]) -> Beside:
    """The others' `guide_power` and `guide_residual` in each window of a turbine's history."""
    power, residual, direction = aligned(history["time"], theirs, "guide_power", "guide_residual", "wind_direction_deg")
    own_direction = history["wind_direction_deg"].astype(np.float32)
    sectors = [wind_sector(np.column_stack((own_direction[rows], direction[rows]))) for rows in _parts(len(history))]
    return Beside(power, residual, np.concatenate(sectors))


def learn_neighbourhood(time: Ints, power: Floats, members: Ints, seen: Beside) -> tuple[Neighbourhood, Testimony]:
    """Also returns what the neighbours say of each window, by ratios that were learned without it."""
    block_ms = min(_BLOCK_MS, (time[-1] - time[0]) // 2 + 1)
    odd = (time - time[0]) // block_ms % 2 == 1
    ratios = np.empty(seen.power.shape)
    for rows in (odd, ~odd):
        from_the_rest = Neighbourhood.learn(np.where(rows, np.nan, power), members, seen)
        ratios[rows] = from_the_rest.ratios[:, seen.sector[rows]].T
    said = [testimony(seen.take(rows), ratios[rows]) for rows in _parts(len(time))]
    return Neighbourhood.learn(power, members, seen), Testimony(*map(np.concatenate, zip(*said, strict=True)))


def _parts(windows: int) -> list[slice]:
    """At least one, though it be empty."""
    return [slice(start, start + _WINDOWS_AT_ONCE) for start in range(0, max(windows, 1), _WINDOWS_AT_ONCE)]
