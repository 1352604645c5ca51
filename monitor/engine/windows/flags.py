"""The flags that need no model: what a window's own signals say about it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.windows.aggregate import valid_ranges
from monitor.records import COLUMN, DAY_MS, Flag, Floats, Ints, Mask, Status, Windows

# What expected power may depend on, besides wind speed and the hour.
WEATHER_SIGNALS = (
    "wind_direction_deg",
    "temperature_c",
    "air_density_kgm3",
    "turbulence_intensity",
    "wind_shear",
    "humidity_pct",
)
# Below cut-in plus this, a healthy turbine may idle. Physics: it waits for a steady wind before it starts.
GOOD_WIND_MARGIN_MS = 2.0
# Physics: a nacelle thermometer reads a little warm, and blade tips reach higher and colder air.
ICING_BELOW_C = 2.0
# Two readings this near are the same number, but for rounding.
SAME_READING = 1e-9
# Wind repeats to its last digit twice by chance now and then, and three times hardly ever. Tuning.
_FROZEN_REPEATS = 2
# No weather stays the same to its last digit for this long. Physics.
_STUCK_MS = DAY_MS
# A cup anemometer does not turn below this. Physics.
_CALM_MS = 0.5
# At rest it reads the offset of its calibration, or the logger's floor: some tenths of 1 m/s, and under this. Physics.
AT_REST_BELOW_MS = 1.5
# As a share of rated power: about what a turbine draws for itself, so its meter cannot tell less from nothing.
_IDLE_SHARE = 0.002
# With no rating it is this share of the most that the turbine has made, as that is only a guess at its size. Tuning.
_IDLE_SHARE_IF_UNRATED = 0.0005
# A turbine has made a power once it has kept above it for this many windows, which no spike does.
_SUSTAINED_WINDOWS = 3
# Until it has run in good wind it may be the largest there is, whose meter can be this far off. Physics.
_LARGEST_METER_OFFSET_KW = 50.0
# In multiples of the idle power, so a tenth of rated: no calm can give this. Physics.
_SURELY_RUNNING = 50
# Likewise a hundredth of rated: more than a meter's offset, so the rotor has wind. Physics.
_TURNING = 5
# A pitch-regulated turbine that runs stays under the first pitch until the wind nears rated, and under the second
# up to cut-out. Physics.
_NEAR_RATED_WIND_MS = 10.0
_PARKED_PITCH_BELOW_RATED_DEG, _PARKED_PITCH_ABOVE_RATED_DEG = 20.0, 40.0
# Gusts cut a turbine out, and keep it out, from a mean of this share of the cut-out speed. Physics.
_STORM_STOP_SHARE = 0.85
# A set point under this share of rated power is a limit, and power within the second share has reached it. Tuning.
_LOWERED_LIMIT, LIMIT_REACHED = 0.98, 0.85


class Flagged(NamedTuple):
    flag: Ints
    stuck: Ints  # a bit for each of `WEATHER_SIGNALS` that has stopped changing
    idle_kw: Floats  # power at or below this is no production


def idle_kw(rated_kw: float | None) -> float:
    """Power at or below this is no production. Of a turbine of unknown size, that can be said only of zero."""
    return _IDLE_SHARE * (rated_kw or 0.0)


def is_idle(windows: Windows, rated_kw: float | None) -> Mask:
    """Which flagged windows show no production."""
    if rated_kw or "idle_kw" not in windows.columns:  # windows that were stored by an earlier release lack it
        return windows["power_kw"] <= idle_kw(rated_kw)
    return windows["power_kw"] <= np.nan_to_num(windows["idle_kw"])


def in_good_wind(windows: Windows, config: Config) -> Mask:
    """Where a healthy turbine would surely be running."""
    return windows["wind_speed_ms"] >= config.farm.cut_in_ms + GOOD_WIND_MARGIN_MS


def pitch_is_parked(windows: Windows) -> Mask:
    """Where the blades are turned further than those of any turbine that runs."""
    below_rated = windows["wind_speed_ms"] < _NEAR_RATED_WIND_MS
    return windows["pitch_deg"] > np.where(below_rated, _PARKED_PITCH_BELOW_RATED_DEG, _PARKED_PITCH_ABOVE_RATED_DEG)


def without_stuck(windows: Windows) -> Windows:
    """As the models should see them: a thermometer stuck at a winter's reading makes the summer look like a loss."""
    stuck = windows["stuck"]
    if not stuck.any():
        return windows
    blanked = {name: np.where(stuck >> bit & 1, np.nan, windows[name]) for bit, name in enumerate(WEATHER_SIGNALS)}
    return windows.with_columns(blanked)


@dataclass
class Flagger:
    """Flags one turbine's windows, in time order."""

    recent_wind: Floats = field(default_factory=lambda: np.full(_FROZEN_REPEATS, np.nan))
    highest_limit_kw: float = 0.0
    ran_at_zero_limit: bool = False
    last_weather: dict[str, tuple[float, float]] = field(default_factory=dict)  # signal: its value, and since when
    # Kept only if the config does not tell the turbine's size.
    recent_power_kw: Floats = field(default_factory=lambda: np.full(_SUSTAINED_WINDOWS - 1, np.nan))
    highest_power_kw: float = 0.0

    def flag(
        self, windows: Windows, config: Config, rated_kw: float | None, learned_kw: float | None = None
    ) -> Flagged:
        """The first rule that applies gives a window its flag. `learned_kw` is the rating that a model has found."""
        wind, power, status = windows["wind_speed_ms"], windows["power_kw"], windows["status"]
        out_of_range = _out_of_range(windows, rated_kw)
        if rated_kw:
            idle = np.full(len(windows), idle_kw(rated_kw))
        else:
            # A model from imported history knows the size before any power has come.
            self.highest_power_kw = self.highest_power_kw or learned_kw or 0.0
            telling = in_good_wind(windows, config) & ~out_of_range
            idle = _IDLE_SHARE_IF_UNRATED * self._highest_so_far_kw(power, telling)
        running_kw = np.where(idle > 0, _SURELY_RUNNING * idle, _LARGEST_METER_OFFSET_KW)
        parked = (power <= idle) | pitch_is_parked(windows)
        dead_anemometer = (wind < _CALM_MS) & (power > running_kw)
        at_rest = (wind < _CALM_MS) | ((wind < AT_REST_BELOW_MS) & (power <= running_kw * _TURNING / _SURELY_RUNNING))
        rules = {
            Flag.OUT_OF_RANGE: out_of_range,
            Flag.MISSING: np.isnan(wind) | np.isnan(power) | (windows["coverage"] < config.window.min_coverage),
            Flag.FROZEN: (self._repeats(wind) & ~at_rest) | dead_anemometer,
            Flag.MAINTENANCE: status == int(Status.MAINTENANCE),
            Flag.CURTAILED: (status == int(Status.CURTAILED)) | self._at_limit(windows, rated_kw, idle, running_kw),
            Flag.ICING: status == int(Status.ICING),
            Flag.HIGH_WIND: wind > config.farm.cut_out_ms * np.where(parked, _STORM_STOP_SHARE, 1.0),
            Flag.STOPPED: (status == int(Status.STOPPED)) | (parked & in_good_wind(windows, config)),
            Flag.LOW_WIND: parked | (wind < config.farm.cut_in_ms),
        }
        flag = np.select(list(rules.values()), [int(flag) for flag in rules], int(Flag.OK))
        return Flagged(flag, self._stuck(windows), idle)

    def _highest_so_far_kw(self, power_kw: Floats, telling: Mask) -> Floats:
        """Up to each window. A reading that repeats may be a logger's code for "no value", and does not count."""
        seen = np.concatenate((self.recent_power_kw, np.where(telling, power_kw, np.nan)))
        self.recent_power_kw = seen[1 - _SUSTAINED_WINDOWS :].copy()
        runs = np.lib.stride_tricks.sliding_window_view(seen, _SUSTAINED_WINDOWS)
        sustained = np.where(np.diff(runs).all(axis=1), runs.min(axis=1), np.nan)
        highest = np.fmax(np.fmax.accumulate(sustained), self.highest_power_kw)
        self.highest_power_kw = float(highest[-1])
        return highest

    def _stuck(self, windows: Windows) -> Ints:
        time = windows["time"]
        stuck = np.zeros(len(windows), dtype=np.int64)
        for bit, name in enumerate(WEATHER_SIGNALS):
            if name not in windows.columns:
                self.last_weather.pop(name, None)
                continue
            last_value, last_change = self.last_weather.get(name, (np.nan, np.nan))
            same = np.abs(np.diff(windows[name], prepend=last_value)) < SAME_READING
            changed_at = np.fmax(np.fmax.accumulate(np.where(same, np.nan, time)), last_change)
            self.last_weather[name] = float(windows[name][-1]), float(changed_at[-1])
            stuck |= (time - changed_at >= _STUCK_MS) << bit
        return stuck

    def _repeats(self, wind: Floats) -> Mask:
        seen = np.concatenate((self.recent_wind, wind))
        self.recent_wind = seen[-_FROZEN_REPEATS:].copy()
        same = np.abs(np.diff(seen)) < SAME_READING
        return same[1:] & same[:-1]

    def _at_limit(self, windows: Windows, rated_kw: float | None, idle: Floats, running_kw: Floats) -> Mask:
        """A set point counts when it is below rated and the turbine reaches it."""
        limit, power = windows["power_limit_kw"], windows["power_kw"]
        highest = np.fmax.accumulate(np.concatenate(([self.highest_limit_kw], limit)))[1:]
        self.highest_limit_kw = float(highest[-1])
        # A tag that is not wired up reads zero for ever, while the turbine runs.
        runs_at_zero = (limit == 0) & (power > running_kw)
        has_run_at_zero = np.logical_or.accumulate(runs_at_zero) | self.ran_at_zero_limit
        self.ran_at_zero_limit = bool(has_run_at_zero[-1])
        unwired = has_run_at_zero & (highest == 0)
        lowered = (limit < _LOWERED_LIMIT * (rated_kw or highest)) | (limit == 0)
        reached = (power >= LIMIT_REACHED * limit) | (limit <= idle)
        return lowered & reached & ~unwired


def _out_of_range(windows: Windows, rated_kw: float | None) -> Mask:
    low, high = valid_ranges(rated_kw)
    outside = np.zeros(len(windows), dtype=bool)
    for name in ("wind_speed_ms", "power_kw"):
        outside |= (windows[name] < low[COLUMN[name]]) | (windows[name] > high[COLUMN[name]])
    return outside
