"""What an operator can do to a baseline."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from monitor.engine.anemometer import Anemometer
from monitor.engine.baseline import Baseline, Period
from monitor.engine.history import Past
from monitor.engine.shelf import Shelf
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Windows


@dataclass(frozen=True)
class Order:
    """For `reset`, `start` is where the new baseline begins; without it, at the turbine's latest sample."""

    action: Literal["reset", "exclude", "import"]
    turbines: list[str]
    start: int | None = None
    end: int = 0
    reason: str = ""
    history: list[Windows] = field(default_factory=list)  # for `import`, one table for each of `turbines`

    def apply(self, index: int, turbine: Turbine, shelf: Shelf) -> None:
        if self.action == "reset":
            _reset(turbine, self.start, shelf)
        elif self.action == "exclude":
            _exclude(turbine, Period(self.start or 0, self.end, self.reason), shelf)
        else:
            _import(turbine, self.history[index], shelf)


def _now(turbine: Turbine) -> int:
    return max(turbine.state.windower.watermark, 0)


def _reset(turbine: Turbine, start: int | None, shelf: Shelf) -> None:
    old, start = turbine.state.baseline, _now(turbine) if start is None else start
    turbine.forget_model(_now(turbine), "has had its baseline reset", shelf)
    old.history.keep_only(shelf, {day for day in old.history.days if day >= start // DAY_MS})
    turbine.state.baseline = Baseline(old.history, start=start, exclusions=old.exclusions)
    turbine.state.anemometer = Anemometer()
    _recount(turbine, shelf)


def _exclude(turbine: Turbine, period: Period, shelf: Shelf) -> None:
    state, before = turbine.state, _recount(turbine, shelf)
    state.baseline.exclusions.append(period)
    state.baseline.stale |= _recount(turbine, shelf) < before and turbine.model is not None
    episode = state.performance.episode
    if turbine.model and episode and episode.tally.start < period.end and period.start <= _now(turbine):
        # If the loss goes on outside the period, the charts find it again.
        reason = "was in a period that is now excluded"
        state.performance.close(_now(turbine), reason, turbine.model.calibration, state.alarms)
        state.performance.restart(turbine.model.expected.reference, turbine.model.calibration)


def _import(turbine: Turbine, windows: Windows, shelf: Shelf) -> None:
    baseline = turbine.state.baseline
    baseline.start = min(baseline.start, int(windows["time"].min()))
    baseline.vouched_until = max(baseline.vouched_until, int(windows["time"].max()) + 1)
    baseline.history.add(shelf, Past.of(windows, np.ones(len(windows))))
    baseline.stale, baseline.retry_day, baseline.year_ends = True, 0, None
    _recount(turbine, shelf)


def _recount(turbine: Turbine, shelf: Shelf) -> int:
    baseline = turbine.state.baseline
    baseline.windows = int(baseline.healthy(baseline.history.read(shelf).time).sum())
    return baseline.windows
