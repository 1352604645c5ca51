"""An anemometer or a power meter that is frozen, or that reads the impossible."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.power import deficit, no_recent_power, power_swing
from monitor.engine.windows.flags import SAME_READING
from monitor.records import Flag, Floats, Kind, Windows

# A power limit also repeats its value, but only a dead meter stays this many scatters above what the wind can
# give. Tuning.
_IMPOSSIBLE_SURPLUS = 5.0
# The times are tuning: a sensor that thaws or restarts by itself does so sooner.
_RULE = Rule(
    kind=Kind.SENSOR_FAULT,
    fired_by="frozen",
    summary="has had a frozen or impossible reading",
    advice="Check the sensor, its heating and its cable.",
    ended="has live readings again",
    raise_minutes=120,
    clear_minutes=120,
    costs_energy=False,
)


@dataclass
class Frozen(Detector):
    name = "frozen"

    latch: Latch = field(default_factory=Latch)
    recent_power_kw: Floats = field(default_factory=no_recent_power)

    def inspect(self, windows: Windows, context: Context) -> Report:
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, windows["power_kw"])
        repeats = swing_kw < SAME_READING
        beyond_the_wind = deficit(windows, context) < -_IMPOSSIBLE_SURPLUS
        dead_meter = windows.flagged(Flag.OK, Flag.LOW_WIND) & repeats & beyond_the_wind
        broken = dead_meter | windows.flagged(Flag.FROZEN, Flag.OUT_OF_RANGE)
        alive = ~broken & ~repeats & ~windows.flagged(Flag.MISSING)
        findings, _ = self.latch.follow(windows, broken, alive, _RULE, context.config)
        return Report(findings, np.where(dead_meter, int(Flag.FROZEN), windows["flag"]))
