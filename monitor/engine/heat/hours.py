"""Windows as hourly means, which are fine enough for heat and a sixth of the work."""

import numpy as np

from monitor.config import Config
from monitor.engine.heat.thermometers import problem_of
from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.engine.windows.flags import is_idle, without_stuck
from monitor.records import DAY_MS, HOUR_MS, Flag, Floats, Ints, Windows, groups

# A day with fewer hours of running says nothing. Tuning: the median of four outvotes one odd hour.
LEAST_HOURS = 4


def hourly(windows: Windows, config: Config, rated_kw: float | None) -> tuple[Windows, dict[str, str]]:
    """The hours of one turbine's flagged windows, and each thermometer's problem on the last day that could show one.

    `running` is the share of an hour with power. A day on which a thermometer was broken is NaN for it.
    """
    unknown = windows.flagged(Flag.OUT_OF_RANGE, Flag.FROZEN, Flag.MAINTENANCE) | np.isnan(windows["power_kw"])
    windows = without_stuck(windows.take(~unknown)) if not unknown.all() else Windows()
    if not len(windows):
        return windows, {}
    running = ~is_idle(windows, rated_kw)
    days = [rows for _, rows in groups(windows["time"] // DAY_MS)]
    signals = {name: windows[name] for name in ("power_kw", "rotor_rpm", "temperature_c")}
    problems = {}
    for component, column in config.watched_columns.items():
        readings = windows[column]
        signals[column] = readings.copy()
        for rows in days:
            if running[rows].sum() * config.window.hours >= LEAST_HOURS:
                problems[component] = problem_of(readings[rows[running[rows]]])
                if problems[component]:
                    signals[column][rows] = np.nan
    hours, index = np.unique(windows["time"] // HOUR_MS, return_inverse=True)
    means = {name: _means(values, index) for name, values in (signals | {"running": running.astype(float)}).items()}
    return Windows({"time": hours * HOUR_MS, **means}), problems


def daily_medians(time: Ints, columns: dict[str, Floats]) -> Windows:
    """A row for each day of these hours. A column's day is NaN unless it has `LEAST_HOURS`."""
    days, index = np.unique(time // DAY_MS, return_inverse=True)
    medians = {}
    for name, values in columns.items():
        table = np.full((len(days), DAY_MS // HOUR_MS), np.nan)
        table[index, time % DAY_MS // HOUR_MS] = values
        enough = np.isfinite(table).sum(axis=1) >= LEAST_HOURS
        medians[name] = np.where(enough, row_medians(table), np.nan).astype(np.float32)
    return Windows({"time": days * DAY_MS, **medians})


def _means(values: Floats, index: Ints) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(index, known)
    sums = np.bincount(index, np.where(known, values, 0))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).astype(np.float32)
