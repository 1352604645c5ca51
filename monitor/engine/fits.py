"""A round of fits: each due turbine's expected power, then its detectors' limits against its peers' residuals."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.expected import ExpectedPower, fit_expected
from monitor.engine.baseline.history import in_double_precision
from monitor.engine.baseline.schedule import YEAR_DAYS
from monitor.engine.detectors.contract import Context, Detector
from monitor.engine.neighbours.medians import medians_of_others
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Flag, Floats, Ints, Mask, Windows, distinct

log = logging.getLogger(__name__)

# Like the built-in `map`; the caller may spread the calls over processes.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
# The median of more peers than this is hardly steadier, and their residuals must fit in memory. Tuning.
FITTED_TOGETHER = 12
# Routine refits of a large farm are spread over this many days, so that no round holds the analysis up for long.
_REFIT_ROUND_DAYS = 14


@dataclass(frozen=True)
class _ModelJob:
    history: Windows
    train: Mask
    config: Config
    rated_kw: float | None
    keep: ExpectedPower | None

    def run(self) -> tuple[ExpectedPower, Floats]:
        history = in_double_precision(self.history)
        model, residual = fit_expected(history, self.train, self.config, self.rated_kw, self.keep)
        return model, residual.astype(np.float32)


@dataclass(frozen=True)
class _DetectorsJob:
    history: Windows
    model: ExpectedPower
    detectors: dict[str, Detector]
    context: Context
    maturity: float
    settled: bool

    def run(self) -> dict[str, Detector]:
        history = in_double_precision(self.history)
        history = history.with_columns(self.model.recall(history), flag=np.full(len(history), int(Flag.OK)))
        # A copy, so that a failure halfway leaves the turbine as it was.
        detectors = deepcopy(self.detectors)
        for detector in detectors.values():
            detector.learn(history, self.context, maturity=self.maturity, settled=self.settled)
        return detectors


class _Fitted(NamedTuple):
    turbine: Turbine
    model: ExpectedPower
    trained_on: Ints  # times


def _attempt(job: _ModelJob | _DetectorsJob) -> Any:
    """The job's result, or its failure as text: one turbine's failed fit must not stop the others."""
    try:
        return job.run()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class FitRound:
    """The fits of one day."""

    farm: list[Turbine]
    day: int
    store: StateStore
    config: Config
    mapper: Mapper

    def run(self, candidates: list[Turbine]) -> Counter[str]:
        """Fit those that are due, and count the outcomes. One that fails keeps its model."""
        due = self._due(candidates)
        if not due:
            return Counter()
        fitted = 0
        # A few at a time, so that a large farm's histories are never in memory together.
        for group in np.array_split(np.array(due, dtype=object), math.ceil(len(due) / FITTED_TOGETHER)):
            turbines = list(group)
            fitted += self._teach_detectors(self._fit_models(turbines), turbines)
        return Counter(fitted=fitted, fit_failed=len(due) - fitted)

    def _due(self, candidates: list[Turbine]) -> list[Turbine]:
        due = [
            turbine
            for turbine in candidates
            if turbine.state.baseline.due(self.day, self.config, suspect=turbine.assess().suspect)
        ]
        routine = [turbine for turbine in due if turbine.model and not turbine.state.baseline.stale]
        routine.sort(key=lambda turbine: turbine.state.baseline.fitted_day or 0)
        postponed = routine[max(FITTED_TOGETHER, len(self.farm) // _REFIT_ROUND_DAYS) :]
        return [turbine for turbine in due if turbine not in postponed]

    def _fit_models(self, turbines: list[Turbine]) -> list[_Fitted]:
        trained_on: dict[Turbine, Ints] = {}

        def jobs() -> Iterator[_ModelJob]:
            for turbine in turbines:
                job = self._model_job(turbine)
                trained_on[turbine] = job.history["time"][job.train]
                yield job

        fitted = []
        for turbine, result in zip(turbines, self.mapper(_attempt, jobs()), strict=True):
            if isinstance(result, str):
                self._give_up(turbine, result)
                continue
            model, residual = result
            history = turbine.history()
            changed = history["residual"] != residual
            turbine.state.baseline.history.write(self.store, history.with_columns(residual=residual).take(changed))
            fitted.append(_Fitted(turbine, model, trained_on[turbine]))
        return fitted

    def _model_job(self, turbine: Turbine) -> _ModelJob:
        baseline = turbine.state.baseline
        baseline.history.keep_only(self.store, baseline.days_to_keep(self.day))
        history = turbine.history()
        time = history["time"]
        train = turbine.healthy(time) & (time < baseline.learnable_before(self.day, self.config))
        return _ModelJob(history, train, self.config, turbine.rated_kw, turbine.model if baseline.settled else None)

    def _teach_detectors(self, fitted: list[_Fitted], group: list[Turbine]) -> int:
        """Returns how many turbines have taken their new model."""
        others = [turbine for turbine in self.farm if turbine.model and turbine not in group]
        peers = [*(one.turbine for one in fitted), *others][: FITTED_TOGETHER + 1]
        times, median, count = _peer_residuals(peers)

        def jobs() -> Iterator[_DetectorsJob]:
            for column, (turbine, model, trained_on) in enumerate(fitted):
                history = _healthy_history(turbine)
                rows = np.searchsorted(times, history["time"])
                peer_count = count[rows, column] if self.config.alarms.peers else np.zeros(len(rows))
                yield _DetectorsJob(
                    history.with_columns(peer_residual=median[rows, column], peers=peer_count),
                    model,
                    turbine.detectors,
                    replace(turbine.context(), reference=model.reference),
                    maturity=min(len(distinct(trained_on // DAY_MS)) / YEAR_DAYS, 1),
                    settled=turbine.state.baseline.settled,
                )

        adopted = 0
        for (turbine, model, trained_on), result in zip(fitted, self.mapper(_attempt, jobs()), strict=True):
            if isinstance(result, str):
                self._give_up(turbine, result)
                continue
            turbine.adopt(model, result)
            turbine.state.baseline.note_fit(self.day, trained_on)
            adopted += 1
        return adopted

    def _give_up(self, turbine: Turbine, problem: str) -> None:
        turbine.state.baseline.note_failure(self.day, problem)
        log.warning("fit failed", extra={"turbine": turbine.name, "cause": problem})


def _healthy_history(turbine: Turbine) -> Windows:
    history = turbine.history()
    return history.take(turbine.healthy(history["time"]) & np.isfinite(history["residual"]))


def _peer_residuals(turbines: list[Turbine]) -> tuple[Ints, Floats, Ints]:
    """All their times; and for each time and turbine, the others' median residual and their number."""
    series = [(history["time"], history["residual"]) for history in map(_healthy_history, turbines)]
    times = distinct(np.concatenate([np.zeros(0, dtype=np.int64), *(time for time, _ in series)]))
    table = np.full((len(times), len(turbines) + 1), np.nan)
    for column, (time, residual) in enumerate(series):
        table[np.searchsorted(times, time), column] = residual
    return times, *medians_of_others(table)
