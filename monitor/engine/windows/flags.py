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
_IDLE_KW_IF_UNRATED = 1.0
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


def idle_kw(rated_kw: float | None) -> float:
    """Power at or below this is no production."""
    return _IDLE_SHARE * rated_kw if rated_kw else _IDLE_KW_IF_UNRATED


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

    def flag(self, windows: Windows, config: Config, rated_kw: float | None) -> Flagged:
        """The first rule that applies gives a window its flag."""
        wind, power, status = windows["wind_speed_ms"], windows["power_kw"], windows["status"]
        parked = (power <= idle_kw(rated_kw)) | pitch_is_parked(windows)
        dead_anemometer = (wind < _CALM_MS) & (power > _SURELY_RUNNING * idle_kw(rated_kw))
        at_rest = (wind < _CALM_MS) | ((wind < AT_REST_BELOW_MS) & (power <= _TURNING * idle_kw(rated_kw)))
        rules = {
            Flag.OUT_OF_RANGE: _out_of_range(windows, rated_kw),
            Flag.MISSING: np.isnan(wind) | np.isnan(power) | (windows["coverage"] < config.window.min_coverage),
            Flag.FROZEN: (self._repeats(wind) & ~at_rest) | dead_anemometer,
            Flag.MAINTENANCE: status == int(Status.MAINTENANCE),
            Flag.CURTAILED: (status == int(Status.CURTAILED)) | self._at_limit(windows, rated_kw),
            Flag.ICING: status == int(Status.ICING),
            Flag.HIGH_WIND: wind > config.farm.cut_out_ms * np.where(parked, _STORM_STOP_SHARE, 1.0),
            Flag.STOPPED: (status == int(Status.STOPPED)) | (parked & in_good_wind(windows, config)),
            Flag.LOW_WIND: parked | (wind < config.farm.cut_in_ms),
        }
        flag = np.select(list(rules.values()), [int(flag) for flag in rules], int(Flag.OK))
        return Flagged(flag, self._stuck(windows))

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

    def _at_limit(self, windows: Windows, rated_kw: float | None) -> Mask:
        """A set point counts when it is below rated and the turbine reaches it."""
        limit, power = windows["power_limit_kw"], windows["power_kw"]
        highest = np.fmax.accumulate(np.concatenate(([self.highest_limit_kw], limit)))[1:]
        self.highest_limit_kw = float(highest[-1])
        # A tag that is not wired up reads zero for ever, while the turbine runs.
        runs_at_zero = (limit == 0) & (power > _SURELY_RUNNING * idle_kw(rated_kw))
        has_run_at_zero = np.logical_or.accumulate(runs_at_zero) | self.ran_at_zero_limit
        self.ran_at_zero_limit = bool(has_run_at_zero[-1])
        unwired = has_run_at_zero & (highest == 0)
        lowered = (limit < _LOWERED_LIMIT * (rated_kw or highest)) | (limit == 0)
        reached = (power >= LIMIT_REACHED * limit) | (limit <= idle_kw(rated_kw))
        return lowered & reached & ~unwired


def _out_of_range(windows: Windows, rated_kw: float | None) -> Mask:
    low, high = valid_ranges(rated_kw)
    outside = np.zeros(len(windows), dtype=bool)
    for name in ("wind_speed_ms", "power_kw"):
        outside |= (windows[name] < low[COLUMN[name]]) | (windows[name] > high[COLUMN[name]])
    return outside
