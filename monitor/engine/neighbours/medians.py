"""The median of the other turbines, window by window."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.windows.farm_clock import LATE_COMPARISON_MS, Released
from monitor.records import Floats, Ints, Windows, distinct


def medians_of_others(table: Floats) -> tuple[Floats, Ints]:
    """For each cell, the median of the rest of its row and how many values that is. NaN cells are absent."""
    ranked = np.sort(table, axis=1)
    present = ~np.isnan(table)
    count = present.sum(axis=1, keepdims=True) - present
    row_start = np.arange(len(table))[:, None] * table.shape[1]
    middle = row_start + np.array([np.maximum(count - 1, 0), count]) // 2
    # A cell at or below the middle is left out by taking the next one up.
    low, high = ranked.take(middle + (table <= ranked.take(middle)), mode="clip")
    return np.where(count > 0, (low + high) / 2, np.nan), count


@dataclass
class FarmMedian:
    """Compares one quantity across the farm, and remembers the farm's median for turbines that report late."""

    recent: Windows = field(default_factory=Windows)  # time, median and count

    def of_others(self, released: Released, values: Floats) -> tuple[Floats, Floats]:
        """For each window, its peers' median and their number. A value is NaN where a turbine is no guide."""
        time, on_time = released.windows["time"], released.on_time
        median = np.full(len(time), np.nan)
        count = np.zeros(len(time))
        if on_time.any():
            times = distinct(time[on_time])
            row = times.searchsorted(time[on_time])
            column = released.windows["turbine"][on_time]
            # The last column is nobody's, so its "others" are the whole farm.
            table = np.full((len(times), column.max() + 2), np.nan)
            table[row, column] = values[on_time]
            medians, counts = medians_of_others(table)
            median[on_time], count[on_time] = medians[row, column], counts[row, column]
            farm = Windows({"time": times, "median": medians[:, -1], "count": counts[:, -1].astype(float)})
            self.recent = Windows.concat([self.recent, farm])
        if len(self.recent):
            remembered = self.recent["time"]
            late = np.flatnonzero(~on_time & released.comparable)
            found = np.minimum(np.searchsorted(remembered, time[late]), len(remembered) - 1)
            same = remembered[found] == time[late]
            median[late[same]] = self.recent["median"][found[same]]
            count[late[same]] = self.recent["count"][found[same]]
            self.recent = self.recent.take(remembered > remembered[-1] - LATE_COMPARISON_MS)
        return median, count
