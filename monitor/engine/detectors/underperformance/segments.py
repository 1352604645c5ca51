"""Half-days of usable windows."""

from dataclasses import dataclass

from monitor.config import Config
from monitor.engine.neighbours.neighbourhood import Testimony
from monitor.records import HOUR_MS, Flag, Floats, Mask, Windows

# Tuning: long enough to span a range of wind, and short enough to alarm within days.
_SEGMENT_MS = 12 * HOUR_MS
# All that is read of a segment. The rest is left behind, as every column is copied and stored with it.
_COLUMNS = (
    *("time", "wind_speed_ms", "power_kw", "temperature_c"),
    *("expected_power_kw", "corrected_wind_ms", "scatter_kw", "residual", "weight"),
    *Testimony._fields,
)


@dataclass(frozen=True)
class Segments:
    """Whole segments of `size` windows. A column reads as a table with a row a segment."""

    windows: Windows
    size: int

    def __len__(self) -> int:
        return len(self.windows) // self.size

    def __getitem__(self, name: str) -> Floats:
        return self.windows[name].reshape(-1, self.size)

    def between(self, start: int, stop: int) -> "Segments":
        """From segment `start` up to segment `stop`."""
        return Segments(self.windows.take(slice(start * self.size, stop * self.size)), self.size)


def segment_size(config: Config) -> int:
    """In windows."""
    return _SEGMENT_MS // config.window.ms


def usable(windows: Windows) -> Mask:
    """Near cut-in the scatter is as large as the power, and a ratio means nothing."""
    above_scatter = windows["expected_power_kw"] > windows["scatter_kw"]
    return windows.flagged(Flag.OK) & (windows["weight"] > 0) & above_scatter


def for_segments(windows: Windows) -> Windows:
    """With only the columns that segments need."""
    return Windows({name: windows.columns[name] for name in _COLUMNS if name in windows.columns})


def cut(windows: Windows, size: int) -> tuple[list[Windows], Windows]:
    """Segments of `size` windows, and the windows that are left over."""
    whole = len(windows) // size * size
    segments = [windows.take(slice(start, start + size)) for start in range(0, whole, size)]
    return segments, windows.take(slice(whole, None))
