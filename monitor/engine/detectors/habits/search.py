"""Whether some days' trials show a habit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.engine.detectors.habits.pattern import SAME_CAP, Pattern, best_pattern
from monitor.engine.detectors.night import BAT_WIND_MS, is_night
from monitor.engine.windows.local_time import DAY_MINUTES
from monitor.records import Floats, Mask, Windows, distinct

# A habit has shown on this many days, and has let go between them. A repair, a storm or a dispatcher seldom keeps
# to one pattern for so long. Tuning.
LEAST_DAYS = 5
# Service in working hours, or limits that suit a few days' weather by chance, can pass for a habit for longer. Tuning.
DOUBTFUL_DAYS = 12
# A controller keeps a habit every time; this share of the trials allows for the edges of its limits. Tuning.
_LEAST_KEPT = 0.9
# Outside a habit the turbine runs freely in this share of the trials, and for at least so long. Tuning.
_LEAST_FREE, _LEAST_FREE_HOURS = 0.8, 6.0
# Holding back is a cap if this share of it is at one power. Tuning.
_LEAST_AT_CAP = 0.6
# Wider limits are no habit but a lasting fault: the longest winter night, and half the compass. Physics.
_LONGEST_MINUTES, _WIDEST_DEG = 0.75 * DAY_MINUTES, 180
# Less than this raises no alarm, and needs no habit to explain it.
_SHORTEST_MINUTES = 60


class Found(NamedTuple):
    pattern: Pattern
    first_day: int
    last_day: int
    days: int


def find_habit(trials: Windows, start: Pattern, window_minutes: int, *, of_stops: bool) -> Found | None:
    """The search starts from the limits of `start`, and keeps those that the trials do not contradict."""
    if len(distinct(trials["day"][trials["held"]])) < LEAST_DAYS:
        return None
    if not of_stops:
        start = replace(start, cap_kw=_cap_kw(trials))
        trials = trials.with_columns(held=trials["held"] | _start_of_plateau(trials, start.cap_kw))
        trials = trials.take(trials["held"] | ran_free(trials, start, trials["power_kw"][trials["held"]]))
    hit = start.at_its_level(trials)
    if _spells(hit) < LEAST_DAYS:
        return None
    pattern = best_pattern(trials, hit, start, window_minutes, of_stops=of_stops)
    inside = pattern.holds(trials)
    days = distinct(trials["day"][hit & inside])
    if min(len(days), _spells(hit & inside)) < _days_needed(pattern, start) or not _is_narrow(pattern):
        return None
    free_outside = ~hit[~inside]
    if hit[inside].mean() < _LEAST_KEPT or free_outside.sum() * window_minutes < 60 * _LEAST_FREE_HOURS:
        return None
    if free_outside.mean() < _LEAST_FREE:
        return None
    if of_stops and pattern.wind_below_ms is None and trials["wind_speed_ms"][hit & inside].max() <= BAT_WIND_MS:
        # Stronger wind has not blown in its hours, and a stop in it must not pass for the habit.
        pattern = replace(pattern, wind_below_ms=BAT_WIND_MS)
    return Found(pattern, int(days[0]), int(days[-1]), len(days))


def ran_free(trials: Windows, pattern: Pattern, held_kw: Floats) -> Mask:
    """The trials that made more than the habit would have let them. `held_kw` stands in for a cap."""
    level_kw = pattern.cap_kw or (float(np.median(held_kw)) if len(held_kw) else 0.0)
    return ~trials["held"] & (trials["power_kw"] > (1 + SAME_CAP) * level_kw)


def _cap_kw(trials: Windows) -> float | None:
    held_kw = trials["power_kw"][trials["held"]]
    level_kw = float(np.median(held_kw))
    at_level = np.abs(held_kw - level_kw) <= SAME_CAP * level_kw
    return float(f"{level_kw:.5g}") if at_level.mean() >= _LEAST_AT_CAP else None


def _start_of_plateau(trials: Windows, cap_kw: float | None) -> Mask:
    """A plateau is known only at its third window. These are the two before."""
    before = np.zeros(len(trials), dtype=bool)
    if cap_kw is None:
        return before
    plateau = trials["held"] & trials["flat"]
    before[:-1] |= plateau[1:]
    before[:-2] |= plateau[2:]
    return before & (np.abs(trials["power_kw"] - cap_kw) <= SAME_CAP * cap_kw)


def _days_needed(pattern: Pattern, start: Pattern) -> int:
    if pattern.minutes is None:
        by_day = False
    else:
        middle_hour = (pattern.minutes[0] + pattern.minutes[1] / 2) % DAY_MINUTES // 60
        by_day = not is_night(np.array([middle_hour])).all()
    new_sector = pattern.direction_deg is not None and start.direction_deg is None
    new_temperature = pattern.temperature_above_c is not None and start.temperature_above_c is None
    may_be_chance = new_temperature or (new_sector and pattern.minutes is not None)
    may_be_service = by_day and pattern.cap_kw is None
    return DOUBTFUL_DAYS if may_be_chance or may_be_service else LEAST_DAYS


def _spells(held: Mask) -> int:
    return int(held[0] + (held[1:] & ~held[:-1]).sum())


def _is_narrow(pattern: Pattern) -> bool:
    by_hour = pattern.minutes is not None and _SHORTEST_MINUTES <= pattern.minutes[1] <= _LONGEST_MINUTES
    by_direction = pattern.direction_deg is not None and pattern.direction_deg[1] <= _WIDEST_DEG
    in_light_wind = pattern.wind_below_ms is not None and pattern.wind_below_ms <= BAT_WIND_MS
    return by_hour or by_direction or in_light_wind
