"""A turbine that stands still in good wind."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.engine.alarms.findings import Began, Finding
from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.night import Postponement, bats_may_fly, local_hour
from monitor.engine.detectors.units import runs_on_another_scale
from monitor.engine.windows.flags import in_good_wind, is_idle
from monitor.records import Cost, Flag, Kind, Status, Windows

# A turbine that trips again within the hour has not been mended. Tuning.
_CLEAR_MINUTES = 60


@dataclass
class Standstill(Detector):
    name = "standstill"

    latch: Latch = field(default_factory=Latch)
    postponed: Postponement = field(default_factory=Postponement)

    def inspect(self, windows: Windows, context: Context) -> Report:
        config = context.config
        idle = is_idle(windows, config.rated_power_kw(context.turbine))
        good_wind = in_good_wind(windows, config)
        stopped = windows.flagged(Flag.STOPPED) & idle & good_wind
        if not (self.latch.bad_windows or self.postponed.began or stopped.any()):
            return Report()
        producing = (Flag.OK, Flag.CURTAILED, Flag.DERATED, Flag.ICING, Flag.FROZEN, Flag.OUTLIER)
        running = (~idle & windows.flagged(*producing)) | runs_on_another_scale(windows, context)
        curtailed = idle & windows.flagged(Flag.CURTAILED)
        hours = local_hour(windows, config)
        for_bats = bats_may_fly(windows, hours)
        rule = Rule(
            kind=Kind.STOPPED,
            fired_by="standstill",
            summary="has stood still in good wind",
            advice="Check the controller's status log.",
            ended="is producing again",
            raise_minutes=config.alarms.stopped_minutes,
            clear_minutes=_CLEAR_MINUTES,
        )

        findings: list[Finding] = []
        for row in np.flatnonzero(stopped | running | curtailed).tolist():
            hour = int(hours[row])
            if stopped[row]:
                began = self.latch.count_bad(windows, row, rule, config)
                began = began and self._with_cause(began, windows, row, context)
                findings += self.postponed.after_bad(began, windows, row, hour, config, like_a_habit=for_bats[row])
            elif curtailed[row]:
                self.postponed.after_curtailed(hour)
            else:
                if good_wind[row]:
                    findings += self.postponed.after_free(windows, row, hour, config, of_stop=True)
                findings += self.postponed.after_good(self.latch.count_good(windows, row, rule, config))
        return Report(findings)

    def ongoing_costs(self) -> dict[str, Cost]:
        return self.latch.ongoing_costs(self.name)

    def _with_cause(self, began: Began, windows: Windows, row: int, context: Context) -> Began:
        hours = self.latch.bad_windows * context.config.window.hours
        stood = f"It made no power for {hours:.1f} h of good wind, lately {windows['wind_speed_ms'][row]:.1f} m/s."
        others_stopped, others_running = windows["others_stopped"][row], windows["others_running"][row]
        if others_stopped > others_running:
            evidence = f"{stood} Of the other turbines, {others_stopped} stood too and {others_running} ran."
            advice = "Check the grid connection, the substation, and whether the dispatcher has ordered a stop."
            return replace(began, cause="farm_stop", evidence=evidence, advice=advice)
        if windows["status"][row] == Status.STOPPED:
            return replace(began, cause="controller", evidence=f"{stood} Its status says that it is stopped.")
        return replace(began, evidence=stood)
