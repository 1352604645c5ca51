"""A round of fits: each due turbine's expected power, then its limits against its peers' residuals."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.config import Config
from monitor.engine.baseline import YEAR_DAYS
from monitor.engine.calibration import Calibration, calibrate, cut, follow_drift
from monitor.engine.expected import ExpectedPower, fit_expected
from monitor.engine.history import Past
from monitor.engine.peers import medians_of_others
from monitor.engine.segments import Views, segment_size
from monitor.engine.shelf import Shelf
from monitor.engine.turbine import Model, Turbine
from monitor.records import DAY_MS, Floats, Ints, Mask, distinct

log = logging.getLogger(__name__)

# Like the built-in `map`; the caller may spread the calls over processes.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
# The median of more peers than this is hardly steadier, and their residuals must fit in memory.
FITTED_TOGETHER = 12
# The drift has all but forgotten what came before this many segments.
_DRIFT_SEGMENTS = 240


@dataclass(frozen=True)
class _FitJob:
    past: Past
    train: Mask
    config: Config
    rated_kw: float | None
    keep: ExpectedPower | None

    def run(self) -> tuple[ExpectedPower, NDArray[np.float32]]:
        windows = self.past.windows()
        model = fit_expected(windows, self.train, self.past.level, self.config, self.rated_kw, self.keep)
        return model, windows["residual"].astype(np.float32)


@dataclass(frozen=True)
class _LimitsJob:
    past: Past
    peers: tuple[Floats, Ints]  # their median residual, and their number
    expected: ExpectedPower
    config: Config
    maturity: float
    keep: Calibration | None

    def run(self) -> tuple[Calibration, Views]:
        windows = self.past.windows()
        self.expected.restore(windows)
        windows["peer_residual"], windows["peers"] = self.peers
        if self.keep:
            segments = cut(windows, self.config)
            recent = segments.between(max(len(segments) - _DRIFT_SEGMENTS, 0), len(segments))
            return self.keep, follow_drift(recent, self.keep.trust)[0]
        return calibrate(windows, self.expected.reference, self.config, self.maturity)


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
    fitted: list[tuple[Turbine, ExpectedPower, Ints]] = []
    trained: dict[str, Ints] = {}

    def fit_jobs() -> Iterator[_FitJob]:
        for turbine in due:
            job = _fit_job(turbine, day, shelf, config)
            trained[turbine.name] = job.past.time[job.train]
            yield job

    for turbine, result in zip(due, mapper(_attempt, fit_jobs()), strict=True):
        if isinstance(result, str):
            _give_up(turbine, day, result)
            continue
        expected, residual = result
        past = turbine.state.baseline.history.read(shelf)
        renewed, past.residual[:] = past.residual != residual, residual
        turbine.state.baseline.history.add(shelf, past.take(renewed))
        fitted.append((turbine, expected, trained[turbine.name]))

    others = [turbine for turbine in farm if turbine.model and turbine not in due]
    peers = ([turbine for turbine, _, _ in fitted] + others)[: FITTED_TOGETHER + 1]
    times, median, count = _peer_residuals(peers, shelf)

    def limits_jobs() -> Iterator[_LimitsJob]:
        for column, (turbine, expected, time) in enumerate(fitted):
            past = _healthy_past(turbine, shelf)
            keep = turbine.model.calibration if turbine.model and _settled(turbine) else None
            if keep:  # twice what the drift needs, as not every window is usable
                past = past.take(slice(-2 * _DRIFT_SEGMENTS * segment_size(config), None))
            rows, maturity = np.searchsorted(times, past.time), min(len(distinct(time // DAY_MS)) / YEAR_DAYS, 1)
            beside = median[rows, column], count[rows, column] * config.alarms.peers
            yield _LimitsJob(past, beside, expected, config, maturity, keep)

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
    past = baseline.history.read(shelf)
    train = turbine.healthy(past.time) & (past.time < baseline.learnable_before(day, config))
    keep = turbine.model.expected if turbine.model and _settled(turbine) else None
    return _FitJob(past, train, config, config.rated_power_kw(turbine.name), keep)


def _healthy_past(turbine: Turbine, shelf: Shelf) -> Past:
    past = turbine.state.baseline.history.read(shelf)
    return past.take(turbine.healthy(past.time))


def _peer_residuals(turbines: list[Turbine], shelf: Shelf) -> tuple[Ints, Floats, Ints]:
    series = [(past.time, past.residual.copy()) for past in (_healthy_past(turbine, shelf) for turbine in turbines)]
    times = distinct(np.concatenate([np.zeros(0, dtype=np.int64), *(time for time, _ in series)]))
    table = np.full((len(times), len(turbines) + 1), np.nan)
    for column, (time, residual) in enumerate(series):
        table[np.searchsorted(times, time), column] = residual
    return times, *medians_of_others(table)


def _give_up(turbine: Turbine, day: int, problem: str) -> None:
    turbine.state.baseline.problem, turbine.state.baseline.retry_day = problem, day + 7
    log.warning("fit failed", extra={"turbine": turbine.name, "cause": problem})
