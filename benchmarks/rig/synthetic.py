"""A seeded synthetic farm: turbines T1, T2, ... of `RATED_KW` that share their weather.

>>> samples = farm(days=2, turbines=3, minutes=60)
>>> samples.signal("power_kw")[during(samples, 1, 2, "T2")] *= 0.9  # a loss on the second day
>>> len(samples), samples.names
(144, ('T1', 'T2', 'T3'))
"""

import numpy as np
from scipy.signal import lfilter

from monitor.records import COLUMN, DAY_MS, MINUTE_MS, SIGNALS, Floats, Mask, Samples

START_MS = 1_577_836_800_000  # 2020-01-01T00:00:00Z
RATED_KW = 2_000.0


def day_ms(day: float) -> int:
    """The time this many days after the start."""
    return START_MS + round(day * DAY_MS)


def power_curve(wind: Floats) -> Floats:
    """In kW: nothing below 2.5 m/s or above 25 m/s, and level from about 13 m/s."""
    cubic = np.maximum(wind**3 - 2.5**3, 0) / 11.0**3
    return np.where(wind > 25, 0.0, RATED_KW * cubic / (1 + cubic**4) ** 0.25)


def autocorrelated(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Unit variance, with a correlation of 1/e after `memory` steps."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=count), zi=[keep * rng.normal()])[0]


def farm(days: float = 30, turbines: int = 3, minutes: int = 10, seed: int = 0) -> Samples:
    """One sample a turbine a window, in time order, all healthy. The air is too warm for ice."""
    count = round(days * 1_440 / minutes)
    time = START_MS + np.arange(count) * minutes * MINUTE_MS
    streams = iter(np.random.SeedSequence(seed).spawn(5 + 3 * turbines))

    def wander(hours: float) -> Floats:
        return autocorrelated(np.random.default_rng(next(streams)), count, hours * 60 / minutes)

    east, north = 7 + 2.5 * wander(10), 2 + 3 * wander(10)
    wind, direction = np.hypot(east, north), np.degrees(np.arctan2(-east, -north)) % 360
    temperature = 15 - 3 * np.cos(2 * np.pi * time / DAY_MS) + 3 * np.tanh(wander(48))
    unmeasured = 0.008 * wander(6) + 0.004 * wander(1)  # shear and the like, which only the peers reveal

    values = np.full((count, turbines, len(SIGNALS)), np.nan)
    for index in range(turbines):
        local = wind * (1 + 0.02 * wander(0.5))
        wake = 1 + 0.015 * np.sin(np.radians(direction) + index)
        felt = local * wake * np.cbrt(288.15 / (273.15 + temperature)) * (1 + unmeasured + 0.01 * wander(0.3))
        values[:, index, COLUMN["wind_speed_ms"]] = local
        values[:, index, COLUMN["power_kw"]] = power_curve(felt) + 6 * wander(0.1)
        values[:, index, COLUMN["wind_direction_deg"]] = direction
        values[:, index, COLUMN["temperature_c"]] = temperature
    names = tuple(f"T{index + 1}" for index in range(turbines))
    codes = np.tile(np.arange(turbines, dtype=np.int64), count)
    return Samples(names, codes, np.repeat(time, turbines), values.reshape(-1, len(SIGNALS)))


def during(samples: Samples, first_day: float, last_day: float, turbine: str | None = None) -> Mask:
    """The rows from `first_day` up to `last_day`, of one turbine or of all."""
    rows = (samples.time >= day_ms(first_day)) & (samples.time < day_ms(last_day))
    return rows if turbine is None else rows & (samples.turbine == samples.names.index(turbine))
