"""What an operator can do to a baseline."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from monitor.engine.baseline.history import for_history
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.detectors.contract import Report
from monitor.engine.neighbours.anemometer import AnemometerOffsets
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Period, Windows


@dataclass(frozen=True)
class Command:
    """For `reset`, `start` is where the new baseline begins; without it, at the turbine's latest sample."""

    action: Literal["reset", "exclude", "import"]
    turbines: list[str]
    start: int | None = None
    end: int = 0
    reason: str = ""
    history: list[Windows] = field(default_factory=list)  # for `import`, one table for each of `turbines`

    def apply(self, turbine: Turbine, store: StateStore) -> Report:
        """Carry it out on one of its turbines."""
        if self.action == "reset":
            return _reset(turbine, self.start, store)
        if self.action == "exclude":
            return _exclude(turbine, Period(self.start or 0, self.end, self.reason))
        _import(turbine, self.history[self.turbines.index(turbine.name)], store)
        return Report()


def _now(turbine: Turbine) -> int:
    return max(turbine.state.windower.watermark, 0)


def _reset(turbine: Turbine, start: int | None, store: StateStore) -> Report:
    start = _now(turbine) if start is None else start
    report = turbine.forget_model(_now(turbine), "has had its baseline reset")
    old = turbine.state.baseline
    old.history.keep_only(store, {day for day in old.history.days if day >= start // DAY_MS})
    turbine.state.baseline = Baseline(old.history, start=start, exclusions=old.exclusions)
    turbine.state.anemometer = AnemometerOffsets()
    _recount(turbine)
    return report


def _exclude(turbine: Turbine, period: Period) -> Report:
    baseline = turbine.state.baseline
    windows_before = _recount(turbine)
    baseline.exclusions.append(period)
    if _recount(turbine) < windows_before and turbine.model:
        baseline.stale = True
    report = Report()
    for detector in turbine.detectors.values():
        report.extend(detector.exclude(period, _now(turbine), turbine.context()))
    return report


def _import(turbine: Turbine, windows: Windows, store: StateStore) -> None:
    baseline = turbine.state.baseline
    baseline.start = min(baseline.start, int(windows["time"].min()))
    baseline.vouched_until = max(baseline.vouched_until, int(windows["time"].max()) + 1)
    unknown_residual = np.full(len(windows), np.nan)
    baseline.history.write(store, for_history(windows, np.ones(len(windows)), unknown_residual))
    baseline.stale = True
    baseline.retry_day = 0
    baseline.year_ends = None
    _recount(turbine)


def _recount(turbine: Turbine) -> int:
    baseline = turbine.state.baseline
    baseline.windows = int(baseline.healthy(turbine.history()["time"]).sum())
    return baseline.windows
