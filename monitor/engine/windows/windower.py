"""One turbine's watermark: which samples count, and when a window is complete."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.windows.aggregate import Aggregator
from monitor.records import HOUR_MS, NEVER, SIGNALS, Floats, Ints, Mask, Windows, all_watched, rearranged

# A step between two samples of more windows than this is a leap. Tuning: one missing window is ordinary.
_LEAP_WINDOWS = 2


@dataclass(frozen=True)
class SampleRun:
    """Some of one turbine's samples. If they make whole windows, `aggregator` is as it was before them."""

    time: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.zeros((0, len(SIGNALS))))
    aggregator: Aggregator = field(default_factory=Aggregator)
    watched: tuple[str, ...] = ()  # as in `Samples`

    def take(self, rows: slice | Ints | Mask) -> "SampleRun":
        return SampleRun(self.time[rows], self.values[rows], self.aggregator, self.watched)

    def followed_by(self, *others: "SampleRun") -> "SampleRun":
        runs = (self, *others)
        watched = all_watched(*(run.watched for run in runs))
        values = np.concatenate([rearranged(run.values, run.watched, watched) for run in runs])
        return SampleRun(np.concatenate([run.time for run in runs]), values, self.aggregator, watched)


class Closed(NamedTuple):
    """The windows that a batch of samples has closed."""

    windows: Windows
    closed_by: Ints  # for each window, the row of the sample that closed it
    watermark: Ints  # and the watermark then
    dropped: Counter[str]  # samples that no window took, by reason
    samples: SampleRun  # those that the windows were made of
    late: SampleRun  # those whose window had closed
    within_horizon: Mask  # for each of those


@dataclass
class Windower:
    """Holds the samples of open windows. A window closes once the watermark passes its end by the lateness."""

    time: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.zeros((0, len(SIGNALS))))
    last_time: int = NEVER
    last_leap: tuple[int, int] = (NEVER, NEVER)  # from when, to when
    watermark: int = NEVER  # the time that the turbine has certainly reached
    aggregator: Aggregator = field(default_factory=Aggregator)
    doubted: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # stamps that may have been wild
    watched: tuple[str, ...] = ()  # as in `Samples`

    def take_in(
        self,
        time: Ints,
        values: Floats,
        config: Config,
        rated_kw: float | None,
        horizon_ms: int = 0,
        watched: tuple[str, ...] = (),
    ) -> Closed:
        """Take one turbine's samples, in their order of arrival. `watched` names the temperatures in `values`."""
        wanted = all_watched(watched, self.watched)
        self.values, values = rearranged(self.values, self.watched, wanted), rearranged(values, watched, wanted)
        self.watched = wanted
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
        late = SampleRun(time[~in_time], values[~in_time], watched=self.watched)
        within_horizon = late.time >= before[~in_time] - horizon_ms

        held = len(self.time)
        keep = np.concatenate((np.ones(held, dtype=bool), in_time))
        all_time = np.concatenate((self.time, time))
        # A stamp far past the watermark, from which the next sample comes back, was wild. But within the horizon it
        # may be live data amid a backlog, so there it is only doubted.
        lead = previous - after
        came_back = (lead > config.limits.time_jump_hours * HOUR_MS) & (time < previous)
        self.doubted = np.append(self.doubted, previous[came_back & (lead <= horizon_ms)])
        for row in np.flatnonzero(came_back & (lead > horizon_ms)):
            earlier = slice(held + row)
            wild = keep[earlier] & (all_time[earlier] == previous[row])
            keep[earlier] &= ~wild
            dropped["wild"] += int(wild.any())
        all_time = all_time[keep]
        all_values = np.concatenate((_kept(self.values, keep[:held]), _kept(values, keep[held:])))
        if len(self.doubted):
            rows = self._by_precedence(all_time)
            all_time, all_values = all_time[rows], all_values[rows]
        self.time, self.values, dropped["duplicate"] = merge_repeats(all_time, all_values)

        windows, samples = self._close(self.closed_before(config), config, rated_kw)
        closed_by = np.searchsorted(after, windows["time"] + width + lateness)
        return Closed(windows, closed_by, after[closed_by], dropped, samples, late, within_horizon)

    def closed_before(self, config: Config) -> int:
        """The start of the first window that is still open."""
        return (self.watermark - round(config.window.lateness_s * 1000)) // config.window.ms * config.window.ms

    def finish(self, config: Config, rated_kw: float | None) -> tuple[Windows, int]:
        """Close every window, as the data has ended. Also returns how many samples were left, as wild."""
        furthest = self.watermark + round(config.limits.time_jump_hours * HOUR_MS)
        windows, _ = self._close(-NEVER if self.watermark == NEVER else furthest, config, rated_kw)
        wild = len(self.time)
        self.time, self.values = self.time[:0], self.values[:0]
        return windows, wild

    def _by_precedence(self, time: Ints) -> Ints:
        """Of two samples with one stamp the first counts, unless the stamp is doubted."""
        doubted = np.isin(time, self.doubted)
        return np.concatenate((np.flatnonzero(~doubted), np.flatnonzero(doubted)[::-1]))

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

    def _close(self, before: int, config: Config, rated_kw: float | None) -> tuple[Windows, SampleRun]:
        count = int(np.searchsorted(self.time, before))
        if not count:
            return Windows(), SampleRun()
        samples = SampleRun(self.time[:count], self.values[:count], deepcopy(self.aggregator), self.watched)
        windows = self.aggregator.windows(samples.time, samples.values, config, rated_kw, samples.watched)
        self.time, self.values = self.time[count:].copy(), self.values[count:].copy()
        self.doubted = self.doubted[self.doubted >= before]
        return windows, samples


def _kept(values: Floats, keep: Mask) -> Floats:
    """As a rule all are, and need no copy."""
    return values if keep.all() else values[keep]


def merge_repeats(time: Ints, values: Floats) -> tuple[Ints, Floats, int]:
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
