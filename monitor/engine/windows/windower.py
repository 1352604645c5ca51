"""One turbine's watermark: which samples count, and when a window is complete."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.windows.aggregate import Aggregator
from monitor.records import HOUR_MS, NEVER, SIGNALS, Floats, Ints, Windows

# A step between two samples of more windows than this is a leap. Tuning: one missing window is ordinary.
_LEAP_WINDOWS = 2


class Closed(NamedTuple):
    """The windows that a batch of samples has closed."""

    windows: Windows
    closed_by: Ints  # for each window, the row of the sample that closed it
    watermark: Ints  # and the watermark then
    dropped: Counter[str]  # samples that no window took, by reason


@dataclass
class Windower:
    """Holds the samples of open windows. A window closes once the watermark passes its end by the lateness."""

    time: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.zeros((0, len(SIGNALS))))
    last_time: int = NEVER
    last_leap: tuple[int, int] = (NEVER, NEVER)  # from when, to when
    watermark: int = NEVER  # the time that the turbine has certainly reached
    aggregator: Aggregator = field(default_factory=Aggregator)

    def take_in(self, time: Ints, values: Floats, config: Config, rated_kw: float | None) -> Closed:
        """Take one turbine's samples, in their order of arrival."""
        width = config.window.ms
        lateness = round(config.window.lateness_s * 1000)
        previous = np.concatenate(([self.last_time], time[:-1]))
        confirmed = self._confirmed_times(time, previous, width)
        watermarks = np.maximum.accumulate(np.concatenate(([self.watermark], confirmed)))
        before, after = watermarks[:-1], watermarks[1:]
        self.last_time = int(time[-1])
        self.watermark = int(after[-1])

        window_end = (time // width + 1) * width
        in_time = window_end + lateness > before
        dropped = Counter(late=len(time) - int(in_time.sum()))

        held = len(self.time)
        keep = np.concatenate((np.ones(held, dtype=bool), in_time))
        all_time = np.concatenate((self.time, time))
        all_values = np.concatenate((self.values, values))
        # A stamp far past the watermark, from which the next sample comes back, was wild.
        far_ahead = previous - after > config.limits.time_jump_hours * HOUR_MS
        for row in np.flatnonzero(far_ahead & (time < previous)):
            earlier = slice(held + row)
            wild = keep[earlier] & (all_time[earlier] == previous[row])
            keep[earlier] &= ~wild
            dropped["wild"] += int(wild.any())
        if not keep.all():
            all_time, all_values = all_time[keep], all_values[keep]
        self.time, self.values, dropped["duplicate"] = _merge_repeats(all_time, all_values)

        windows = self._close((self.watermark - lateness) // width * width, config, rated_kw)
        closed_by = np.searchsorted(after, windows["time"] + width + lateness)
        return Closed(windows, closed_by, after[closed_by], dropped)

    def finish(self, config: Config, rated_kw: float | None) -> tuple[Windows, int]:
        """Close every window, as the data has ended. Also returns how many samples were left, as wild."""
        furthest = self.watermark + round(config.limits.time_jump_hours * HOUR_MS)
        windows = self._close(-NEVER if self.watermark == NEVER else furthest, config, rated_kw)
        wild = len(self.time)
        self.time, self.values = self.time[:0], self.values[:0]
        return windows, wild

    def _confirmed_times(self, time: Ints, previous: Ints, width: int) -> Ints:
        """The time that each sample proves. A leap is proved only by the next sample; a repeat proves nothing."""
        step = time - previous
        longest_step = _LEAP_WINDOWS * width
        confirmed = np.where(step <= longest_step, time, previous)
        confirmed[step == 0] = NEVER
        if len(leaps := np.flatnonzero(step > longest_step)):
            # A gateway that repeats one old stamp between its new ones makes every new one a leap.
            origin = np.append(self.last_leap[0], previous[leaps])
            target = np.append(self.last_leap[1], time[leaps])
            advance = np.diff(target)
            steady = leaps[(np.diff(origin) == 0) & (advance > 0) & (advance <= longest_step)]
            confirmed[steady] = time[steady]
            self.last_leap = int(origin[-1]), int(target[-1])
        return confirmed

    def _close(self, before: int, config: Config, rated_kw: float | None) -> Windows:
        count = int(np.searchsorted(self.time, before))
        if not count:
            return Windows()
        windows = self.aggregator.windows(self.time[:count], self.values[:count], config, rated_kw)
        self.time, self.values = self.time[count:].copy(), self.values[count:].copy()
        return windows


def _merge_repeats(time: Ints, values: Floats) -> tuple[Ints, Floats, int]:
    """One row a timestamp, in order, and the number of duplicates: rows that brought no value of their own."""
    if (time[1:] > time[:-1]).all():
        return time, values, 0
    order = np.argsort(time, kind="stable")
    time = time[order]
    first_of_stamp = np.append(True, time[1:] != time[:-1])
    last_of_stamp = np.append(first_of_stamp[1:], True)
    merged = values.take(order[first_of_stamp], axis=0)
    # Repeats are few as a rule, so only the stamps that have one are searched.
    repeated = ~(first_of_stamp & last_of_stamp)
    duplicates = 0
    if repeated.any():
        starts = np.flatnonzero(first_of_stamp[repeated])
        merged[repeated[first_of_stamp]], duplicates = _first_values(values[order[repeated]], starts)
    return time[first_of_stamp], merged, duplicates


def _first_values(values: Floats, starts: Ints) -> tuple[Floats, int]:
    """Each signal's first value in each run of rows, and how many rows gave none."""
    count = len(values)
    # Row number `count` stands for "no value".
    rows_with_value = np.where(np.isnan(values), count, np.arange(count)[:, None])
    first = np.minimum.reduceat(rows_with_value, starts)
    useful = np.zeros(count + 1, dtype=bool)
    useful[first] = useful[starts] = True
    padded = np.concatenate((values, np.full((1, values.shape[1]), np.nan)))
    return np.take_along_axis(padded, first, axis=0), count - int(useful[:-1].sum())
