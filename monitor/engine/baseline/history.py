"""The usable windows that a turbine's models learn from, kept in the state store in pages."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.state import StateStore
from monitor.engine.windows.flags import WEATHER_SIGNALS
from monitor.records import DAY_MS, Floats, Windows, distinct, groups

# The stored keys depend on it.
_PAGE_MS = 10 * DAY_MS
# Only what the fits need is kept, in single precision, as a large farm has millions of windows.
_KEPT = ("wind_speed_ms", "power_kw", "pitch_deg", "rotor_rpm", *WEATHER_SIGNALS)


def for_history(windows: Windows, level: Floats, residual: Floats) -> Windows:
    """`level` is 1 plus the turbine's slow drift when a window was seen, so that a refit can leave it out.

    `residual` is NaN for a window that no model has judged, and for one that a fit has found to be held back.
    """
    signals = {name: windows[name] for name in _KEPT if np.isfinite(windows[name]).any()}
    columns = signals | {"level": level, "residual": residual}
    return Windows({"time": windows["time"], **{name: values.astype(np.float32) for name, values in columns.items()}})


def in_double_precision(history: Windows) -> Windows:
    return history.with_columns({name: history[name].astype(float) for name in history.columns if name != "time"})


@dataclass
class History:
    key: str
    days: set[int] = field(default_factory=set)

    def write(self, store: StateStore, windows: Windows) -> None:
        """Add windows that `for_history` made, in time order. One replaces an earlier one with the same start."""
        for number, rows in groups(windows["time"] // _PAGE_MS):
            store.save(f"{self.key}/{number}", _merged(self._page(store, number), windows.take(rows)))
        self.days.update(distinct(windows["time"] // DAY_MS).astype(int).tolist())

    def read(self, store: StateStore) -> Windows:
        """All of it, in time order."""
        whole = Windows.concat([self._page(store, number) for number in self._page_numbers()])
        return whole.take(np.isin(whole["time"] // DAY_MS, list(self.days)))

    def keep_only(self, store: StateStore, days: set[int]) -> None:
        before = self._page_numbers()
        self.days = self.days & days
        for number in set(before) - set(self._page_numbers()):
            store.delete(f"{self.key}/{number}")

    def _page(self, store: StateStore, number: int) -> Windows:
        return store.load(f"{self.key}/{number}", Windows) or Windows()

    def _page_numbers(self) -> list[int]:
        return sorted({day * DAY_MS // _PAGE_MS for day in self.days})


def _merged(old: Windows, new: Windows) -> Windows:
    if not len(old) or new["time"][0] > old["time"][-1]:
        return Windows.concat([old, new])
    both = Windows.concat([new, old])
    _, first = np.unique(both["time"], return_index=True)
    return both.take(first)
