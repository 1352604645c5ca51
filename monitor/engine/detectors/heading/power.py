"""What a turbine's power did at a step, from daily sums at part load."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.heading.record import KEPT_DAYS
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.records import DAY_MS, Flag, Floats, Windows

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
        expected_kw, peer_residual = windows["expected_power_kw"], windows["peer_residual"]
        at_part_load = (expected_kw > PART_LOAD[0] * rated_kw) & (expected_kw < PART_LOAD[1] * rated_kw)
        used = at_part_load & windows.flagged(Flag.OK)
        if not used.any():
            return
        excess_kw = (windows["residual"] - np.where(np.isnan(peer_residual), 0, peer_residual)) * windows["scatter_kw"]
        theirs_kw = windows["neighbours_power"] * rated_kw
        terms_kw = np.array([expected_kw, excess_kw, theirs_kw, windows["power_kw"] - theirs_kw])
        parts = np.rint(np.where(used & np.isfinite(terms_kw), terms_kw, 0) * (_PARTS / rated_kw)).astype(np.int64)
        days = windows["time"] // DAY_MS
        for day in sorted(set(days[used].tolist())):
            self.sums[day] = (parts @ (days == day) + self.sums.get(day, 0)).tolist()
        while len(self.sums) > KEPT_DAYS + _DAYS_BEFORE:
            del self.sums[min(self.sums)]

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
