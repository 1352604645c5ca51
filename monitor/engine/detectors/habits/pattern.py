"""When a habit holds, and how that is found from trials.

A trial is a window that could show a habit. Its columns are `day`, which runs from one local noon to the next,
`minute` of the local day, the weather, `power_kw`, `held` (stopped or held back, and not running freely) and `flat`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.engine.windows.local_time import DAY_MINUTES
from monitor.engine.windows.schedules import DIRECTION_SLACK_DEG, TEMPERATURE_SLACK_C, WIND_SLACK_MS
from monitor.records import Floats, Mask, Windows

Arc = tuple[float, float]  # its start and its length, on a clock or a compass

# Limits are found in these steps, which are about as fine as permits state them.
_STEP_MINUTES, _STEP_DEG, _STEP_MS, _STEP_C = 10, 10, 0.5, 1.0
# A turbine takes a while to stop and to start, and dusk moves by this much in a few weeks. Physics.
_SLACK_MINUTES = 30
# Hours that move by no more than this have only followed daylight saving time on a clock that ignores it.
_CLOCK_CHANGE_MINUTES = 60
# Limits that differ by more than this many slacks are different limits. Tuning.
_SLACKS_OF_CHANGE = 2
# Two caps within this share of each other are one. Physics: a controller holds its limit closer than that.
SAME_CAP = 0.03
# What a free trial inside a pattern costs, against 1 for a held one, in each pass of the search. It starts low, as
# one condition alone leaves many free trials in. Tuning.
_MISS_COSTS = (0.25, 1.0, 2.0)
# A condition must earn this share of the held trials to be added or changed, so that chance adds none. Tuning.
_LEAST_GAIN = 0.05


@dataclass(frozen=True)
class Pattern:
    """All its conditions hold together. One on a signal that is missing counts as met."""

    minutes: Arc | None = None
    direction_deg: Arc | None = None
    wind_below_ms: float | None = None
    temperature_above_c: float | None = None
    cap_kw: float | None = None  # None for a stop, and for holding back with no plateau

    def holds(self, trials: Windows, slack: int = 0) -> Mask:
        """With a `slack` of 1 the limits are a little wider, and with -1 a little narrower."""
        holds = np.ones(len(trials), dtype=bool)
        if self.minutes:
            holds &= _on_arc(trials["minute"], self.minutes, DAY_MINUTES, slack * _SLACK_MINUTES)
        if self.direction_deg:
            holds &= _on_arc(trials["wind_direction_deg"], self.direction_deg, 360, slack * DIRECTION_SLACK_DEG)
        if self.wind_below_ms is not None:
            holds &= trials["wind_speed_ms"] < self.wind_below_ms + slack * WIND_SLACK_MS
        if self.temperature_above_c is not None:
            holds &= ~(trials["temperature_c"] < self.temperature_above_c - slack * TEMPERATURE_SLACK_C)
        return holds

    def at_its_level(self, trials: Windows) -> Mask:
        """The held trials, but for those on a plateau that is not this cap."""
        if self.cap_kw is None:
            return trials["held"]
        elsewhere = np.abs(trials["power_kw"] - self.cap_kw) > SAME_CAP * self.cap_kw
        above = trials["power_kw"] > self.cap_kw
        return trials["held"] & ~(elsewhere & (trials["flat"] | above))

    def differs_from(self, other: "Pattern") -> bool:
        """By more than an operator would call the same habit. A limit that only one has was unseen by the other."""
        caps_differ = _apart(self.cap_kw, other.cap_kw, SAME_CAP * (self.cap_kw or 0))
        return (
            caps_differ
            or _arcs_apart(self.minutes, other.minutes, DAY_MINUTES, _CLOCK_CHANGE_MINUTES + _SLACK_MINUTES)
            or _arcs_apart(self.direction_deg, other.direction_deg, 360, _SLACKS_OF_CHANGE * DIRECTION_SLACK_DEG)
            or _apart(self.wind_below_ms, other.wind_below_ms, WIND_SLACK_MS)
        )

    def conditions(self, zone: str) -> str:
        """In words."""
        parts = []
        if self.minutes:
            start, length = self.minutes
            parts.append(f"from {_clock(start)} to {_clock(start + length)} ({zone})")
        if self.direction_deg:
            start, length = self.direction_deg
            parts.append(f"in wind from {start:.0f}° to {(start + length) % 360:.0f}°")
        if self.wind_below_ms is not None:
            parts.append(f"below {self.wind_below_ms:g} m/s")
        if self.temperature_above_c is not None:
            parts.append(f"above {self.temperature_above_c:g} °C")
        return ", ".join(parts)


def best_pattern(trials: Windows, hit: Mask, start: Pattern, window_minutes: int, *, of_stops: bool) -> Pattern:
    """The limits that take in the most `hit` trials and the fewest others, found one condition at a time.

    Only stops get limits of wind and temperature: a cap in warm air is a turbine that overheats.
    """
    searches: dict[str, Callable[[Floats], Any]] = {
        "minutes": lambda gain: _best_arc(trials["minute"], gain, DAY_MINUTES, max(_STEP_MINUTES, window_minutes)),
        "wind_below_ms": lambda gain: _best_upper_limit(trials["wind_speed_ms"], gain, _STEP_MS),
        "direction_deg": lambda gain: _best_arc(trials["wind_direction_deg"], gain, 360, _STEP_DEG),
        "temperature_above_c": lambda gain: _best_lower_limit(trials["temperature_c"], gain, _STEP_C),
    }
    names = list(searches) if of_stops else ["minutes", "direction_deg"]
    limits = {name: getattr(start, name) for name in names}
    inside = {name: Pattern(**{name: limits[name]}).holds(trials) for name in names}
    least_gain = max(_LEAST_GAIN * hit.sum(), 1)
    for miss_cost in _MISS_COSTS:
        for name in names:
            by_others = np.logical_and.reduce([inside[other] for other in names if other != name])
            gain = np.where(hit, 1.0, -miss_cost) * by_others
            found, kept = searches[name](gain), getattr(start, name)
            if_found, if_kept = (Pattern(**{name: limit}).holds(trials) for limit in (found, kept))
            better = gain[if_found].sum() > gain[if_kept].sum() + least_gain
            limits[name], inside[name] = (found, if_found) if better else (kept, if_kept)
    return replace(start, **limits)


def _on_arc(values: Floats, arc: Arc, period: float, slack: float) -> Mask:
    start, length = arc
    slack = max(slack, -length / 4)  # a short arc keeps its middle half
    return ~((values - start + slack) % period >= length + 2 * slack)


def _best_arc(values: Floats, gain: Floats, period: int, step: int) -> Arc | None:
    """The shortest arc with the highest sum of `gain`."""
    known = np.isfinite(values)
    count = period // step
    by_step = np.bincount((values[known] // step).astype(int) % count, gain[known], count).astype(float)
    by_step -= 1e-6  # of equal arcs, the shortest
    # An arc that passes midnight or north is all but the worst run.
    worst_start, worst_end = _best_run(-by_step)
    plain_start, plain_end = _best_run(by_step)
    if by_step[plain_start:plain_end].sum() >= by_step.sum() - by_step[worst_start:worst_end].sum():
        start, length = plain_start, plain_end - plain_start
    else:
        start, length = worst_end % count, count - (worst_end - worst_start)
    return (float(start * step), float(length * step)) if 0 < length < count else None


def _best_run(values: Floats) -> tuple[int, int]:
    """The slice with the highest sum."""
    total = np.concatenate(([0.0], np.cumsum(values)))
    end = int(np.argmax(total - np.minimum.accumulate(total)))
    return int(np.argmin(total[: end + 1])), end


def _best_upper_limit(values: Floats, gain: Floats, step: float) -> float | None:
    known = np.isfinite(values)
    if not known.any():
        return None
    steps = np.floor(values[known] / step).astype(int)
    below = np.cumsum(np.bincount(steps - steps.min(), gain[known]))
    return float((steps.min() + np.argmax(below) + 1) * step)


def _best_lower_limit(values: Floats, gain: Floats, step: float) -> float | None:
    limit = _best_upper_limit(-values, gain, step)
    return None if limit is None else 0.0 - limit


def _apart(one: float | None, other: float | None, tolerance: float) -> bool:
    return one is not None and other is not None and abs(one - other) > tolerance


def _arcs_apart(one: Arc | None, other: Arc | None, period: float, tolerance: float) -> bool:
    if one is None or other is None:
        return False
    moves = one[0] - other[0], sum(one) - sum(other)
    return any(abs(math.remainder(move, period)) > tolerance for move in moves)


def _clock(minute: float) -> str:
    hours, minutes = divmod(int(minute) % DAY_MINUTES, 60)
    return f"{hours:02}:{minutes:02}"
