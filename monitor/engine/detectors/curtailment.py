"""Windows in which the farm is held back together, though no signal says so."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.windows.flags import LIMIT_REACHED
from monitor.records import HOUR_MS, NEVER, Flag, Kind, Mask, Status, Windows

# The farm is held back if most of the other running turbines are; or if two of them are, and this share. A dispatcher
# reaches only some turbines at a time, but faults seldom hold so many at once. Tuning.
_MOST, _SEVERAL, _LEAST_SHARE = 0.5, 2, 0.15
# Turbines are let go one by one, and those in a lull do not reach the limit, so it is taken to last this long. Tuning.
_LINGERS_MS = 2 * HOUR_MS
# A spell of curtailment, for the farm's shared event. The times are tuning: a shorter order is not worth telling.
_SPELL = Rule(
    kind=Kind.DERATING, fired_by="curtailment", summary="", advice="", ended="", raise_minutes=30, clear_minutes=60
)


@dataclass
class Curtailment(Detector):
    """It flags, and raises nothing."""

    name = "curtailment"

    farm_last_held: int = NEVER
    windows_stopped_alone: int = 0  # while the farm was free, since the turbine last ran
    spell: Latch = field(default_factory=Latch)  # by order or with the farm; a schedule or a habit is no news

    def inspect(self, windows: Windows, context: Context) -> Report:
        with_farm = self._held_with_farm(windows, context)
        curtailed = windows.flagged(Flag.CURTAILED)
        if self.spell.bad_windows or with_farm.any() or curtailed.any():
            limit_kw = windows["power_limit_kw"]
            at_set_point = (windows["power_kw"] >= LIMIT_REACHED * limit_kw) | (limit_kw == 0)
            ordered = with_farm | (curtailed & (at_set_point | (windows["status"] == int(Status.CURTAILED))))
            free = ~ordered & ~windows.flagged(Flag.MISSING)
            self.spell.follow(windows, ordered, free, _SPELL, context.config)
        return Report(flags=np.where(with_farm, int(Flag.CURTAILED), windows["flag"])) if with_farm.any() else Report()

    def _held_with_farm(self, windows: Windows, context: Context) -> Mask:
        time = windows["time"]
        together = held_together(windows)
        stopped = windows.flagged(Flag.STOPPED)
        lingers = time[0] - self.farm_last_held <= _LINGERS_MS
        if not (lingers or self.windows_stopped_alone or together.any() or stopped.any()):
            return np.zeros(len(windows), dtype=bool)
        last_held = np.maximum.accumulate(np.where(together, time, self.farm_last_held))
        self.farm_last_held = int(last_held[-1])
        farm_held = time - last_held <= _LINGERS_MS

        # A dispatcher who stops turbines stops several, and holds back the rest. A farm that just stands has a fault.
        with_others = farm_held & (windows["others_stopped"] > 0) & (windows["status"] != int(Status.STOPPED))
        dispatched = stopped & with_others & ~self._stood_before(windows, stopped & ~farm_held, context)
        return dispatched | (farm_held & windows.flagged(Flag.DERATED))

    def _stood_before(self, windows: Windows, stopped_alone: Mask, context: Context) -> Mask:
        """Where the turbine has not run since it stood in a free farm for long enough to raise an alarm."""
        running = windows.flagged(Flag.OK, Flag.DERATED, Flag.OUTLIER)
        stood = self.windows_stopped_alone + np.cumsum(stopped_alone)
        stood -= np.maximum.accumulate(np.where(running, stood, 0))
        self.windows_stopped_alone = int(stood[-1])
        return stood * context.config.window.minutes >= context.config.alarms.stopped_minutes


def held_together(windows: Windows) -> Mask:
    """Where enough of the other turbines are held back to make it the farm's doing."""
    held, running = windows["others_held_back"], windows["others_running"]
    return (held > _MOST * running) | ((held >= _SEVERAL) & (held >= _LEAST_SHARE * running))
