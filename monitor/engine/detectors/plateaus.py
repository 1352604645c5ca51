"""Power that stays level below the turbine's top, while the wind could give more."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.power import (
    AT_CAP,
    CAP_MEMORY_MS,
    FAR_SHORT,
    LOWERED_TOP,
    deficit,
    due_kw,
    is_flat,
    lifted_above_kw,
    no_recent_power,
    power_swing,
)
from monitor.engine.detectors.top import Top, due_at_top_kw
from monitor.records import Flag, Floats, Mask, Windows

# A plateau lies above this share of the top, and is short by this many scatters. Tuning.
_LOWEST_CAP, _CAP_DEFICIT = 0.1, 3.0
# A cap under this share of the top is soon far short of what the wind gives. Tuning.
_LOWEST_TOP = 0.75
# With no model, the wind must have moved by this share. Physics: a free turbine's power would move three times as
# much, which is ten times what counts as level.
_WIND_MOVED = 0.05


@dataclass
class Plateaus(Detector):
    """A plateau reveals a cap, and windows at that cap are flagged `derated`. Later detectors say whose cap it is."""

    name = "plateaus"

    recent_power_kw: Floats = field(default_factory=no_recent_power)
    recent_wind_ms: Floats = field(default_factory=no_recent_power)
    highest_kw: float = 0.0  # over three windows running; it stands in for the top until there is a model
    cap_kw: float = math.nan
    cap_last_met: int = 0
    top: Top = field(default_factory=Top)

    def inspect(self, windows: Windows, context: Context) -> Report:
        power_kw = windows["power_kw"]
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, power_kw)
        running = windows.flagged(Flag.OK, Flag.DERATED)
        if context.reference:
            tops_kw = np.full(len(windows), self.top.kw(context.reference))
            reveals, could_pass = _by_model(windows, context, tops_kw, due_at_top_kw(context.reference))
        else:
            tops_kw = self._highest_kw(np.where(running, power_kw - swing_kw, np.nan))
            reveals, could_pass = self._wind_moved(windows) & (power_kw < FAR_SHORT * tops_kw), running
        plateau = running & reveals & is_flat(swing_kw, power_kw, tops_kw) & (power_kw > _LOWEST_CAP * tops_kw)
        if math.isnan(self.cap_kw) and not plateau.any():
            return Report()

        flags = windows["flag"].copy()
        rows = np.flatnonzero(running)
        columns = (column[rows].tolist() for column in (windows["time"], power_kw, tops_kw, plateau, could_pass))
        for row, time, power, top, level, wind_for_more in zip(rows.tolist(), *columns, strict=True):
            if level:
                self.cap_kw = power
            elif math.isnan(self.cap_kw):
                continue
            elif power > lifted_above_kw(self.cap_kw, top) or time - self.cap_last_met > CAP_MEMORY_MS:
                self.cap_kw = math.nan
            if level or (wind_for_more and abs(power - self.cap_kw) < AT_CAP * top):
                self.cap_last_met = time
                flags[row] = Flag.DERATED
        return Report(flags=flags)

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        self.top.learn(history, settled=settled)

    def forget(self, time: int, reason: str) -> Report:
        self.top = Top()
        self.cap_kw, self.highest_kw = math.nan, 0.0
        self.recent_wind_ms = no_recent_power()
        return Report()

    def _highest_kw(self, sustained_kw: Floats) -> Floats:
        highest_kw = np.fmax(np.fmax.accumulate(sustained_kw), self.highest_kw)
        self.highest_kw = float(highest_kw[-1])
        return highest_kw

    def _wind_moved(self, windows: Windows) -> Mask:
        swing_ms, self.recent_wind_ms = power_swing(self.recent_wind_ms, windows["wind_speed_ms"])
        return swing_ms > _WIND_MOVED * windows["wind_speed_ms"]


def _by_model(windows: Windows, context: Context, tops_kw: Floats, due_at_top: float) -> tuple[Mask, Mask]:
    """Where level power would reveal a cap, and where the wind could give more than was made."""
    power_kw, due, short = windows["power_kw"], due_kw(windows, context), deficit(windows, context)
    far_short = (short > _CAP_DEFICIT) & (power_kw < FAR_SHORT * due) & (power_kw < LOWERED_TOP * tops_kw)
    # A loss that is in alarm lowers the top too, by a share that is not known well enough to look for more.
    if context.known_ratio < 1:
        return far_short, (short > 1) & (power_kw < FAR_SHORT * tops_kw)
    just_under_top = (power_kw > _LOWEST_TOP * tops_kw) & (power_kw < LOWERED_TOP * tops_kw)
    lowered_top = just_under_top & (due > power_kw + AT_CAP * tops_kw) & (due > FAR_SHORT * tops_kw)
    return far_short | lowered_top | (just_under_top & (due > due_at_top)), (short > 1) | lowered_top
