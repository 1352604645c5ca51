"""A change that an operator has accepted as the new normal.

The history from before it is restated as the turbine would now have measured it. A fit on that history knows the
new level at once, and keeps all that it knew of weather and seasons. What is stored stays as it was measured.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.records import Floats, Windows


@dataclass(frozen=True, kw_only=True)
class NewLevel:
    since: int
    wind_ms: Floats = field(default_factory=lambda: np.zeros(1))
    power_ratios: Floats = field(default_factory=lambda: np.ones(1))  # new power over old, at each of `wind_ms`
    mean_power_ratio: float = 1.0
    wind_ratio: float = 1.0  # what the anemometer reads now, over what it read
    cap_kw: float = math.inf
    pitch_shift_deg: float = 0.0

    def restate(self, history: Windows) -> Windows:
        """The slow drift up to the change becomes part of the new level, so it is not counted as a loss again."""
        before = history["time"] < self.since
        if not before.any():
            return history
        wind_ms, level = history["wind_speed_ms"], history["level"]
        power_kw = history["power_kw"] / level * level[before][-1] * np.interp(wind_ms, self.wind_ms, self.power_ratios)
        restated = {
            "power_kw": np.minimum(power_kw, self.cap_kw),
            "wind_speed_ms": wind_ms * self.wind_ratio,
            "pitch_deg": history["pitch_deg"] + self.pitch_shift_deg,
            "level": np.ones(len(history)),
        }
        return history.with_columns(
            {
                name: np.where(before, values, history[name]).astype(np.float32)
                for name, values in restated.items()
                if name in history.columns
            }
        )
