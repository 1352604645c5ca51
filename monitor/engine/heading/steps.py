"""A step in a series of daily angles, and whose it is."""

import math
from typing import NamedTuple

import numpy as np

from monitor.engine.heading.angles import centres, wrapped
from monitor.records import MAD_TO_SD, Floats, Mask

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
# Another turbine is a witness if it ran on this many of the days since the step, or on all of them.
_WITNESS_DAYS = 3


class Change(NamedTuple):
    row: int  # of the first day at the new level
    size_deg: float
    days: int
    limit_deg: float


class Blame(NamedTuple):
    size_deg: float  # against the largest group of turbines that agree with one another
    against: Mask  # that group
    along: Mask  # the turbines against which it has not moved, itself among them


def latest_change(series_deg: Floats) -> Change | None:
    """The step that leads to the level of the latest days, if it is beyond what this series' own scatter explains."""
    rows = np.flatnonzero(np.isfinite(series_deg))[-_MOST_DAYS_BEFORE - MOST_DAYS_AFTER :]
    most_after = min(len(rows) - _LEAST_DAYS_BEFORE, MOST_DAYS_AFTER)
    if most_after < _LEAST_DAYS_AFTER:
        return None
    values = wrapped(series_deg[rows] - _median(series_deg[rows[:-most_after]]))
    days = _LEAST_DAYS_AFTER
    for _ in range(2):  # the onset from the new level, and the level from the onset
        latest = values[: -most_after - 1 : -1]
        nearer_the_new = np.abs(latest) - np.abs(wrapped(latest - _median(values[-days:])))
        days = int(np.cumsum(nearer_the_new).argmax()) + 1
    before, after = values[:-days][-_MOST_DAYS_BEFORE:], values[-days:]
    if days < _LEAST_DAYS_AFTER or abs(_median(after) - _median(before)) < LEAST_STEP_DEG / 2:
        return None

    # Over all the days that are kept, so that it holds what the wind's other directions do to this turbine.
    earlier = series_deg[: rows[-days]]
    scatter_deg = max(_scatter_deg(before), _scatter_deg(earlier[np.isfinite(earlier)]))
    error = math.sqrt(1 / days + 1 / len(before))
    limit_deg = max(LEAST_STEP_DEG, scatter_deg * (_WANDER_SCATTERS + _STANDARD_ERRORS * error))
    limit_deg *= math.sqrt(max(SPELL_DAYS / days, 1))
    size_deg = float(shifts_deg(values[:, None], len(values) - days)[0])
    is_level = _median(np.abs(wrapped(after - _median(after)))) <= max(scatter_deg, LEAST_STEP_DEG / 2)
    if not (is_level and abs(size_deg) >= limit_deg):
        return None
    return Change(int(rows[-days]), size_deg, days, limit_deg)


def shifts_deg(table_deg: Floats, row: int, least_days: int = 1) -> Floats:
    """Each column's level from `row` on, less its level before. NaN for one with too few days."""
    before, after = table_deg[:row], table_deg[row:]
    known = np.isfinite(before)
    before = np.where(np.cumsum(known[::-1], axis=0)[::-1] <= _MOST_DAYS_BEFORE, before, np.nan)
    enough = (known.sum(axis=0) >= _LEAST_DAYS_BEFORE) & (np.isfinite(after).sum(axis=0) >= least_days)
    return np.where(enough, wrapped(centres(after, LEAST_STEP_DEG) - centres(before, LEAST_STEP_DEG)), np.nan)


def blame(headings_deg: Floats, turbine: int, row: int, days: int) -> Blame | None:
    """Set a turbine against each other one, before `row` and since. None if there is nobody to set it against.

    A difference between two headings owes nothing to a third turbine, whatever that one has done.
    """
    against_each = shifts_deg(headings_deg[:, [turbine]] - headings_deg, row, min(days, _WITNESS_DAYS))
    others = np.isfinite(against_each) & (np.arange(len(against_each)) != turbine)
    if not others.any():
        return None
    sizes = against_each[others]
    # For each size, the turbines that show it better than they show no step, and are no further off than wander.
    reach_deg = np.minimum(np.abs(sizes) / 2, LEAST_STEP_DEG + np.abs(sizes) / 10)
    agreeing = np.abs(wrapped(against_each - sizes[:, None])) < reach_deg[:, None]
    best = np.lexsort((np.abs(sizes), agreeing.sum(axis=1)))[-1]
    against = agreeing[best]
    if not against.any():
        return None
    size_deg = float(centres(against_each[against, None], LEAST_STEP_DEG)[0])
    return Blame(size_deg, against, np.abs(against_each) <= reach_deg[best])


def _scatter_deg(values_deg: Floats) -> float:
    """A day's standard deviation: from one day to the next, or about the level if that is more."""
    day_to_day = _median(np.abs(wrapped(np.diff(values_deg)))) / math.sqrt(2)
    return MAD_TO_SD * max(day_to_day, _median(np.abs(wrapped(values_deg - _median(values_deg)))))


def _median(values_deg: Floats) -> float:
    """Taken about the last value, so that it holds across ±180°."""
    ranked = np.sort(wrapped(values_deg - values_deg[-1]))
    return float(values_deg[-1] + (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2)
