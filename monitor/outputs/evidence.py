"""What the plots of one turbine are drawn from, whether for the report or the status page."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.alarms.life_cycle import Span
from monitor.engine.status import TurbineStatus
from monitor.records import ChartPoint, Flag, Floats, Windows

_MOST_POINTS = 4_000
_DRAWN = ("time", "wind_speed_ms", "power_kw", "expected_power_kw", "temporal_residual_kw", "flag")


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
class Thinned:
    """A sample of a turbine's windows, of bounded size, and a count of them all by flag.

    Windows with a fault are sampled apart from the ordinary ones, so that a short fault still shows.
    """

    ordinary: _EveryNth = field(default_factory=_EveryNth)
    faulty: _EveryNth = field(default_factory=_EveryNth)
    flags: Floats = field(default_factory=lambda: np.zeros(len(Flag)))

    def add(self, windows: Windows) -> None:
        self.flags = self.flags + np.bincount(windows["flag"].astype(int), minlength=len(Flag))
        rows, ordinary = np.column_stack([windows[name] for name in _DRAWN]), windows.flagged(Flag.OK, Flag.LOW_WIND)
        self.ordinary.add(rows[ordinary])
        self.faulty.add(rows[~ordinary])

    def __getitem__(self, name: str) -> Floats:
        return np.concatenate([part.rows[:, _DRAWN.index(name)] for part in (self.ordinary, self.faulty)])


@dataclass(frozen=True)
class Evidence:
    status: TurbineStatus
    windows: Thinned
    chart: list[ChartPoint]  # in a replay's report, thinned if it is long
    alarms: list[Span]
