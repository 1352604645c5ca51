"""The way of a released window, from top to bottom. New windows take it, and corrected ones take it again.

flags → operating state → expected power → detectors → neighbours → detectors
"""

from dataclasses import dataclass, field
from statistics import median_low

import numpy as np

from monitor.config import Config
from monitor.engine.detectors import AFTER_NEIGHBOURS, BEFORE_NEIGHBOURS
from monitor.engine.detectors.contract import NO_CONCERN, Assessment, Report
from monitor.engine.neighbours.comparison import Neighbours
from monitor.engine.neighbours.operation import FarmOperation
from monitor.engine.turbine import Turbine
from monitor.engine.windows.air import derive_air
from monitor.engine.windows.farm_clock import FarmClock, Released
from monitor.engine.windows.mast import Mast
from monitor.records import Ints, Windows, groups

Reports = list[tuple[Turbine, Report]]


@dataclass
class FarmState:
    names: list[str] = field(default_factory=list)
    day: int = -1
    clock: FarmClock = field(default_factory=FarmClock)
    mast: Mast = field(default_factory=Mast)
    neighbours: Neighbours = field(default_factory=Neighbours)
    operation: FarmOperation = field(default_factory=FarmOperation)
    former_names: set[str] = field(default_factory=set)  # not waited for, though the config may still name them

    def take_over_from(self, corrected: "FarmState", since: int) -> None:
        """What is remembered of the farm from `since` on is now as `corrected` has it."""
        self.mast.recent = self.mast.recent.overwritten_by(corrected.mast.recent)
        self.neighbours.recent.take_over_from(corrected.neighbours.recent, since)
        self.operation.recent.take_over_from(corrected.operation.recent, since)


@dataclass(frozen=True)
class Stages:
    farm: FarmState
    turbines: list[Turbine]
    config: Config

    def flag(self, released: Released) -> Released:
        """With the mast's weather, the air's properties, and the flags that need no model."""
        if mast := next((turbine for turbine in self.turbines if turbine.is_mast), None):
            released = self.farm.mast.share(released, mast.index)
        if not len(released.windows):
            return released
        windows = released.windows.with_columns(derive_air(released.windows, self.config.farm.elevation_m))
        by_turbine = self._rows_by_turbine(windows)
        flagged = _reassembled([turbine.flag(windows.take(rows)) for turbine, rows in by_turbine], by_turbine)
        return released.with_columns(flagged.columns)

    def analyse(self, released: Released) -> tuple[Windows, Reports]:
        """The rest of the diagram, for windows of one day: within a day no model changes, and no turbine's standing."""
        by_turbine = self._rows_by_turbine(released.windows)
        usual = self._usual_drifts()
        reports: Reports = []

        tables = []
        for turbine, rows in by_turbine:
            windows = released.windows.take(rows)
            windows = windows.with_columns(flag=turbine.flag_exclusions(windows))
            windows = windows.with_columns(turbine.operating_state(windows))
            windows = windows.with_columns(turbine.expect_power(windows))
            report = turbine.detect(BEFORE_NEIGHBOURS, windows)
            windows = windows.with_columns(flag=report.flags)
            tables.append(windows.with_columns(turbine.readings(windows, usual)))
            reports.append((turbine, report))
        released = released.with_columns(_reassembled(tables, by_turbine).columns)

        neighbourhoods = [turbine.state.neighbourhood for turbine in self.turbines]
        farm = released.windows.with_columns(self.farm.neighbours.compare(released, neighbourhoods))
        farm = farm.with_columns(self.farm.operation.of_others(released, len(self.turbines), self.config))

        flags = farm["flag"].copy()
        for turbine, rows in by_turbine:
            windows = farm.take(rows)
            report = turbine.detect(AFTER_NEIGHBOURS, windows)
            turbine.keep(windows.with_columns(flag=report.flags))
            flags[rows] = report.flags
            reports.append((turbine, report))

        for turbine, report in reports:
            turbine.book(report)
        return farm.with_columns(flag=flags), reports

    def _usual_drifts(self) -> Assessment:
        """The lower median: where half of a farm has improved, it is the other half that is as it was."""
        standings = [one.state.standing for one in self.turbines if one.model and not one.state.removed] or [NO_CONCERN]
        return Assessment(
            drift=median_low(standing.drift for standing in standings),
            power_drift=median_low(standing.power_drift for standing in standings),
        )

    def _rows_by_turbine(self, windows: Windows) -> list[tuple[Turbine, Ints]]:
        return [(self.turbines[index], rows) for index, rows in groups(windows["turbine"])]


def _reassembled(tables: list[Windows], by_turbine: list[tuple[Turbine, Ints]]) -> Windows:
    """The turbines' tables as one, with each row back where it was taken from."""
    taken_from = np.concatenate([rows for _, rows in by_turbine])
    return Windows.concat(tables).take(np.argsort(taken_from))
