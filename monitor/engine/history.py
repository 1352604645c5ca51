"""The usable windows that a turbine's models learn from, kept on the shelf ten days to a page."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.engine import weather
from monitor.engine.shelf import Shelf, decode, encode
from monitor.records import DAY_MS, WINDOW_FIELD, Flag, Floats, Ints, Mask, Windows, distinct, groups, take_rows

_PAGE_MS = 10 * DAY_MS
_COLUMNS = [WINDOW_FIELD[name] for name in ("wind_speed_ms", "power_kw", "residual", *weather.SIGNALS)]


@dataclass(frozen=True)
class Past:
    """Windows in time order, with only what the fits need of them: a fifth of their usual size."""

    time: Ints
    values: NDArray[np.float32]  # the level, then `_COLUMNS`

    @classmethod
    def of(cls, windows: Windows, level: Floats) -> "Past":
        """`level` is 1 plus the turbine's slow drift when a window was seen, so that a refit can leave it out."""
        values = np.column_stack((level, windows.data[:, _COLUMNS])).astype(np.float32)
        return cls(windows["time"].astype(np.int64), values)

    @property
    def level(self) -> Floats:
        return self.values[:, 0].astype(float)

    @property
    def residual(self) -> NDArray[np.float32]:
        """A column that can be written to."""
        return self.values[:, 1 + _COLUMNS.index(WINDOW_FIELD["residual"])]

    def take(self, rows: slice | Mask) -> "Past":
        return Past(self.time[rows], take_rows(self.values, rows))

    def windows(self) -> Windows:
        # A fit reads long columns, so they are laid out whole.
        windows = Windows(np.full((len(self.time), len(WINDOW_FIELD)), np.nan, order="F"))
        windows["time"], windows["flag"], windows.data[:, _COLUMNS] = self.time, Flag.OK, self.values[:, 1:]
        return windows


@dataclass
class History:
    key: str
    days: set[int] = field(default_factory=set)

    def add(self, shelf: Shelf, past: Past) -> None:
        """A window replaces an earlier one with the same start."""
        for number, rows in groups(past.time // _PAGE_MS):
            page = past.take(slice(rows[0], rows[-1] + 1))
            if raw := shelf.get(f"{self.key}/{number}"):
                page = _merged(decode(raw, Past), page)
            shelf[f"{self.key}/{number}"] = encode(page)
        self.days.update(distinct(past.time // DAY_MS).tolist())

    def read(self, shelf: Shelf) -> Past:
        pages = [decode(shelf[f"{self.key}/{number}"], Past) for number in self._pages()]
        whole = _joined(pages) if pages else Past.of(Windows.blank(), np.zeros(0))
        return whole.take(np.isin(whole.time // DAY_MS, list(self.days)))

    def keep_only(self, shelf: Shelf, days: set[int]) -> None:
        before = self._pages()
        self.days = self.days & days
        for number in set(before) - set(self._pages()):
            del shelf[f"{self.key}/{number}"]

    def _pages(self) -> list[int]:
        return sorted({day * DAY_MS // _PAGE_MS for day in self.days})


def _merged(old: Past, new: Past) -> Past:
    if np.array_equal(new.time, old.time):
        return new
    if new.time[0] > old.time[-1]:
        return _joined([old, new])
    both = _joined([new, old])
    time, first = np.unique(both.time, return_index=True)
    return Past(time, both.values[first])


def _joined(pages: list[Past]) -> Past:
    return Past(np.concatenate([page.time for page in pages]), np.concatenate([page.values for page in pages]))
