"""One turbine's watermark: which samples count, and when a window is complete."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.engine.aggregate import Aggregator
from monitor.records import HOUR_MS, SIGNALS, Floats, Ints, Windows

NEVER = -(2**60)


@dataclass
class Windower:
    """Holds the samples of open windows. A window closes once the watermark passes its end by the lateness."""

    time: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.zeros((0, len(SIGNALS))))
    last_time: int = NEVER
    last_leap: tuple[int, int] = (NEVER, NEVER)
    watermark: int = NEVER
    aggregator: Aggregator = field(default_factory=Aggregator)

    def add(
        self, time: Ints, values: Floats, config: Config, rated_kw: float | None, counts: Counter[str]
    ) -> tuple[Windows, Ints, Ints]:
        """Returns the windows that closed, the row of the sample that closed each, and the watermark then."""
        width, lateness = config.window.ms, round(config.window.lateness_s * 1000)
        previous = np.concatenate(([self.last_time], time[:-1]))
        step = time - previous
        # A leap moves the clock only when the next sample confirms it; a repeat confirms nothing.
        marks = np.where(step == 0, NEVER, np.where(step <= 2 * width, time, previous))
        if len(leaps := np.flatnonzero(step > 2 * width)):
            # A gateway that repeats one old stamp between its new ones makes every new one a leap.
            origin, target = np.vstack((self.last_leap, np.column_stack((previous[leaps], time[leaps])))).T
            steady = (np.diff(origin) == 0) & (np.diff(target) > 0) & (np.diff(target) <= 2 * width)
            marks[leaps[steady]], self.last_leap = time[leaps[steady]], (int(origin[-1]), int(target[-1]))
        watermarks = np.maximum.accumulate(np.concatenate(([self.watermark], marks)))
        keep = (time // width + 1) * width + lateness > watermarks[:-1]
        counts["late"] += len(time) - int(keep.sum())
        self.last_time, self.watermark = int(time[-1]), int(watermarks[-1])

        held = len(self.time)
        keep = np.concatenate((np.ones(held, dtype=bool), keep))
        time, values = np.concatenate((self.time, time)), np.concatenate((self.values, values))
        for row in np.flatnonzero(previous - watermarks[1:] > config.limits.time_jump_hours * HOUR_MS):
            if step[row] < 0:
                wild = keep[: held + row] & (time[: held + row] == previous[row])
                keep[: held + row] &= ~wild
                counts["wild"] += int(wild.any())
        if not keep.all():
            time, values = time[keep], values[keep]
        self.time, self.values = _merge_repeats(time, values, counts)

        closed = self._close((self.watermark - lateness) // width * width, config, rated_kw)
        rows = np.searchsorted(watermarks[1:], closed["time"].astype(np.int64) + width + lateness)
        return closed, rows, watermarks[1:][rows]

    def finish(self, config: Config, rated_kw: float | None, counts: Counter[str]) -> Windows:
        """Close every window, as the data has ended."""
        limit = self.watermark + round(config.limits.time_jump_hours * HOUR_MS)
        closed = self._close(-NEVER if self.watermark == NEVER else limit, config, rated_kw)
        counts["wild"] += len(self.time)
        self.time, self.values = self.time[:0], self.values[:0]
        return closed

    def _close(self, before: int, config: Config, rated_kw: float | None) -> Windows:
        count = int(np.searchsorted(self.time, before))
        if not count:
            return Windows.blank()
        closed = self.aggregator.windows(self.time[:count], self.values[:count], config, rated_kw)
        self.time, self.values = self.time[count:].copy(), self.values[count:].copy()
        return closed


def _merge_repeats(time: Ints, values: Floats, counts: Counter[str]) -> tuple[Ints, Floats]:
    """One row a timestamp, in order. For each signal the first value wins; a row that adds none is a duplicate."""
    if (time[1:] > time[:-1]).all():
        return time, values
    order = np.argsort(time, kind="stable")
    time = time[order]
    new = np.append(True, time[1:] != time[:-1])
    merged = values.take(order[new], axis=0)
    # Repeats are few as a rule, so only the stamps that have one are searched.
    repeated = ~(new & np.append(new[1:], True))
    if repeated.any():
        starts = np.flatnonzero(new[repeated])
        merged[repeated[new]] = _first_values(values[order[repeated]], starts, counts)
    return time[new], merged


def _first_values(values: Floats, starts: Ints, counts: Counter[str]) -> Floats:
    rows = np.where(np.isnan(values), len(values), np.arange(len(values))[:, None])
    first = np.minimum.reduceat(rows, starts)
    useful = np.zeros(len(values) + 1, dtype=bool)
    useful[first] = useful[starts] = True
    counts["duplicate"] += len(values) - int(useful[:-1].sum())
    padded = np.concatenate((values, np.full((1, values.shape[1]), np.nan)))
    return np.take_along_axis(padded, first, axis=0)
