"""The way of a released window, from top to bottom. New windows take it, and corrected ones take it again.

flags → operating state → expected power → detectors → neighbours → detectors
"""

from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.expected import Expectation
from monitor.engine.detectors import AFTER_NEIGHBOURS, BEFORE_NEIGHBOURS
from monitor.engine.detectors.contract import NO_CONCERN, Assessment, Report
from monitor.engine.neighbours.comparison import Neighbours
from monitor.engine.neighbours.operation import FarmOperation
from monitor.engine.turbine import OperatingState, Readings, Turbine
from monitor.engine.windows.air import derive_air
from monitor.engine.windows.farm_clock import FarmClock, Released
from monitor.engine.windows.flags import Flagged
from monitor.engine.windows.mast import Mast
from monitor.records import Windows

Reports = list[tuple[Turbine, Report]]
Tables = list[tuple[Turbine, Windows]]
# The columns that a turbine's own stages make.
_MADE = (*OperatingState._fields, *Expectation._fields, *Readings._fields)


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
        split = _Split(windows, self.turbines)
        by_turbine = [turbine.flag(own) for turbine, own in split.tables]
        flagged = Flagged(*(np.concatenate(parts)[split.back] for parts in zip(*by_turbine, strict=True)))
        return released.with_columns(windows.with_columns(flagged).columns)

    def analyse(self, released: Released) -> tuple[Windows, Reports]:
        """The rest of the diagram, for windows of one day: within a day no model changes, and no turbine's standing."""
        windows, reports, tables = self._judge(released)
        for turbine, own in tables:
            turbine.keep(own)
        return windows, reports

    def judge(self, released: Released) -> tuple[Windows, Reports]:
        """`analyse` without `keep`, for any number of days in which nothing that the stages read can change."""
        return self._judge(released)[:2]

    def keep(self, windows: Windows) -> None:
        """Give the turbines their judged windows of one day."""
        for turbine, own in _Split(windows, self.turbines).tables:
            turbine.keep(own)

    def _judge(self, released: Released) -> tuple[Windows, Reports, Tables]:
        split = _Split(released.windows, self.turbines)
        usual = self._usual_drifts()
        reports: Reports = []

        made = []
        for turbine, windows in split.tables:
            windows = windows.with_columns(flag=turbine.flag_exclusions(windows))
            windows = windows.with_columns(turbine.operating_state(windows))
            windows = windows.with_columns(turbine.expect_power(windows))
            report = turbine.detect(BEFORE_NEIGHBOURS, windows)
            windows = windows.with_columns(flag=report.flags)
            made.append(windows.with_columns(turbine.readings(windows, usual)))
            reports.append((turbine, report))
        farm = split.windows.with_columns({name: np.concatenate([own[name] for own in made]) for name in _MADE})
        released = Released(farm, released.on_time[split.order], released.farm_time[split.order])

        neighbourhoods = [turbine.state.neighbourhood for turbine in self.turbines]
        beside = Windows().with_columns(self.farm.neighbours.compare(released, neighbourhoods))
        beside = beside.with_columns(self.farm.operation.of_others(released, len(self.turbines), self.config))

        tables = []
        for (turbine, rows), windows in zip(split.slices, made, strict=True):
            windows = windows.with_columns(beside.take(rows).columns)
            report = turbine.detect(AFTER_NEIGHBOURS, windows)
            tables.append((turbine, windows.with_columns(flag=report.flags)))
            reports.append((turbine, report))

        for turbine, report in reports:
            turbine.book(report)
        flags = np.concatenate([own["flag"] for _, own in tables])
        return farm.with_columns(beside.columns, flag=flags).take(split.back), reports, tables

    def _usual_drifts(self) -> Assessment:
        """The lower median: where half of a farm has improved, it is the other half that is as it was."""
        standings = [one.state.standing for one in self.turbines if one.model and not one.state.removed] or [NO_CONCERN]
        return Assessment(
            drift=median_low(standing.drift for standing in standings),
            power_drift=median_low(standing.power_drift for standing in standings),
        )


class _Split:
    """Windows sorted by turbine, so that each turbine's own are a slice of them and need no copy."""

    def __init__(self, windows: Windows, turbines: list[Turbine]) -> None:
        self.order = np.argsort(windows["turbine"], kind="stable")
        self.back = np.argsort(self.order)  # the rows that restore the order in which they came
        self.windows = windows.take(self.order)
        numbers, starts = np.unique(self.windows["turbine"], return_index=True)
        bounds = pairwise([*starts.tolist(), len(windows)])
        self.slices = [(turbines[number], slice(*rows)) for number, rows in zip(numbers.tolist(), bounds, strict=True)]
        self.tables: Tables = [(turbine, self.windows.take(rows)) for turbine, rows in self.slices]
