"""What a turbine's power did at a step, from daily sums at part load."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.heading.record import KEPT_DAYS
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.records import DAY_MS, Flag, Windows, groups

# All of these are tuning. The days before the step that it is set against, and the fewest on each side.
_DAYS_BEFORE, _LEAST_DAYS = 28, 4
# Weather lasts, so this many days say as much as one independent day.
_DAYS_ALIKE = 2.0
# Power has fallen if it is down by this many standard errors, and by this share: what 8° of yaw error would cost.
_SURE, _LEAST_FALL = 2.5, 0.02
# Sums are whole millionths of rated power, so that they are the same in any batches.
_PARTS = 1e6


class PowerChange(NamedTuple):
    share: float  # of expected power
    error: float  # its standard error

    @property
    def fell(self) -> bool:
        return -self.share > max(_SURE * self.error, _LEAST_FALL)


@dataclass
class DailyPower:
    """By day: expected power, and how far power exceeded it, less what the neighbours' did."""

    expected: dict[int, int] = field(default_factory=dict)
    excess: dict[int, int] = field(default_factory=dict)

    def add(self, windows: Windows, rated_kw: float) -> None:
        load = windows["expected_power_kw"] / rated_kw
        excess = (windows["residual"] - np.nan_to_num(windows["peer_residual"])) * windows["scatter_kw"] / rated_kw
        used = windows.flagged(Flag.OK) & (load > PART_LOAD[0]) & (load < PART_LOAD[1]) & np.isfinite(excess)
        parts = np.rint(_PARTS * np.array([load[used], excess[used]]))
        for day, rows in groups(windows["time"][used] // DAY_MS):
            if day not in self.expected:
                self._forget_before(day - KEPT_DAYS - _DAYS_BEFORE)
            expected, exceeded = parts[:, rows].sum(axis=1).tolist()
            self.expected[day] = self.expected.get(day, 0) + int(expected)
            self.excess[day] = self.excess.get(day, 0) + int(exceeded)

    def change(self, since: int) -> PowerChange | None:
        """From before `since` to after it. None with too few days on either side."""
        days = sorted(self.expected)
        before = [day for day in days if day * DAY_MS < since][-_DAYS_BEFORE:]
        after = [day for day in days if day * DAY_MS >= since]
        if min(len(before), len(after)) < _LEAST_DAYS:
            return None
        old, new = self._level(before), self._level(after)
        return PowerChange(new.share - old.share, math.hypot(old.error, new.error))

    def _level(self, days: list[int]) -> PowerChange:
        """A ratio of sums, with the usual standard error of a ratio estimator."""
        expected = np.array([self.expected[day] for day in days], dtype=float)
        excess = np.array([self.excess[day] for day in days], dtype=float)
        share = excess.sum() / expected.sum()
        variance = np.var(excess - share * expected, ddof=1) * len(days) * _DAYS_ALIKE
        return PowerChange(float(share), math.sqrt(variance) / float(expected.sum()))

    def _forget_before(self, first_day: int) -> None:
        for day in [day for day in self.expected if day < first_day]:
            del self.expected[day], self.excess[day]
