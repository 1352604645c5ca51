"""A turbine that is held at a power limit which nobody commanded."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.power import deficit, due_kw, no_recent_power, power_swing
from monitor.records import DAY_MS, Flag, Floats, Kind, Mask, Windows

# All of these are tuning. A plateau is three windows whose power differs by less than these shares of rated power
# and of itself: a controller holds a limit that closely, and the wind never does.
_FLAT_OF_RATED, _FLAT_OF_POWER = 0.006, 0.015
# It lies above this share of rated power, and is short by this many scatters, and under this share of what is due.
_LOWEST_CAP, _CAP_DEFICIT, _CAP_RATIO = 0.1, 3.0, 0.87
# As shares of rated power: this near to the cap is at it, and this far above it shows that it has been lifted.
_AT_CAP, _ABOVE_CAP = 0.01, 0.03
# A cap that the turbine has not met for this long is forgotten: before its alarm, and during it.
_SUSPICION_MS, _ALARM_MS = DAY_MS, 30 * DAY_MS
_RULE = Rule(
    kind=Kind.DERATING,
    fired_by="plateau",
    summary="has been held at a power limit",
    advice="No curtailment was commanded: check temperatures, converter warnings and the power set point.",
    ended="is no longer held at a limit",
    raise_minutes=60,
    clear_minutes=20,
)


@dataclass
class Derating(Detector):
    """A plateau reveals the cap. Then every window that could reach it is set aside, whatever it made."""

    name = "derating"

    latch: Latch = field(default_factory=Latch)
    recent_power_kw: Floats = field(default_factory=no_recent_power)
    cap_kw: float = math.nan
    cap_last_met: int = 0

    def inspect(self, windows: Windows, context: Context) -> Report:
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, windows["power_kw"])
        if not context.reference:
            return Report()
        rated_kw = context.reference.rated_kw
        plateau = _plateaus(windows, swing_kw, context, rated_kw)
        if not self.latch.bad_windows and not plateau.any():
            return Report()

        report = Report()
        report.flags = flags = windows["flag"].copy()
        producing = windows.flagged(Flag.OK).tolist()
        columns = (windows[name].tolist() for name in ("time", "power_kw", "expected_power_kw", "scatter_kw"))
        for row, (time, power, expected, scatter) in enumerate(zip(*columns, strict=True)):
            if plateau[row]:
                self.cap_kw = power
            elif not self.latch.bad_windows:
                continue
            held = producing[row] and abs(power - self.cap_kw) < _AT_CAP * rated_kw and expected > power + scatter
            if held:
                self.cap_last_met = time
            forgotten = time - self.cap_last_met > (_ALARM_MS if self.latch.raised else _SUSPICION_MS)
            free = forgotten or power > self.cap_kw + _ABOVE_CAP * rated_kw
            if held or free:
                count = self.latch.count_bad if held else self.latch.count_good
                rule = replace(_RULE, summary=f"{_RULE.summary} of {self.cap_kw:,.0f} kW")
                if finding := count(windows, row, rule, context.config):
                    report.findings.append(finding)
            could_reach_cap = producing[row] and self.latch.raised and not free and expected > self.cap_kw
            if held or could_reach_cap:
                flags[row] = Flag.DERATED
        return report

    def forget(self, time: int, reason: str) -> Report:
        return Report(self.latch.release(_RULE, time, reason))


def _plateaus(windows: Windows, swing_kw: Floats, context: Context, rated_kw: float) -> Mask:
    power = windows["power_kw"]
    flat = swing_kw < np.minimum(_FLAT_OF_RATED * rated_kw, _FLAT_OF_POWER * power)
    short = (deficit(windows, context) > _CAP_DEFICIT) & (power < _CAP_RATIO * due_kw(windows, context))
    return windows.flagged(Flag.OK) & flat & short & (power > _LOWEST_CAP * rated_kw)
