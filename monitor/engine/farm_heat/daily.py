"""The days that have ended, across the farm: residuals, then the neighbours' share, then the detector's readings."""

from collections.abc import Sequence

import numpy as np

from monitor.config import Config
from monitor.engine.detectors.overheating import Component, Overheating
from monitor.engine.heat.hours import daily_medians
from monitor.engine.heat.model import MEMORY_HOURS, warm
from monitor.engine.heat.readings import Reading
from monitor.engine.heat.thermometers import DETACHED_K
from monitor.engine.neighbours.neighbourhood import MOST_MEMBERS
from monitor.engine.neighbours.warmth import less_shared_warmth, neighbours_residual_k
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, HOUR_MS, Ints, Mask, Windows


def read_days(
    starting: Sequence[Turbine], farm: Sequence[Turbine], day: int, store: StateStore, config: Config
) -> None:
    """For the turbines that start `day`. All have their residuals before any is compared with its neighbours."""
    if not config.watch:
        return
    residuals = {turbine: _residuals(turbine, store, config) for turbine in starting}
    for turbine, own in residuals.items():
        state, judged_day = turbine.heat.state, turbine.detector(Overheating).judged_day
        state.readings = [one for one in state.readings if one.day > judged_day]
        last_day = max((one.day for one in state.readings), default=judged_day)
        _compare(turbine, own.take(own["time"] > last_day * DAY_MS), guides_of(turbine, farm, config), config)
        state.unread_days = set()
        state.expire(store, day)
        turbine.heat.save()


def guides_of(turbine: Turbine, farm: Sequence[Turbine], config: Config) -> list[Windows]:
    """The daily residuals of its neighbours: those whose power is most like its own, or until that is known, any."""
    if not config.alarms.peers:
        return []
    neighbourhood = turbine.state.neighbourhood
    others = [farm[index] for index in neighbourhood.members] if neighbourhood else farm
    guides = [one.heat.state.guide for one in others if one is not turbine and not one.state.removed]
    return [guide for guide in guides if len(guide)][:MOST_MEMBERS]


def known_to_detector(turbine: Turbine, name: str) -> Component:
    """As the detector knows it."""
    return turbine.detector(Overheating).components.get(name) or Component()


def not_excluded(turbine: Turbine, time: Ints) -> Mask:
    """Which times are in the baseline's span and in no exclusion. A loss of power is no reason to leave one out."""
    kept = time >= turbine.state.baseline.start
    for period in turbine.state.baseline.exclusions:
        kept &= ~period.holds(time)
    return kept


def _residuals(turbine: Turbine, store: StateStore, config: Config) -> Windows:
    """Of the unread days. They join the turbine's guide, but for components that are in alarm."""
    state = turbine.heat.state
    if not state.unread_days:
        return Windows()
    hours = state.history.read(store, first_day=min(state.unread_days) - MEMORY_HOURS * HOUR_MS // DAY_MS)
    time = hours["time"]
    unread = np.isin(time // DAY_MS, list(state.unread_days)) & not_excluded(turbine, time)
    judged = unread & warm(hours)
    measured = daily_medians(time[judged], {name: hours[name][judged] for name in state.columns})
    hourly = state.model.residuals(hours) if state.model else {}
    own = daily_medians(time[judged], {name: values[judged] for name, values in hourly.items()})
    residuals, guide = {}, {}
    for name, column in config.watched_columns.items():
        has_value = np.isfinite(measured[column])
        if name not in state.learned:
            state.days_seen[name] = state.days_seen.get(name, 0) + int(has_value.sum())
            continue
        component = known_to_detector(turbine, name)
        own_k = own[column] - component.accepted_k(own["time"])
        if has_value.any() and not state.problems.get(name):
            last_k = own_k[has_value][-1]
            state.problems[name] = "no_inputs" if np.isnan(last_k) else "too_cold" if last_k < DETACHED_K else ""
        detached = own_k < DETACHED_K
        _blank_days(turbine, column, own["time"][detached], store)
        residuals[column] = np.where(detached, np.nan, own_k).astype(np.float32)
        guide[column] = residuals[column] if component.onset is None else np.full(len(own), np.nan, np.float32)
    if guide:
        state.guide = state.guide.overwritten_by(Windows({"time": own["time"], **guide}))
    return Windows({"time": own["time"], **residuals})


def _blank_days(turbine: Turbine, column: str, days: Ints, store: StateStore) -> None:
    """Take a thermometer's readings of these days out of the history, so that no fit learns them."""
    if len(days):
        stored = turbine.heat.state.history.read(store, first_day=int(days[0] // DAY_MS))
        stored = stored.take(np.isin(stored["time"] // DAY_MS, days // DAY_MS))
        turbine.heat.state.history.write(store, stored.with_columns({column: np.full(len(stored), np.nan, np.float32)}))


def _compare(turbine: Turbine, own: Windows, guides: list[Windows], config: Config) -> None:
    state = turbine.heat.state
    if not (len(own) and state.learned):
        return
    rises, readings = {}, []
    for name, learned in state.learned.items():
        column = config.watched_columns[name]
        rise_k = less_shared_warmth(own[column], neighbours_residual_k(own["time"], column, guides))
        rises[column] = rise_k.astype(np.float32)
        for row in np.flatnonzero(np.isfinite(rise_k)):
            day, own_k = int(own["time"][row] // DAY_MS), float(own[column][row])
            readings.append(Reading(name, day, own_k, float(rise_k[row]), learned.own_limit, learned.rise_limit))
    state.rises = state.rises.overwritten_by(Windows({"time": own["time"], **rises}))
    state.readings += sorted(readings, key=lambda reading: reading.day)
