"""A round of fits: each due turbine's expected power, then its limits against its peers' residuals."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.baseline import YEAR_DAYS
from monitor.engine.calibration import Calibration, calibrate, cut, follow_drift
from monitor.engine.expected import ExpectedPower, fit_expected
from monitor.engine.peers import medians_of_others
from monitor.engine.segments import Views
from monitor.engine.shelf import Shelf
from monitor.engine.turbine import Model, Turbine
from monitor.records import DAY_MS, Floats, Mask, Windows

log = logging.getLogger(__name__)

# Like the built-in `map`; the caller may spread the calls over processes.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
# The median of more peers than this is hardly steadier, and their residuals must fit in memory.
FITTED_TOGETHER = 12
# The drift has all but forgotten what came before this many segments.
_DRIFT_SEGMENTS = 240


@dataclass(frozen=True)
class _FitJob:
    windows: Windows
    train: Mask
    level: Floats
    config: Config
    rated_kw: float | None
    keep: ExpectedPower | None

    def run(self) -> tuple[ExpectedPower, Floats]:
        model = fit_expected(self.windows, self.train, self.level, self.config, self.rated_kw, self.keep)
        return model, self.windows["residual"].copy()


@dataclass(frozen=True)
class _LimitsJob:
    windows: Windows
    expected: ExpectedPower
    config: Config
    maturity: float
    keep: Calibration | None

    def run(self) -> tuple[Calibration, Views]:
        if self.keep:
            segments = cut(self.windows, self.config)
            recent = segments.between(max(len(segments) - _DRIFT_SEGMENTS, 0), len(segments))
            return self.keep, follow_drift(recent, self.keep.trust)[0]
        return calibrate(self.windows, self.expected.reference, self.config, self.maturity)


def _attempt(job: _FitJob | _LimitsJob) -> Any:
    """One turbine's failed fit must not stop the others, whatever the cause."""
    try:
        return job.run()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def fit_round(due: list[Turbine], farm: list[Turbine], day: int, shelf: Shelf, config: Config, mapper: Mapper) -> int:
    """Returns the number of fits that failed. Those turbines keep their models and try again in a week."""
    failed = 0
    # A few at a time, so that a large farm's histories are never in memory together.
    for turbines in np.array_split(np.array(due, dtype=object), -(-len(due) // FITTED_TOGETHER)):
        failed += _fit_together(list(turbines), farm, day, shelf, config, mapper)
    return failed


def _fit_together(
    due: list[Turbine], farm: list[Turbine], day: int, shelf: Shelf, config: Config, mapper: Mapper
) -> int:
    fitted: list[tuple[Turbine, ExpectedPower, Floats]] = []
    trained: dict[str, Floats] = {}

    def fit_jobs() -> Iterator[_FitJob]:
        for turbine in due:
            job = _fit_job(turbine, day, shelf, config)
            trained[turbine.name] = job.windows["time"][job.train]
            yield job

    for turbine, result in zip(due, mapper(_attempt, fit_jobs()), strict=True):
        if isinstance(result, str):
            _give_up(turbine, day, result)
            continue
        windows, level = turbine.state.baseline.history.read(shelf)
        expected, windows["residual"] = result
        turbine.state.baseline.history.add(shelf, windows, level)
        fitted.append((turbine, expected, trained[turbine.name]))

    others = [turbine for turbine in farm if turbine.model and turbine not in due]
    peers = ([turbine for turbine, _, _ in fitted] + others)[: FITTED_TOGETHER + 1]
    times, median, count = _peer_residuals(peers, shelf)

    def limits_jobs() -> Iterator[_LimitsJob]:
        for column, (turbine, expected, time) in enumerate(fitted):
            windows, _ = turbine.state.baseline.history.read(shelf)
            expected.restore(windows)
            windows = windows.take(turbine.state.baseline.healthy(windows["time"]))
            rows = np.searchsorted(times, windows["time"])
            windows["peer_residual"], windows["peers"] = (
                median[rows, column],
                count[rows, column] * config.alarms.peers,
            )
            keep = turbine.model.calibration if turbine.model and _settled(turbine) else None
            yield _LimitsJob(windows, expected, config, min(len(np.unique(time // DAY_MS)) / YEAR_DAYS, 1), keep)

    done = 0
    for (turbine, expected, time), result in zip(fitted, mapper(_attempt, limits_jobs()), strict=True):
        if isinstance(result, str):
            _give_up(turbine, day, result)
            continue
        turbine.adopt(Model(expected, result[0]), result[1], shelf, restart=not _settled(turbine))
        turbine.state.baseline.fitted(day, time)
        done += 1
    return len(due) - done


def _settled(turbine: Turbine) -> bool:
    """An established baseline keeps its curve and limits; a refit renews f alone."""
    return turbine.state.baseline.year_ends is not None and not turbine.state.baseline.stale


def _fit_job(turbine: Turbine, day: int, shelf: Shelf, config: Config) -> _FitJob:
    baseline = turbine.state.baseline
    baseline.history.keep_only(shelf, baseline.days_to_keep(day))
    windows, level = baseline.history.read(shelf)
    train = baseline.healthy(windows["time"]) & (windows["time"] < baseline.learnable_before(day, config))
    keep = turbine.model.expected if turbine.model and _settled(turbine) else None
    return _FitJob(windows, train, level, config, config.rated_power_kw(turbine.name), keep)


def _peer_residuals(turbines: list[Turbine], shelf: Shelf) -> tuple[Floats, Floats, Any]:
    series = []
    for turbine in turbines:
        windows, _ = turbine.state.baseline.history.read(shelf)
        healthy = turbine.state.baseline.healthy(windows["time"])
        series.append((windows["time"][healthy], windows["residual"][healthy]))
    times = np.unique(np.concatenate([np.zeros(0), *(time for time, _ in series)]))
    table = np.full((len(times), len(turbines) + 1), np.nan)
    for column, (time, residual) in enumerate(series):
        table[np.searchsorted(times, time), column] = residual
    return times, *medians_of_others(table)


def _give_up(turbine: Turbine, day: int, problem: str) -> None:
    turbine.state.baseline.problem, turbine.state.baseline.retry_day = problem, day + 7
    log.warning("fit failed", extra={"turbine": turbine.name, "cause": problem})
