"""What the plots of one turbine are drawn from, whether for the report or the status page."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.alarms.life_cycle import Span
from monitor.engine.status import TurbineStatus
from monitor.records import HOUR_MS, MINUTE_MS, ChartPoint, Flag, Floats, Ints, Period, Windows

_MOST_POINTS = 4_000
_DRAWN = ("time", "wind_speed_ms", "power_kw", "expected_power_kw", "temporal_residual_kw", "flag")
# The columns of which a plot over time can show the means.
_AVERAGED = ("power_kw", "expected_power_kw", "temporal_residual_kw")
# Enough for two years of daily means.
_MOST_MEANS = 1_000
# Each is a multiple of the one before, so that steps merge exactly. After the last, a step doubles.
_STEPS_MS = (MINUTE_MS, HOUR_MS, 3 * HOUR_MS, 6 * HOUR_MS)


@dataclass
class _EveryNth:
    rows: Floats = field(default_factory=lambda: np.zeros((0, len(_DRAWN))))
    seen: int = 0
    stride: int = 1

    def add(self, rows: Floats) -> None:
        self.rows = np.concatenate((self.rows, rows[-self.seen % self.stride :: self.stride]))
        self.seen += len(rows)
        while len(self.rows) > _MOST_POINTS:
            self.rows, self.stride = self.rows[::2].copy(), 2 * self.stride


@dataclass
class Means:
    """Means of all windows over equal steps of time. The step grows so that there are never more than `most`.

    `compared_power_kw` is the power of only those windows that have an expected power.
    """

    most: int = _MOST_MEANS
    step_ms: int = _STEPS_MS[0]
    time: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # the start of each step with a window
    sums: dict[str, Floats] = field(default_factory=dict)
    counts: dict[str, Floats] = field(default_factory=dict)

    def add(self, windows: Windows) -> None:
        """Take more windows, in any order."""
        columns = {name: windows[name] for name in _AVERAGED}
        columns["compared_power_kw"] = np.where(np.isfinite(windows["expected_power_kw"]), windows["power_kw"], np.nan)
        time = np.concatenate((self.time, windows["time"].astype(np.int64)))
        steps, step_of_row = np.unique(time // self.step_ms, return_inverse=True)
        while len(steps) > self.most:
            self.step_ms = next((step for step in _STEPS_MS if step > self.step_ms), 2 * self.step_ms)
            steps, step_of_row = np.unique(time // self.step_ms, return_inverse=True)
        self.time = steps * self.step_ms
        for name, values in columns.items():
            known = np.isfinite(values)
            for totals, more in ((self.sums, np.where(known, values, 0.0)), (self.counts, known)):
                totals[name] = np.bincount(step_of_row, np.concatenate((totals.get(name, ()), more))).astype(float)

    @property
    def of_single_windows(self) -> bool:
        """Whether nothing has had to be averaged."""
        return all(counts.max(initial=0) <= 1 for counts in self.counts.values())

    def __getitem__(self, name: str) -> Floats:
        """NaN for a step in which no window has the column."""
        if not len(self.time):
            return np.zeros(0)
        return self.sums[name] / np.where(self.counts[name] > 0, self.counts[name], np.nan)


@dataclass
class Thinned:
    """A sample of a turbine's windows, of bounded size, with their means over time and a count of them all by flag.

    Windows with a fault are sampled apart from the ordinary ones, so that a short fault still shows.
    """

    ordinary: _EveryNth = field(default_factory=_EveryNth)
    faulty: _EveryNth = field(default_factory=_EveryNth)
    flags: Floats = field(default_factory=lambda: np.zeros(len(Flag)))
    means: Means = field(default_factory=Means)

    def add(self, windows: Windows) -> None:
        self.means.add(windows)
        self.flags = self.flags + np.bincount(windows["flag"].astype(int), minlength=len(Flag))
        rows, ordinary = np.column_stack([windows[name] for name in _DRAWN]), windows.flagged(Flag.OK, Flag.LOW_WIND)
        self.ordinary.add(rows[ordinary])
        self.faulty.add(rows[~ordinary])

    def __getitem__(self, name: str) -> Floats:
        return np.concatenate([part.rows[:, _DRAWN.index(name)] for part in (self.ordinary, self.faulty)])


@dataclass(frozen=True)
class Evidence:
    """All that is shown of one turbine."""

    status: TurbineStatus
    windows: Thinned
    chart: list[ChartPoint]  # in a replay's report, thinned if it is long
    alarms: list[Span]
    excluded: tuple[Period, ...] = ()  # by an operator
