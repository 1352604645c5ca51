"""When a turbine last had a window that could be read, and one that could be judged."""

from dataclasses import dataclass

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.records import NEVER, Flag, Windows

UNREADABLE = (Flag.MISSING, Flag.OUT_OF_RANGE, Flag.FROZEN)


@dataclass
class Usable(Detector):
    """It raises nothing; `watch.py` reads it. Each time is a window's end, and starts at the first window seen."""

    name = "usable"

    readable_until: int = NEVER
    judged_until: int = NEVER

    def inspect(self, windows: Windows, context: Context) -> Report:
        time, width_ms = windows["time"], context.config.window.ms
        if self.readable_until == NEVER:
            self.readable_until = self.judged_until = int(time[0])
        if len(readable := time[~windows.flagged(*UNREADABLE)]):
            self.readable_until = int(readable[-1]) + width_ms
        # A stop, a derating and ice are verdicts too.
        if len(judged := time[windows.flagged(Flag.OK, Flag.STOPPED, Flag.DERATED, Flag.ICING)]):
            self.judged_until = int(judged[-1]) + width_ms
        return Report()
