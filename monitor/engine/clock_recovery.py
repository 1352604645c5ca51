"""Pulls back an engine whose state lies in the future, so that rightly stamped samples count again."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from monitor.engine.detectors.habits.detector import Habits
from monitor.engine.engine import Engine
from monitor.engine.neighbours.recent import RecentFarm
from monitor.engine.turbine import Turbine
from monitor.models.tempgp.temporal import Temporal
from monitor.records import DAY_MS, NEVER, SIGNALS, Samples, Windows

# More days than this in the future may be a right baseline beside two wrong clocks, and are never removed. Tuning.
MOST_REMOVED_DAYS = 7


def is_ahead(engine: Engine, limit: int) -> bool:
    """Whether any turbine, or the farm, has seen a time after `limit`."""
    windowers = [turbine.state.windower for turbine in engine.turbines]
    return engine.farm.clock.now > limit or any(
        one.watermark > limit or (len(one.time) and one.time[-1] > limit) for one in windowers
    )


def pull_back(engine: Engine, now: int, limit: int, last_windows: Mapping[int, int]) -> Samples:
    """Undo what lies after `limit`, which is just after `now`. Returns the samples that were not yet analysed.

    `last_windows` has, by turbine number, the start of the last analysed window that was over by `now`. A turbine
    that is ahead goes on from there, so that its backlog counts too. Models and lost energy stay as they are.
    """
    farm, window = engine.farm, engine.config.window
    clock = farm.clock
    names = [turbine.name for turbine in engine.turbines]
    ahead = [turbine.index for turbine in engine.turbines if turbine.state.windower.watermark > limit]
    removed = [as_samples(clock.withdraw(ahead, now - window.ms), names)]
    unanalysed = Windows.concat([clock.waiting, clock.held])

    for turbine in engine.turbines:
        windower = turbine.state.windower
        if turbine.index in ahead:
            own = unanalysed["time"][unanalysed["turbine"] == turbine.index]
            last = max([last_windows.get(turbine.index, NEVER), *own.tolist()])
            resume = now if last == NEVER else last + window.ms
            windower.watermark = NEVER if last == NEVER else resume + round(window.lateness_s * 1000)
            removed.append(_open_samples(turbine, after=NEVER))
            _pull_back_turbine(turbine, resume, engine)
            if last == NEVER:
                turbine.state.day = -1
        else:
            removed.append(_open_samples(turbine, after=limit))
            _pull_back_turbine(turbine, limit, engine)

    clock.go_back(max(turbine.state.windower.watermark for turbine in engine.turbines))
    if clock.released > now - window.ms:
        clock.released = max(last_windows.values(), default=NEVER)
    farm.day = min(farm.day, max(turbine.state.day for turbine in engine.turbines))
    farm.mast.recent = farm.mast.recent.take(farm.mast.recent["time"] <= clock.released)
    for recent in (farm.neighbours.recent, farm.operation.recent):
        _keep_until(recent, clock.released)
    if engine.late_data:
        removed.append(engine.late_data.start_afresh())
    return Samples.concat(removed)


def as_samples(windows: Windows, names: list[str]) -> Samples:
    """Each window's means as one sample."""
    values = np.column_stack([windows[signal] for signal in (*SIGNALS, *windows.watched)]).astype(float)
    return Samples(
        tuple(names), windows["turbine"].astype(np.int64), windows["time"].astype(np.int64), values, windows.watched
    )


def _open_samples(turbine: Turbine, after: int) -> Samples:
    """Take them out of the windower."""
    windower = turbine.state.windower
    rows = windower.time > after
    samples = Samples(
        (turbine.name,),
        np.zeros(rows.sum(), dtype=np.int64),
        windower.time[rows],
        windower.values[rows],
        windower.watched,
    )
    windower.time = windower.time[~rows]
    windower.values = windower.values[~rows]
    if windower.last_time > after:
        windower.last_time = windower.watermark
        windower.last_leap = (NEVER, NEVER)
    return samples


def _pull_back_turbine(turbine: Turbine, time: int, engine: Engine) -> None:
    """Also for one that is not ahead: the farm starts its days together, and raises `no_data` by its own clock."""
    state, day = turbine.state, time // DAY_MS
    state.day = min(state.day, day)
    state.windower.aggregator = _no_later(state.windower.aggregator, time)
    state.alarms = _no_later(state.alarms, time)
    state.today = _no_later(state.today, time)
    state.latest = _no_later(state.latest, time)
    state.standing = _no_later(state.standing, time)
    state.flagger.last_weather = {name: last for name, last in state.flagger.last_weather.items() if last[1] < time}
    if state.g and state.g.time * engine.config.window.ms >= time:
        state.g = Temporal(state.g.variance, state.g.length, state.g.noise)
    turbine.detectors = _no_later(turbine.detectors, time)
    _pull_back_habits(turbine.detector(Habits), day)

    baseline = state.baseline
    baseline.faults = _no_later(baseline.faults, time)
    if baseline.fitted_day is not None:
        baseline.fitted_day = min(baseline.fitted_day, day)
    if baseline.retry_day > day + MOST_REMOVED_DAYS:
        baseline.retry_day = day
    future_days = {one for one in baseline.history.days if one > day}
    if 0 < len(future_days) <= MOST_REMOVED_DAYS:
        baseline.history.keep_only(engine.store, baseline.history.days - future_days)
        baseline.windows = int(baseline.healthy(turbine.history()["time"]).sum())


def _pull_back_habits(habits: Habits, day: int) -> None:
    """Its days begin at local noon, so they can be one ahead of UTC's."""

    def unless_future(known: int | None) -> int | None:
        return None if known is None or known > day + 1 else known

    habits.day = unless_future(habits.day)
    habits.first_day = unless_future(habits.first_day)
    habits.first_day_with_model = unless_future(habits.first_day_with_model)
    for learner in (habits.stops, habits.caps):
        learner.surprises = [one for one in learner.surprises if one <= day]
        learner.last_told = unless_future(learner.last_told)
        for habit in learner.habits:
            habit.first_day = min(habit.first_day, day)
            habit.last_day = min(habit.last_day, day)


def _no_later(value: Any, time: int) -> Any:
    """A copy of a record with no window from `time` on, and no time after it.

    No count comes near a time in milliseconds, so any larger integer is one. That serves every detector alike.
    """
    if isinstance(value, Windows):
        return value.take(value["time"] < time)
    if isinstance(value, int):
        return min(value, time)
    if isinstance(value, dict):
        return {key: _no_later(item, time) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_no_later(item, time) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{one.name: _no_later(getattr(value, one.name), time) for one in fields(value)})
    return value


def _keep_until(recent: RecentFarm, last: int) -> None:
    rows = recent.times <= last
    recent.times = recent.times[rows]
    recent.tables = {name: table[rows] for name, table in recent.tables.items()}
