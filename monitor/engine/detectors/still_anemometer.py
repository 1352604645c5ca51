"""An anemometer that stands still in wind which the other turbines see. Its turbine waits for wind, and looks calm."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.frozen import FROZEN_WIND
from monitor.engine.detectors.latch import Latch
from monitor.engine.detectors.power import no_recent_power, power_swing
from monitor.engine.windows.flags import AT_REST_BELOW_MS, SAME_READING
from monitor.records import Flag, Floats, Windows

# Physics: one turbine may lie in a lull or a wake, but not in a dead calm while this share of the others has good wind.
_LEAST_SHARE_IN_WIND = 0.75
_RULE = replace(FROZEN_WIND, fired_by="still_anemometer")


@dataclass
class StillAnemometer(Detector):
    name = "still_anemometer"

    latch: Latch = field(default_factory=Latch)
    recent_wind_ms: Floats = field(default_factory=no_recent_power)

    def inspect(self, windows: Windows, context: Context) -> Report:
        wind_ms = windows["wind_speed_ms"]
        swing_ms, self.recent_wind_ms = power_swing(self.recent_wind_ms, wind_ms)
        at_rest = (swing_ms < SAME_READING) & (wind_ms < AT_REST_BELOW_MS) & windows.flagged(Flag.LOW_WIND)
        still = at_rest & (windows["others_in_good_wind"] >= _LEAST_SHARE_IN_WIND)
        if not self.latch.bad_windows and not still.any():
            return Report()

        def explain(row: int) -> dict[str, str]:
            others = f"{windows['others_in_good_wind'][row]:.0%} of the other turbines had good wind"
            return {"evidence": f"Wind speed stayed at {wind_ms[row]:g} m/s while {others}."}

        turning = swing_ms >= SAME_READING
        findings, _ = self.latch.follow(windows, still, turning, _RULE, context.config, explain)
        return Report(findings, np.where(still, int(Flag.FROZEN), windows["flag"]))
