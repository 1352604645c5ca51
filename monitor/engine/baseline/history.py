"""The usable windows that a turbine's models learn from, kept in the state store in pages."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.state import StateStore
from monitor.engine.windows.flags import WEATHER_SIGNALS
from monitor.records import DAY_MS, Floats, Ints, Windows, distinct

# Only what the fits need is kept, in single precision, as a large farm has millions of windows.
_KEPT = ("wind_speed_ms", "power_kw", "pitch_deg", "rotor_rpm", "nacelle_deg", "vane_deg", *WEATHER_SIGNALS)
HISTORY_READS = ("time", *_KEPT)


def for_history(windows: Windows, level: Floats, residual: Floats) -> Windows:
    """`level` is 1 plus the turbine's slow drift when a window was seen, so that a refit can leave it out.

    `residual` is NaN for a window that no model has judged, and for one that a fit has found to be held back.
    """
    signals = {name: windows[name] for name in _KEPT if name in windows.columns and np.isfinite(windows[name]).any()}
    columns = signals | {"level": level, "residual": residual}
    return Windows({"time": windows["time"], **{name: values.astype(np.float32) for name, values in columns.items()}})


def in_double_precision(history: Windows) -> Windows:
    return history.with_columns({name: history[name].astype(float) for name in history.columns if name != "time"})


@dataclass
class History:
    """One turbine's windows by day."""

    key: str
    days: set[int] = field(default_factory=set)
    page_days: int = 10  # the stored keys depend on it

    def write(self, store: StateStore, windows: Windows) -> None:
        """Add windows, in time order. One replaces an earlier one with the same start."""
        days = distinct(windows["time"] // DAY_MS).astype(int).tolist()
        for number in {day // self.page_days for day in days}:
            rows = slice(*windows["time"].searchsorted(np.array([number, number + 1]) * self.page_days * DAY_MS))
            store.save(f"{self.key}/{number}", self._page(store, number).overwritten_by(windows.take(rows)))
        self.days.update(days)

    def remove(self, store: StateStore, time: Ints) -> int:
        """Take out the windows with these starts. Returns how many there were."""
        removed = 0
        for number in distinct(time // DAY_MS // self.page_days).tolist():
            page = self._page(store, number)
            if (found := np.isin(page["time"], time)).any():
                store.save(f"{self.key}/{number}", page.take(~found))
                removed += int(found.sum())
        return removed

    def read(self, store: StateStore, first_day: int = 0) -> Windows:
        """In time order."""
        numbers = [number for number in self._page_numbers() if number >= first_day // self.page_days]
        whole = Windows.concat([self._page(store, number) for number in numbers])
        return whole.take(np.isin(whole["time"] // DAY_MS, [day for day in self.days if day >= first_day]))

    def keep_only(self, store: StateStore, days: set[int]) -> None:
        before = self._page_numbers()
        self.days = self.days & days
        for number in set(before) - set(self._page_numbers()):
            store.delete(f"{self.key}/{number}")

    def _page(self, store: StateStore, number: int) -> Windows:
        return store.load(f"{self.key}/{number}", Windows) or Windows()

    def _page_numbers(self) -> list[int]:
        return sorted({day // self.page_days for day in self.days})
