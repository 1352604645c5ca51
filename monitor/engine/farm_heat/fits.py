"""Fits of the temperatures' models, on a schedule of their own, and then their limits."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.schedule import YEAR_DAYS
from monitor.engine.farm_heat.daily import guides_of, known_to_detector, not_excluded
from monitor.engine.fits import Mapper
from monitor.engine.heat.hours import daily_medians
from monitor.engine.heat.limits import calibrate
from monitor.engine.heat.model import HeatModel, fit_heat, sent_signals, usable_hours
from monitor.engine.heat.temperatures import Learned
from monitor.engine.neighbours.warmth import less_shared_warmth, neighbours_residual_k
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Mask, Windows

log = logging.getLogger(__name__)

# Days of warm running before a component is watched. Tuning: three weeks hold a few spells of weather.
LEAST_DAYS = 21
# A young model is fitted again when it could learn from half as much again, and at the latest after this long.
_GROWTH, _LATEST_REFIT_DAYS = 0.5, 60
# As for power: the newest days may hold the start of a fault, and routine refits are spread over days.
_QUARANTINE_DAYS, _QUARANTINE_ONE_DAY_IN = 30, 6
_REFITS_A_DAY = 15
# An input that has been gone for about this long is done without, until it is back. Tuning.
_LATELY_DAYS = 7


@dataclass(frozen=True)
class _Job:
    hours: Windows
    learnable: dict[str, Mask]
    signals: list[str]

    def run(self) -> tuple[HeatModel, Windows] | str | None:
        """A failure is returned as text: one turbine's must not stop the others. None if there is too little data."""
        try:
            return fit_heat(self.hours, self.learnable, self.signals) if self.learnable else None
        except (ValueError, ArithmeticError) as error:
            return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class HeatFits:
    """The fits of one day. A component's first year is its baseline for good, so that no slow rise is learned."""

    farm: Sequence[Turbine]
    day: int
    store: StateStore
    config: Config
    mapper: Mapper

    def run(self, candidates: Sequence[Turbine]) -> None:
        """Fit those that are due. All have their models before any has its limits, which rest on the neighbours'."""
        due = self._due(candidates) if self.config.watch else []
        if not due:
            return
        jobs: Iterator[_Job] = (self._job(turbine) for turbine in due)
        results = list(self.mapper(_Job.run, jobs))
        for turbine, result in zip(due, results, strict=True):
            self._adopt(turbine, result)
        for turbine, result in zip(due, results, strict=True):
            if isinstance(result, tuple):
                self._set_limits(turbine, *result)
            turbine.heat.save()

    def _due(self, candidates: Sequence[Turbine]) -> list[Turbine]:
        present = [one for one in candidates if one.heat.state.history.days and not one.state.removed]
        needed = [one for one in present if self._is_needed(one)]
        routine = [one for one in present if one not in needed and self._has_grown(one)]
        return needed + sorted(routine, key=lambda one: one.heat.state.fitted_day)[:_REFITS_A_DAY]

    def _is_needed(self, turbine: Turbine) -> bool:
        state = turbine.heat.state
        if self.day * DAY_MS < self._configured_end() and not turbine.state.baseline.vouched_until:
            return False
        if state.fitted_under != self._settings(turbine):
            return True
        if any(state.days_seen.get(name, 0) >= LEAST_DAYS for name in self.config.watch if name not in state.learned):
            return True
        # Asked once a week, as it reads the history.
        weeks_turn = self.day > state.fitted_day and (self.day - state.fitted_day) % _LATELY_DAYS == 0
        return bool(state.model and weeks_turn and self._signals(turbine) != state.model.signals)

    def _has_grown(self, turbine: Turbine) -> bool:
        state = turbine.heat.state
        days = min((one.days for one in state.learned.values()), default=YEAR_DAYS)
        return days < YEAR_DAYS and self.day - state.fitted_day >= min(_GROWTH * days, _LATEST_REFIT_DAYS)

    def _settings(self, turbine: Turbine) -> str:
        """All that calls for a new fit if it changes."""
        baseline, alarms = turbine.state.baseline, self.config.alarms
        excluded = [(period.start, period.end) for period in baseline.exclusions]
        return repr((baseline.start, excluded, alarms.run_length_days, alarms.peers))

    def _configured_end(self) -> int:
        until = self.config.baseline.until
        return self.config.time_ms(until) if until else 0

    def _signals(self, turbine: Turbine) -> list[str]:
        """The optional inputs that most of the history has, and that still come."""
        hours = turbine.heat.state.history.read(self.store)
        usual = sent_signals(hours) or []
        lately = sent_signals(hours.take(hours["time"] > hours["time"][-1] - _LATELY_DAYS * DAY_MS))
        return [name for name in usual if lately is None or name in lately]

    def _job(self, turbine: Turbine) -> _Job:
        state, signals = turbine.heat.state, self._signals(turbine)
        hours = state.history.read(self.store)
        time = hours["time"]
        usable = usable_hours(hours, signals) & not_excluded(turbine, time)
        learnable = {}
        for name, column in self.config.watched_columns.items():
            component = known_to_detector(turbine, name)
            measured = hours[column] - component.accepted_k(time)
            healthy = np.where(usable & component.healthy(time), measured, np.nan)
            daily = daily_medians(time, {column: healthy})
            days = daily["time"][np.isfinite(daily[column])]
            if name in state.learned:
                days = days[: max((days < self._quarantine_starts(turbine, len(days))).sum(), state.learned[name].days)]
            state.days_seen[name] = len(days)
            if len(days) >= LEAST_DAYS:
                learnable[column] = np.isfinite(healthy) & np.isin(time // DAY_MS, days[:YEAR_DAYS] // DAY_MS)
                hours = hours.with_columns({column: measured.astype(np.float32)})
        return _Job(hours, learnable, signals)

    def _quarantine_starts(self, turbine: Turbine, days: int) -> int:
        quarantine = min(days // _QUARANTINE_ONE_DAY_IN, _QUARANTINE_DAYS)
        return max((self.day - quarantine) * DAY_MS, self._configured_end(), turbine.state.baseline.vouched_until)

    def _adopt(self, turbine: Turbine, result: tuple[HeatModel, Windows] | str | None) -> None:
        state = turbine.heat.state
        state.fitted_day, state.fitted_under = self.day, self._settings(turbine)
        if isinstance(result, str):
            log.warning("fit of temperatures failed", extra={"turbine": turbine.name, "cause": result})
            # Those with a model keep it. The others try again after as many more days.
            state.days_seen = {}
            state.problems |= {name: "fit_failed" for name in self.config.watch if name not in state.learned}
            return
        state.model, held_out = result or (None, Windows())
        state.learned = {}
        state.learned_days = set((held_out["time"] // DAY_MS).tolist())
        state.guide = state.guide.overwritten_by(held_out)

    def _set_limits(self, turbine: Turbine, model: HeatModel, held_out: Windows) -> None:
        guides = guides_of(turbine, self.farm, self.config)
        # The run length is the turbine's: each of a component's two charts has its share of the false alarms.
        run_days = self.config.alarms.run_length_days * 2 * len(self.config.watch)
        for name, column in self.config.watched_columns.items():
            if column not in model.columns:
                continue
            days = held_out.take(np.isfinite(held_out[column]))
            own_k = days[column].astype(float)
            neighbours_k = neighbours_residual_k(days["time"], column, guides)
            alone = bool(np.isnan(neighbours_k).mean() > 1 / 2)
            limit = partial(calibrate, maturity=len(days) / YEAR_DAYS, has_ambient="temperature_c" in model.signals)
            own_limit = limit(own_k, run_days, alone=True)
            rise_limit = own_limit if alone else limit(less_shared_warmth(own_k, neighbours_k), run_days, alone=False)
            turbine.heat.state.learned[name] = Learned(len(days), own_limit, rise_limit)
