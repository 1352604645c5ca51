"""Windows in which the farm is held back together, though no signal says so."""

from dataclasses import dataclass

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.records import HOUR_MS, NEVER, Flag, Mask, Status, Windows

# The farm is held back if most of the other running turbines are; or if two of them are, and this share. A dispatcher
# reaches only some turbines at a time, but faults seldom hold so many at once. Tuning.
_MOST, _SEVERAL, _LEAST_SHARE = 0.5, 2, 0.15
# Turbines are let go one by one, and those in a lull do not reach the limit, so it is taken to last this long. Tuning.
_LINGERS_MS = 2 * HOUR_MS


@dataclass
class Curtailment(Detector):
    """It flags, and raises nothing."""

    name = "curtailment"

    farm_last_held: int = NEVER
    windows_stopped_alone: int = 0  # while the farm was free, since the turbine last ran

    def inspect(self, windows: Windows, context: Context) -> Report:
        time = windows["time"]
        together = held_together(windows)
        stopped = windows.flagged(Flag.STOPPED)
        lingers = time[0] - self.farm_last_held <= _LINGERS_MS
        if not (lingers or self.windows_stopped_alone or together.any() or stopped.any()):
            return Report()
        last_held = np.maximum.accumulate(np.where(together, time, self.farm_last_held))
        self.farm_last_held = int(last_held[-1])
        farm_held = time - last_held <= _LINGERS_MS

        # A dispatcher who stops turbines stops several, and holds back the rest. A farm that just stands has a fault.
        with_others = farm_held & (windows["others_stopped"] > 0) & (windows["status"] != int(Status.STOPPED))
        dispatched = stopped & with_others & ~self._stood_before(windows, stopped & ~farm_held, context)
        curtailed = dispatched | (farm_held & windows.flagged(Flag.DERATED))
        return Report(flags=np.where(curtailed, int(Flag.CURTAILED), windows["flag"]))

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
