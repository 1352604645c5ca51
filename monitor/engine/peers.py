"""What the farm's other turbines saw in the same window."""

from dataclasses import dataclass, field

import numpy as np

from monitor.records import DAY_MS, Floats, Ints, Mask, distinct

# How long a late turbine can still be compared with its peers.
MEMORY_MS = 7 * DAY_MS


def medians_of_others(table: Floats) -> tuple[Floats, Ints]:
    """For each cell, the median of the rest of its row and how many values that is. NaN cells are absent."""
    ranked, present, row = np.sort(table, axis=1), ~np.isnan(table), np.arange(len(table))[:, None]
    count, start = present.sum(axis=1, keepdims=True) - present, row * table.shape[1]
    middle = start + np.array([np.maximum(count - 1, 0), count]) // 2
    # A cell at or below the middle is left out by taking the next one up.
    low, high = ranked.take(middle + (table <= ranked.take(middle)), mode="clip")
    return np.where(count > 0, (low + high) / 2, np.nan), count


@dataclass
class Peers:
    """Compares one quantity across the farm, and remembers the farm's median for turbines that report late."""

    recent: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # time, median, count

    def compare(self, time: Floats, turbine: Floats, value: Floats, on_time: Mask, farm_time: Ints) -> Floats:
        """The peers' median and number, as two rows. `value` is NaN where a turbine is no guide to others."""
        result = np.array([[np.nan], [0.0]]).repeat(len(time), axis=1)
        if on_time.any():
            times = distinct(time[on_time])
            row, column = times.searchsorted(time[on_time]), turbine[on_time].astype(int)
            # The last column is nobody's, so its "others" are the whole farm.
            table = np.full((len(times), column.max() + 2), np.nan)
            table[row, column] = value[on_time]
            median, count = medians_of_others(table)
            result[:, on_time] = median[row, column], count[row, column]
            self.recent = np.concatenate((self.recent, np.column_stack((times, median[:, -1], count[:, -1]))))
        late = np.flatnonzero(~on_time & (farm_time - time < MEMORY_MS))
        if len(late) and len(self.recent):
            found = np.minimum(np.searchsorted(self.recent[:, 0], time[late]), len(self.recent) - 1)
            same = self.recent[found, 0] == time[late]
            result[:, late[same]] = self.recent[found[same], 1:].T
        if len(self.recent):
            self.recent = self.recent[self.recent[:, 0] > self.recent[-1, 0] - MEMORY_MS]
        return result
