"""A turbine that stands still in good wind."""

from dataclasses import dataclass, field

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.windows.flags import idle_kw, in_good_wind
from monitor.records import Flag, Kind, Windows

# A turbine that trips again within the hour has not been mended. Tuning.
_CLEAR_MINUTES = 60


@dataclass
class Standstill(Detector):
    name = "standstill"

    latch: Latch = field(default_factory=Latch)

    def inspect(self, windows: Windows, context: Context) -> Report:
        config = context.config
        idle = windows["power_kw"] <= idle_kw(config.rated_power_kw(context.turbine))
        stopped = windows.flagged(Flag.STOPPED) & idle & in_good_wind(windows, config)
        running = ~idle & windows.flagged(Flag.OK, Flag.CURTAILED, Flag.DERATED, Flag.ICING, Flag.FROZEN)
        rule = Rule(
            kind=Kind.STOPPED,
            fired_by="standstill",
            summary="has stood still in good wind",
            advice="Check the controller's status log.",
            ended="is producing again",
            raise_minutes=config.alarms.stopped_minutes,
            clear_minutes=_CLEAR_MINUTES,
        )
        findings, _ = self.latch.follow(windows, stopped, running, rule, config)
        return Report(findings)
