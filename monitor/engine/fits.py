"""A round of fits: each due turbine's expected power, then its neighbourhood and its detectors' limits."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.expected import ExpectedPower, fit_expected
from monitor.engine.baseline.history import in_double_precision
from monitor.engine.baseline.schedule import YEAR_DAYS
from monitor.engine.detectors.contract import Context, Detector
from monitor.engine.neighbours.learning import aligned, beside, learn_neighbourhood
from monitor.engine.neighbours.neighbourhood import Beside, Neighbourhood, Testimony, most_alike
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Flag, Floats, Ints, Mask, Windows, distinct

log = logging.getLogger(__name__)

# Like the built-in `map`; the caller may spread the calls over processes.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
# Routine refits are spread out so that no round holds the analysis up for long: this many a day, or on a large
# farm as many as get through it in this many days.
_REFITS_A_DAY, _REFIT_ROUND_DAYS = 12, 14
# Likeness is judged on about this many windows of each turbine, which fixes a correlation to a percent.
_LIKENESS_WINDOWS = 3_000
# A large farm's histories must never be in memory together: only about this many windows of them, at 20 bytes each.
_CACHED_WINDOWS, _LEAST_CACHED_HISTORIES = 600_000, 16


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
    members: Ints
    beside: Beside
    model: ExpectedPower
    detectors: dict[str, Detector]
    context: Context
    maturity: float
    settled: bool

    def run(self) -> tuple[Neighbourhood | None, dict[str, Detector]]:
        history = in_double_precision(self.history)
        history = history.with_columns(self.model.recall(history), flag=np.full(len(history), int(Flag.OK)))
        if len(self.members):
            neighbourhood, said = learn_neighbourhood(
                history["time"], history["guide_power"], self.members, self.beside
            )
        else:
            unknown = np.full(len(history), np.nan)
            neighbourhood, said = None, Testimony(unknown, np.zeros(len(history)), unknown)
        history = history.with_columns(said)
        # A copy, so that a failure halfway leaves the turbine as it was.
        detectors = deepcopy(self.detectors)
        for detector in detectors.values():
            detector.learn(history, self.context, maturity=self.maturity, settled=self.settled)
        return neighbourhood, detectors


class _Fitted(NamedTuple):
    turbine: Turbine
    model: ExpectedPower
    trained_days: Ints
    trained_windows: int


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
        fitted = self._teach_detectors(self._fit_models(due))
        return Counter(fitted=fitted, fit_failed=len(due) - fitted)

    def _due(self, candidates: list[Turbine]) -> list[Turbine]:
        due = [
            turbine
            for turbine in candidates
            if not turbine.state.removed
            and turbine.state.baseline.due(self.day, self.config, suspect=turbine.assess().suspect)
        ]
        routine = [turbine for turbine in due if turbine.model and not turbine.state.baseline.stale]
        routine.sort(key=lambda turbine: turbine.state.baseline.fitted_day or 0)
        postponed = routine[max(_REFITS_A_DAY, len(self.farm) // _REFIT_ROUND_DAYS) :]
        return [turbine for turbine in due if turbine not in postponed]

    def _fit_models(self, turbines: list[Turbine]) -> list[_Fitted]:
        trained_on: dict[Turbine, tuple[Ints, int]] = {}

        def jobs() -> Iterator[_ModelJob]:
            for turbine in turbines:
                job = self._model_job(turbine)
                trained_on[turbine] = distinct(job.history["time"][job.train] // DAY_MS), int(job.train.sum())
                yield job

        fitted = []
        for turbine, result in zip(turbines, self.mapper(_attempt, jobs()), strict=True):
            if isinstance(result, str):
                self._give_up(turbine, result)
                continue
            model, residual = result
            history = turbine.state.baseline.history.read(self.store)
            changed = history["residual"] != residual
            turbine.state.baseline.history.write(self.store, history.with_columns(residual=residual).take(changed))
            fitted.append(_Fitted(turbine, model, *trained_on[turbine]))
        return fitted

    def _model_job(self, turbine: Turbine) -> _ModelJob:
        baseline = turbine.state.baseline
        baseline.history.keep_only(self.store, baseline.days_to_keep(self.day))
        history = turbine.history()
        time = history["time"]
        train = turbine.healthy(time) & (time < baseline.learnable_before(self.day, self.config))
        return _ModelJob(history, train, self.config, turbine.rated_kw, turbine.model if baseline.settled else None)

    def _teach_detectors(self, fitted: list[_Fitted]) -> int:
        """Returns how many turbines have taken their new model."""
        models = {turbine: turbine.model for turbine in self.farm if turbine.model and not turbine.state.removed}
        models |= {one.turbine: one.model for one in fitted}
        longest = max((turbine.state.baseline.windows for turbine in models), default=0)

        @lru_cache(max(_CACHED_WINDOWS // (longest + 1), _LEAST_CACHED_HISTORIES))
        def guide(turbine: Turbine) -> Windows:
            return _as_guide(_healthy_history(turbine), models[turbine])

        candidates = sorted(models, key=lambda turbine: turbine.index) if self.config.alarms.peers else []
        members = _choose_members([one.turbine for one in fitted], candidates, guide)

        def jobs() -> Iterator[_DetectorsJob]:
            for turbine, model, trained_days, _ in fitted:
                yield _DetectorsJob(
                    _healthy_history(turbine).with_columns(guide_power=guide(turbine)["guide_power"]),
                    np.array([member.index for member in members[turbine]], dtype=np.int64),
                    beside(guide(turbine), [guide(member) for member in members[turbine]]),
                    model,
                    turbine.detectors,
                    replace(turbine.context(), reference=model.reference),
                    maturity=min(len(trained_days) / YEAR_DAYS, 1),
                    settled=turbine.state.baseline.settled,
                )

        results = list(self.mapper(_attempt, jobs()))
        for (turbine, model, trained_days, trained_windows), result in zip(fitted, results, strict=True):
            if isinstance(result, str):
                self._give_up(turbine, result)
            else:
                turbine.adopt(model, *result)
                turbine.state.baseline.note_fit(self.day, trained_days, trained_windows)
        return sum(not isinstance(result, str) for result in results)

    def _give_up(self, turbine: Turbine, problem: str) -> None:
        turbine.state.baseline.note_failure(self.day, problem)
        log.warning("fit failed", extra={"turbine": turbine.name, "cause": problem})


def _healthy_history(turbine: Turbine) -> Windows:
    history = turbine.history()
    return history.take(turbine.healthy(history["time"]) & np.isfinite(history["residual"]))


def _as_guide(history: Windows, model: ExpectedPower) -> Windows:
    """What its neighbours go by, with the slow drift taken out as it is in `Turbine.readings`."""
    reference, level = model.reference, history["level"]
    drift = (level - 1) * history["power_kw"] / reference.scatter_kw(history["wind_speed_ms"])
    return Windows({name: history[name] for name in ("time", "wind_direction_deg")}).with_columns(
        guide_power=history["power_kw"] / reference.rated_kw,
        guide_residual=(history["residual"] - drift).astype(np.float32),
    )


def _choose_members(
    turbines: list[Turbine], candidates: list[Turbine], guide: Callable[[Turbine], Windows]
) -> dict[Turbine, list[Turbine]]:
    """For each of `turbines`, the candidates that are most like it."""
    if not turbines or len(candidates) < 2:
        return {turbine: [] for turbine in turbines}
    times = np.zeros(0, dtype=np.int64)
    for turbine in turbines:
        times = distinct(np.concatenate((times, guide(turbine)["time"])))
    times = times[:: len(times) // _LIKENESS_WINDOWS + 1]
    power = np.column_stack([aligned(times, [guide(candidate)], "guide_power")[0] for candidate in candidates])
    alike = most_alike(power, [candidates.index(turbine) for turbine in turbines])
    return {turbine: [candidates[column] for column in best] for turbine, best in zip(turbines, alike, strict=True)}
