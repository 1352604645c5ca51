"""Tags that are sent only when they change: each value stands until the next, and counts for that long."""

from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.records import COLUMN, MINUTE_MS, Floats, Ints


@dataclass
class HeldValues:
    last: dict[str, tuple[int, float]] = field(default_factory=dict)  # signal: when it last came, and its value

    def weigh(self, time: Ints, sampled: Floats, starts: Ints, config: Config) -> tuple[Floats, Floats, Ints]:
        """Add a row at each window's start, and fill the held signals in. Returns values, weights and first rows.

        The weight of a held value is the share of its window for which it stood; other values weigh 1.
        """
        width = config.window.ms
        rows = np.union1d(time, starts)
        values = np.full((len(rows), sampled.shape[1]), np.nan)
        values[np.searchsorted(rows, time)] = sampled
        weights = np.isfinite(values).astype(float)
        next_row = np.append(rows[1:], starts[-1] + width)
        row_end = np.minimum(next_row, (rows // width + 1) * width)
        for signal in config.window.on_change:
            column = COLUMN[signal]
            carried_time, carried_value = self.last.get(signal, (0, np.nan))
            sent = np.isfinite(sampled[:, column])
            sent_time = np.append(carried_time, time[sent])
            sent_value = np.append(carried_value, sampled[sent, column])
            self.last[signal] = int(sent_time[-1]), float(sent_value[-1])

            latest = np.searchsorted(sent_time, rows, side="right") - 1
            expiry = sent_time[latest] + config.window.hold_minutes * MINUTE_MS
            stood_ms = np.minimum(row_end, expiry) - rows
            values[:, column] = np.where(stood_ms > 0, sent_value[latest], np.nan)
            weights[:, column] = np.where(np.isnan(values[:, column]), 0, stood_ms / width)
        return values, weights, np.searchsorted(rows, starts)
