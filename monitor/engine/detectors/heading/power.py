"""What a turbine's power did at a step, from daily sums at part load."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.heading.record import KEPT_DAYS
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.records import DAY_MS, Flag, Floats, Windows, groups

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
    fell: bool  # clearly, by every witness that there is


@dataclass
class DailyPower:
    """For each day four sums: the power that its wind promised, and how far it made more, less what the neighbours
    did; then the same two by the neighbours' power, which owes nothing to its anemometer.
    """

    sums: dict[int, list[int]] = field(default_factory=dict)

    def add(self, windows: Windows, rated_kw: float) -> None:
        load = windows["expected_power_kw"] / rated_kw
        excess = (windows["residual"] - np.nan_to_num(windows["peer_residual"])) * windows["scatter_kw"] / rated_kw
        used = windows.flagged(Flag.OK) & (load > PART_LOAD[0]) & (load < PART_LOAD[1]) & np.isfinite(excess)
        theirs = windows["neighbours_power"]
        shares = np.array([load, excess, theirs, windows["power_kw"] / rated_kw - theirs])[:, used]
        parts = np.rint(_PARTS * np.where(np.isnan(shares), 0, shares)).astype(np.int64)
        for day, rows in groups(windows["time"][used] // DAY_MS):
            if day not in self.sums:
                self.sums = {old: sums for old, sums in self.sums.items() if old >= day - KEPT_DAYS - _DAYS_BEFORE}
            self.sums[day] = (parts[:, rows].sum(axis=1) + self.sums.get(day, 0)).tolist()

    def change(self, since: int) -> PowerChange | None:
        """From before `since` to after it, by its own anemometer. None with too few days on either side."""
        days = sorted(self.sums)
        before = np.array([self.sums[day] for day in days if day * DAY_MS < since][-_DAYS_BEFORE:]).reshape(-1, 4)
        after = np.array([self.sums[day] for day in days if day * DAY_MS >= since]).reshape(-1, 4)
        own, by_neighbours = _change(before[:, :2], after[:, :2]), _change(before[:, 2:], after[:, 2:])
        if own and by_neighbours:
            # Theirs is the noisier witness, so it need only bear out the greater part of the fall.
            return own._replace(fell=own.fell and by_neighbours.share < own.share / 2)
        return own


def _change(before: Floats, after: Floats) -> PowerChange | None:
    """Each has a row a day: expected power, and the excess over it."""
    before, after = before[before[:, 0] > 0], after[after[:, 0] > 0]
    if min(len(before), len(after)) < _LEAST_DAYS:
        return None
    (old, old_error), (new, new_error) = _level(*before.T), _level(*after.T)
    error = math.hypot(old_error, new_error)
    return PowerChange(new - old, error, fell=old - new > max(_SURE * error, _LEAST_FALL))


def _level(expected: Floats, excess: Floats) -> tuple[float, float]:
    """A ratio of sums, with the usual standard error of a ratio estimator."""
    share = excess.sum() / expected.sum()
    variance = np.var(excess - share * expected, ddof=1) * len(expected) * _DAYS_ALIKE
    return float(share), math.sqrt(variance) / float(expected.sum())
