"""A step in a series of daily angles."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.engine.heading.angles import centres, turn_deg, wrapped
from monitor.records import MAD_TO_SD, Floats

# No smaller step is claimed, however steady the turbine. Wakes and terrain turn the wind at one turbine by a few
# degrees for as long as it blows from one side.
LEAST_STEP_DEG = 5.0
# All of these are tuning, in days of running. A level before the step, and the new level after it.
_LEAST_DAYS_BEFORE, _MOST_DAYS_BEFORE = 10, 28
_LEAST_DAYS_AFTER, MOST_DAYS_AFTER = 2, 21
# A spell of weather. A step that is younger must be larger.
SPELL_DAYS = 8
# The limit is this many standard errors of the step, and this many scatters for the wander that no mean removes.
_STANDARD_ERRORS, _WANDER_SCATTERS = 4.0, 1.0
# To save time, a series is given up as soon as a rough size is under this share of the least that could pass.
_ROUGHLY = 0.75


class Change(NamedTuple):
    row: int  # of the first day at the new level
    size_deg: float
    days: int
    limit_deg: float


def latest_changes(table_deg: Floats) -> dict[int, Change]:
    """By column, for those that have one. Each column is about 0 at its usual level."""
    suspects = _worth_a_search(table_deg)
    return {column: change for column in suspects if (change := _latest_change(table_deg[:, column]))}


def shifts_deg(table_deg: Floats, row: int, least_days: int = 1) -> Floats:
    """Each column's level from `row` on, less its level before. NaN for one with too few days."""
    before, after = table_deg[:row][::-1], table_deg[row:]
    days_before = np.cumsum(np.isfinite(before), axis=0)
    enough = (days_before[-1] >= _LEAST_DAYS_BEFORE) & (np.isfinite(after).sum(axis=0) >= least_days)
    needed = np.searchsorted(days_before.min(axis=1, where=enough, initial=_MOST_DAYS_BEFORE), _MOST_DAYS_BEFORE) + 1
    before = np.where(days_before[:needed] <= _MOST_DAYS_BEFORE, before[:needed], np.nan)
    return np.where(enough, wrapped(centres(after, LEAST_STEP_DEG) - centres(before, LEAST_STEP_DEG)), np.nan)


def _worth_a_search(table_deg: Floats) -> list[int]:
    """The columns whose latest days are off their usual level, by enough for a step of some age."""
    today, yesterday = np.abs(table_deg[-1]), np.abs(table_deg[-2])
    columns = np.flatnonzero((today > LEAST_STEP_DEG / 2) & ~(yesterday <= LEAST_STEP_DEG / 2))
    if not len(columns):
        return []
    latest_first = table_deg[::-1, columns]
    latest_first = latest_first[0] + wrapped(latest_first - latest_first[0])
    known = np.isfinite(latest_first)
    days = np.cumsum(known, axis=0)
    mean_deg = np.cumsum(np.where(known, latest_first, 0), axis=0) / days
    large = np.abs(mean_deg) >= _ROUGHLY * LEAST_STEP_DEG * np.sqrt(np.maximum(SPELL_DAYS / days, 1))
    return list(columns[(large & (days >= _LEAST_DAYS_AFTER) & (days <= MOST_DAYS_AFTER)).any(axis=0)].tolist())


def _latest_change(series_deg: Floats) -> Change | None:
    """The step that leads to the level of the latest days, if it is beyond what this series' own scatter explains."""
    rows = np.flatnonzero(np.isfinite(series_deg))[-_MOST_DAYS_BEFORE - MOST_DAYS_AFTER :]
    most_after = min(len(rows) - _LEAST_DAYS_BEFORE, MOST_DAYS_AFTER)
    if most_after < _LEAST_DAYS_AFTER:
        return None
    values = wrapped(series_deg[rows] - _median(series_deg[rows[:-most_after]]))
    latest = values[: -most_after - 1 : -1]
    days = _LEAST_DAYS_AFTER
    for _ in range(2):  # the onset from the new level, and the level from the onset
        nearer_the_new = np.abs(latest) - np.abs(wrapped(latest - _median(values[-days:])))
        days = int(nearer_the_new.cumsum().argmax()) + 1
    if days < _LEAST_DAYS_AFTER:
        return None
    before, after = values[:-days][-_MOST_DAYS_BEFORE:], values[-days:]
    level_deg = _median(after)
    rough_deg = abs(turn_deg(level_deg - _median(before)))
    for_its_youth = math.sqrt(max(SPELL_DAYS / days, 1))
    if rough_deg < _ROUGHLY * LEAST_STEP_DEG * for_its_youth:
        return None

    # Over all the days that are kept, so that it holds what the wind's other directions do to this turbine.
    earlier = series_deg[: rows[-days]]
    scatter_deg = max(_scatter_deg(before), _scatter_deg(earlier[np.isfinite(earlier)]))
    error = math.sqrt(1 / days + 1 / len(before))
    limit_deg = max(LEAST_STEP_DEG, scatter_deg * (_WANDER_SCATTERS + _STANDARD_ERRORS * error)) * for_its_youth
    if rough_deg < _ROUGHLY * limit_deg or _typical_deg(after - level_deg) > max(scatter_deg, LEAST_STEP_DEG / 2):
        return None
    size_deg = turn_deg(_centre(after) - _centre(before))
    return Change(int(rows[-days]), size_deg, days, limit_deg) if abs(size_deg) >= limit_deg else None


def _scatter_deg(values_deg: Floats) -> float:
    """A day's standard deviation: from one day to the next, or about the level if that is more."""
    day_to_day = _typical_deg(values_deg[1:] - values_deg[:-1]) / math.sqrt(2)
    return MAD_TO_SD * max(day_to_day, _typical_deg(values_deg - _median(values_deg)))


def _centre(values_deg: Floats) -> float:
    return float(centres(values_deg[:, None], LEAST_STEP_DEG)[0])


def _typical_deg(turns_deg: Floats) -> float:
    """The median of their sizes."""
    return float(median(np.abs(wrapped(turns_deg)).tolist()))


def _median(values_deg: Floats) -> float:
    """Taken about the last value, so that it holds across ±180°."""
    last_deg = float(values_deg[-1])
    return last_deg + float(median(wrapped(values_deg - last_deg).tolist()))
