"""Loggers that stamp a day's last period 00:00, and leave the old date on it."""

import numpy as np

from monitor.records import DAY_MS, HOUR_MS, NEVER, Ints, Mask

# Rows are at most this far apart where they follow one another: no window is longer.
_LONGEST_STEP_MS = HOUR_MS
# So many stamps to each side show that the rows are in order, and not shuffled.
_CONTEXT = 2


class Midnights:
    """Follows each series through a table's chunks. The rows may run oldest first or newest first."""

    def __init__(self) -> None:
        self._ms = self._series = np.zeros(0, dtype=np.int64)  # each series' latest stamps

    def of_the_old_day(self, ms: Ints, series: Ints) -> Mask:
        """Which of these times are a 00:00 that stands at the end of its date."""
        if not len(ms):
            return np.zeros(0, dtype=bool)
        carried = len(self._ms)
        ms, series = np.concatenate((self._ms, ms)), np.concatenate((self._series, series))
        order = np.argsort(series, kind="stable")
        ms, series = ms[order], series[order]
        # Rows that repeat a stamp count as one.
        new = np.append(True, (ms[1:] != ms[:-1]) | (series[1:] != series[:-1]))
        ms, series = ms[new], series[new]

        def beside(at: Ints, steps: int) -> Ints:
            there = (at + steps).clip(0, len(ms) - 1)
            return np.where((there == at + steps) & (series[there] == series[at]), ms[there], NEVER)

        midnights, moved = np.flatnonzero(ms % DAY_MS == 0), np.zeros(len(ms), dtype=bool)
        for way in (1, -1):
            moved[midnights] |= _ends_its_day(*(beside(midnights, way * step) for step in (-2, -1, 0, 1, 2)))
        last = np.append(series[_CONTEXT:] != series[:-_CONTEXT], [True] * min(_CONTEXT, len(ms)))
        self._ms, self._series = ms[last], series[last]
        by_row = np.zeros(len(order), dtype=bool)
        by_row[order] = moved[np.cumsum(new) - 1]
        return by_row[carried:]


def _ends_its_day(second_before: Ints, before: Ints, midnight: Ints, after: Ints, second_after: Ints) -> Mask:
    """The day runs up to it and does not begin again, or the next day runs on from it."""
    next_day = midnight + DAY_MS
    same_date = (before > midnight) & (before < next_day)
    runs_up = same_date & _follows(before, next_day) & ((second_before == NEVER) | _follows(second_before, before))
    runs_on = _follows(next_day, after) & ((second_after == NEVER) | _follows(after, second_after))
    return (runs_up & ((after == NEVER) | (after > next_day))) | (runs_on & (same_date | (before == NEVER)))


def _follows(earlier: Ints, later: Ints) -> Mask:
    return (later > earlier) & (later - earlier <= _LONGEST_STEP_MS)
