"""How many windows can go through the engine as one array, and still give the results of one at a time."""

import numpy as np

from monitor.config import Config
from monitor.engine.turbine import TURN_DAYS, Turbine
from monitor.records import DAY_MS, Flag, Windows


def run_lengths(windows: Windows, turbines: list[Turbine], day: int, config: Config) -> tuple[int, int]:
    """A safe run, up to the next window that starts a day for anyone, and a long one, of whole days.

    The long run passes only midnights at which there is nothing to do, provided that every turbine stays calm.
    `day` is the farm's, and the first window's turbine has started its own.
    """
    windows = windows.take(slice(2 * len(turbines) * TURN_DAYS * DAY_MS // config.window.ms))
    days, index = windows["time"].astype(np.int64) // DAY_MS, windows["turbine"].astype(int)
    own_days = np.array([turbine.state.day for turbine in turbines])[index]
    in_step = [turbine for turbine in turbines if turbine.state.day == day]

    def rows_until(last_day: int) -> int:
        # A turbine that is behind the farm starts each of its days by itself.
        later = days > np.where(own_days == day, last_day, own_days)
        return int(later.argmax()) if later.any() else len(windows)

    safe, last = rows_until(day), day
    if safe == len(windows) or not all(turbine.calm for turbine in in_step):
        return safe, safe
    coming = np.bincount(index, windows.flagged(Flag.OK), len(turbines)).astype(int).tolist()
    while (last + 1) % TURN_DAYS and not any(t.may_be_due(last + 1, coming[t.index]) for t in in_step):
        last += 1
    reached = np.maximum.accumulate(np.maximum(days[: rows_until(last) + 1], day))
    return safe, max(safe, int(reached.searchsorted(reached[-1])))
