"""Tables of windows, and why each window was or was not used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.records.arrays import Ints, Mask
from monitor.records.signals import COLUMN, SIGNALS, component_of
from monitor.records.times import MINUTE_MS

if TYPE_CHECKING:
    # What a stage makes: as a rule a named tuple, so that its signature shows the columns.
    Columns = NamedTuple | Mapping[str, NDArray[Any]]


class Flag(IntEnum):
    """Why a window was or was not used. The numbers are stored: only append."""

    OK = 0
    MISSING = 1
    OUT_OF_RANGE = 2
    FROZEN = 3
    STOPPED = 4
    CURTAILED = 5
    OUTLIER = 6
    LOW_WIND = 7
    HIGH_WIND = 8
    DERATED = 9
    ICING = 10
    MAINTENANCE = 11


FLAG_NAMES = tuple(flag.name.lower() for flag in Flag)

# What is written out and stored for each window, after `time` and `turbine`. Signals that were added to the glossary
# after `status` come last, so that a program that reads columns by position goes on working.
WINDOW_RESULTS = (
    *SIGNALS[: COLUMN["status"] + 1],
    "samples",
    "coverage",
    "flag",
    "expected_power_kw",
    "expected_low_kw",
    "expected_high_kw",
    "temporal_residual_kw",
    *SIGNALS[COLUMN["status"] + 1 :],
)
_MAY_BE_ABSENT = frozenset(("time", "turbine", *WINDOW_RESULTS))


@dataclass(frozen=True)
class Windows:
    """A table of windows with named columns. `time` is a window's start, and `turbine` its turbine's number.

    A signal or result that the table lacks reads as NaN, so a farm pays nothing for what it does not send.
    The engine never writes into a table: each stage returns its own columns, and `with_columns` joins them on.
    """

    columns: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def concat(cls, tables: Sequence["Windows"]) -> "Windows":
        """One table after another. A column that some of them lack is NaN there."""
        tables = [table for table in tables if len(table)]
        if len(tables) == 1:
            return tables[0]
        if tables and all(table.columns.keys() == tables[0].columns.keys() for table in tables):
            return Windows({name: np.concatenate([one.columns[name] for one in tables]) for name in tables[0].columns})
        types = {name: column.dtype for table in tables for name, column in table.columns.items()}
        return Windows({name: _joined(tables, name, dtype) for name, dtype in types.items()})

    def __len__(self) -> int:
        return len(self.columns.get("time", ()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.columns:
            return self.columns[name]
        if name in _MAY_BE_ABSENT or not len(self) or component_of(name):
            return np.full(len(self), np.nan)
        raise KeyError(f"no stage has made a column called {name!r}")

    @property
    def watched(self) -> tuple[str, ...]:
        """The columns of watched temperatures that the table has."""
        return tuple(filter(component_of, self.columns))

    def with_columns(self, made: "Columns | None" = None, /, **more: Any) -> "Windows":
        """A new table with what a stage has made. A column of the same name is replaced."""
        added = made._asdict() if isinstance(made, tuple) else made or {}
        return Windows({**self.columns, **added, **more})

    def take(self, rows: slice | Ints | Mask) -> "Windows":
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Windows({name: column[rows] for name, column in self.columns.items()})

    def only(self, *names: str) -> "Windows":
        """Those of these columns that the table has."""
        return Windows({name: self.columns[name] for name in names if name in self.columns})

    def overwritten_by(self, new: "Windows") -> "Windows":
        """One turbine's windows and these, in time order. A new one replaces an old one with the same start."""
        if not (len(self) and len(new)) or new["time"][0] > self["time"][-1]:
            return Windows.concat([self, new])
        both = Windows.concat([new, self])
        _, first = np.unique(both["time"], return_index=True)
        return both.take(first)

    def copy(self) -> "Windows":
        return Windows({name: column.copy() for name, column in self.columns.items()})

    def flagged(self, *flags: Flag) -> Mask:
        """Which windows have any of these flags."""
        column = self["flag"]
        if len(flags) == 1:
            return column == int(flags[0])
        return _is_one_of(flags).take(column.astype(np.intp, copy=False))


@cache
def _is_one_of(flags: tuple[Flag, ...]) -> Mask:
    """For each flag's number."""
    return np.isin(np.arange(len(Flag)), flags)


def _joined(tables: Sequence[Windows], name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    def part(table: Windows) -> NDArray[Any]:
        if name in table.columns:
            return table.columns[name]
        return np.full(len(table), np.nan, dtype if dtype.kind == "f" else float)

    return np.concatenate([part(table) for table in tables])


def window_keys(windows: Windows) -> Ints:
    """A number for each window that no other turbine or start has, and that sorts by time."""
    return (windows["time"] // MINUTE_MS * 2**32 + windows["turbine"]).astype(np.int64)
