"""Stops and power caps that the config declares."""

from dataclasses import dataclass

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.windows.schedules import flag_scheduled
from monitor.records import Windows


@dataclass
class Scheduled(Detector):
    """It flags, and raises nothing."""

    name = "scheduled"

    def inspect(self, windows: Windows, context: Context) -> Report:
        if not context.config.schedules:
            return Report()
        return Report(flags=flag_scheduled(windows, context.config, context.turbine))
