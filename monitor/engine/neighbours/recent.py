"""The farm's latest windows side by side, which are remembered for turbines that report late."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.engine.windows.farm_clock import LATE_COMPARISON_MS, Released
from monitor.records import Floats, Ints, distinct

# A row a time, and a column a turbine. Single precision, as a large farm's week is stored at every commit.
Table = NDArray[np.float32]


@dataclass
class RecentFarm:
    times: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    tables: dict[str, Table] = field(default_factory=dict)

    def beside(self, released: Released, values: dict[str, Floats], turbines: int) -> tuple[dict[str, Table], Ints]:
        """Tables of these values across the farm, and each window's row in them.

        Only windows that came on time are in the tables, so a late one changes nobody else's result. The last
        row and the last column are NaN: they stand for a time and a turbine that are not known.
        """
        time, on_time = released.windows["time"], released.on_time
        times = np.concatenate((self.times, distinct(time[on_time])))
        rows = times.searchsorted(time)
        known = np.append(times, -1)[rows] == time
        rows = np.where(known & (on_time | released.comparable), rows, len(times))

        tables = {}
        for name, column in values.items():
            table = tables[name] = np.full((len(times) + 1, turbines + 1), np.nan, dtype=np.float32)
            if (earlier := self.tables.get(name)) is not None:
                table[: len(earlier), : earlier.shape[1]] = earlier
            table[rows[on_time], released.windows["turbine"][on_time]] = column[on_time]

        first_kept = times.searchsorted(times.max(initial=0) - LATE_COMPARISON_MS, side="right")
        self.times = times[first_kept:]
        self.tables = {name: table[first_kept:-1, :-1] for name, table in tables.items()}
        return tables, rows

    def take_over_from(self, corrected: "RecentFarm", since: int) -> None:
        """From `since` on, as far as `corrected` goes back, its rows replace these."""
        new = corrected.times >= since
        if not new.any():
            return
        old = self.times < corrected.times[new][0]
        times = np.concatenate((self.times[old], corrected.times[new]))
        recent = times > times[-1] - LATE_COMPARISON_MS
        for name, theirs in corrected.tables.items():
            table = np.full((len(times), theirs.shape[1]), np.nan, dtype=np.float32)
            if (ours := self.tables.get(name)) is not None:
                table[: old.sum(), : ours.shape[1]] = ours[old]
            table[old.sum() :] = theirs[new]
            self.tables[name] = table[recent]
        self.times = times[recent]
