"""An operator's command, and what those on a baseline do. For the others see `actions.py` and `naming.py`."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from monitor.engine.baseline.expected import Expectation
from monitor.engine.baseline.history import for_history
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.detectors.contract import Context, Report
from monitor.engine.detectors.habits.detector import Habits
from monitor.engine.detectors.plateaus import Plateaus
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Alarm, Flag, Period, Windows

# A habit's days begin at local noon, so the last of them ends up to this long after the history does.
_WELL_AFTER_MS = 3 * DAY_MS


@dataclass(frozen=True)
class Command:
    """For `reset`, `start` is where the new baseline begins; without it, at the turbine's latest sample."""

    action: Literal["reset", "exclude", "include", "import", "ack", "dismiss", "accept", "rename", "remove"]
    turbines: list[str]
    start: int | None = None
    end: int = 0
    reason: str = ""
    history: list[Windows] = field(default_factory=list)  # for `import`, the flagged windows of each of `turbines`
    then_fit: list[str] | None = None  # if not its own turbines
    alarm: Alarm | None = None  # as the operator saw it
    new_name: str = ""
    note: str = ""
    by: str = ""  # who gave it, as far as that is known

    @property
    def to_fit(self) -> list[str]:
        return self.turbines if self.then_fit is None else self.then_fit

    def apply(self, turbine: Turbine, store: StateStore) -> Report:
        """Carry out a command on baselines on one of its turbines."""
        if self.action == "reset":
            return _reset(turbine, self.start, store)
        if self.action == "exclude":
            return _exclude(turbine, Period(self.start or 0, self.end, self.reason))
        if self.action == "include":
            _include(turbine, self.start or 0, self.end)
        else:
            _import(turbine, self.history[self.turbines.index(turbine.name)], store)
        return Report()


def _reset(turbine: Turbine, start: int | None, store: StateStore) -> Report:
    start = turbine.now if start is None else start
    report = turbine.forget_model(turbine.now, "has had its baseline reset")
    old = turbine.state.baseline
    old.history.keep_only(store, {day for day in old.history.days if day >= start // DAY_MS})
    turbine.state.baseline = Baseline(old.history, start=start, exclusions=old.exclusions)
    turbine.state.baseline.new_levels = [level for level in old.new_levels if level.since > start]
    turbine.recount()
    return report


def _exclude(turbine: Turbine, period: Period) -> Report:
    baseline = turbine.state.baseline
    windows_before = turbine.recount()
    baseline.exclusions.append(period)
    if turbine.recount() < windows_before and turbine.model:
        baseline.stale = True
    report = Report()
    for detector in turbine.detectors.values():
        report.extend(detector.exclude(period, turbine.now, turbine.context()))
    return report


def _include(turbine: Turbine, start: int, end: int) -> None:
    """Of each exclusion, what lies before and after this period stays."""
    baseline = turbine.state.baseline
    windows_before = turbine.recount()
    before = [replace(period, end=min(period.end, start)) for period in baseline.exclusions]
    after = [replace(period, start=max(period.start, end)) for period in baseline.exclusions]
    baseline.exclusions = sorted((one for one in before + after if one.start < one.end), key=lambda one: one.start)
    if turbine.recount() > windows_before and turbine.model:
        baseline.stale = True


def _import(turbine: Turbine, windows: Windows, store: StateStore) -> None:
    turbine.heat.file(windows, turbine.rated_kw, to_judge=False)
    windows = _learn_habits(turbine, windows)
    if not len(windows):
        return
    baseline = turbine.state.baseline
    baseline.start = min(baseline.start, int(windows["time"].min()))
    baseline.vouched_until = max(baseline.vouched_until, int(windows["time"].max()) + 1)
    unknown_residual = np.full(len(windows), np.nan)
    baseline.history.write(
        store, for_history(turbine.in_baseline_air(windows), np.ones(len(windows)), unknown_residual)
    )
    baseline.stale = True
    baseline.retry_day = 0
    baseline.year_ends = None
    turbine.recount()


def _learn_habits(turbine: Turbine, windows: Windows) -> Windows:
    """Learn the habits in flagged history, and return its windows of free running. All of it is baseline."""
    context = turbine.context()
    until = datetime.fromtimestamp((int(windows["time"][-1]) + _WELL_AFTER_MS) / 1000, UTC)
    as_baseline = context.config.baseline.model_copy(update={"until": until})
    context = Context(turbine.name, context.config.model_copy(update={"baseline": as_baseline}))
    alone = np.zeros(len(windows), dtype=np.int64)
    windows = windows.with_columns(Expectation.unknown(len(windows)), others_running=alone, others_held_back=alone)
    habits = Habits()
    for detector in (Plateaus(), habits):
        if (flags := detector.inspect(windows, context).flags) is not None:
            windows = windows.with_columns(flag=flags)
    turbine.detector(Habits).adopt(habits)
    return windows.take(windows.flagged(Flag.OK))
