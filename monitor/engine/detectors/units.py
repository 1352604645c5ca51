"""Power that follows the wind, but on another scale: in W, in MW, or from a larger turbine than the config says."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.detectors.contract import Context
from monitor.engine.windows.aggregate import valid_ranges
from monitor.engine.windows.flags import idle_kw, in_good_wind, is_idle, pitch_is_parked
from monitor.records import COLUMN, DAY_MS, SIGNAL_RANGES, Flag, Floats, Kind, Mask, Status, Windows, amount_text

FIRED_BY = CAUSE = "units"
_TOO_LARGE, _TOO_SMALL, _LARGER_TURBINE = "too_large", "too_small", "larger_turbine"
_UNITS, _STEP = ("W", "kW", "MW"), 1_000.0
_POWER = COLUMN["power_kw"]
# Until there is a model: a cubic that reaches rated power here, and the rating of a turbine that states none.
_USUAL_RATED_WIND_MS, _USUAL_RATED_KW = 11.0, 2_000.0
# Power over its due. Physics: no turbine is ten times another on one farm, so beyond that it is the unit.
_MOST_LARGER, _LEAST_IN_WATTS, _MOST_IN_WATTS = 10.0, 50.0, 10_000.0
# A thousand times the reading, over its due: by the model, and by the cubic. Tuning: as wide as a healthy curve.
_ON_MODEL, _ON_CUBIC = (0.5, 1.6), (0.3, 2.5)
# A standing turbine's meter may read a little too, but that does not rise and fall with the wind. Tuning.
_LEAST_CORRELATION, _FEWEST_TO_CORRELATE = 0.8, 5
# A long stop gives the meter's noise many tries, so it must do so for longer. Otherwise one window in four may be off
# the curve, as in a start. Tuning.
_FEWEST_AFTER_A_STOP, _HITS_A_MISS = 10, 3
# Above rated wind nothing rises or falls, and it is enough to be this near to a thousandth of rated power. Tuning.
_AT_RATED = 0.05
# So long may small readings pass for MW without that proof, before they are a standstill after all. Tuning.
_UNPROVEN_MINUTES = 240
# Evidence for this long, and in this many windows, raises the alarm; as much to the contrary clears it. Tuning.
_DECIDING_MINUTES, _FEWEST_WINDOWS = 60, 3
# As shares of rated power: surely running, and no more than a turbine of that rating overshoots. Physics.
_RUNNING, _WITHIN_RATING = 0.02, 1.1
# In this much more wind than once took it over the limit, a larger turbine is surely over it again. Tuning.
_SURELY_MORE_WIND_MS = 1.0


class _Window(NamedTuple):
    time: int
    wind_ms: float
    power_kw: float
    due_kw: float
    sign: str  # what it points to, if anything
    stands: bool  # idle in good wind
    runs_in_kw: bool


class _Reading(NamedTuple):
    """What each window says by itself."""

    due_kw: Floats
    signs: dict[str, Mask]
    stands: Mask
    runs_in_kw: Mask

    @property
    def has_sign(self) -> bool:
        return any(where.any() for where in self.signs.values())

    def one_by_one(self, windows: Windows) -> list[_Window]:
        signs = np.select(list(self.signs.values()), list(self.signs), "")
        measured = windows["time"], windows["wind_speed_ms"], windows["power_kw"]
        columns = *measured, self.due_kw, signs, self.stands, self.runs_in_kw
        return [_Window(*values) for values in zip(*(column.tolist() for column in columns), strict=True)]


@dataclass
class _Suspicion:
    sign: str
    onset: int
    after_a_stop: bool
    last_time: int = 0
    misses: int = 0
    lowest_wind_ms: float = math.inf
    power_kw: list[float] = field(default_factory=list)
    due_kw: list[float] = field(default_factory=list)


@dataclass
class UnitsCheck:
    """Part of the `frozen` detector, whose impossible readings it explains where it can."""

    suspicion: _Suspicion | None = None
    raised: bool = False
    good_windows: int = 0
    stood_windows: int = 0  # of good wind, since it last ran
    rated_kw: float | None = None  # in the config, when the alarm was raised

    def follow(self, windows: Windows, context: Context) -> tuple[list[Finding], Mask]:
        """Returns the findings, and which windows' power is not to be believed."""
        doubted = np.zeros(len(windows), dtype=bool)
        power_kw, (low_kw, high_kw) = windows["power_kw"], _limits_kw(context)
        tiny = in_good_wind(windows, context.config) & (power_kw <= high_kw / _STEP)
        if not (self.suspicion or self.stood_windows or (tiny | (power_kw > high_kw) | (power_kw < low_kw)).any()):
            return [], doubted
        findings: list[Finding] = []
        read = _read(windows, context)
        if not (self.suspicion or read.has_sign):
            self._count_standstill(read.stands, read.runs_in_kw)
            return [], doubted
        for row, window in enumerate(read.one_by_one(windows)):
            findings += self._when_raised(window, context) if self.raised else self._when_clear(window, context)
            doubted[row] = self._doubts(window, context)
            if window.runs_in_kw or (self.raised and window.sign):
                self.stood_windows = 0
            elif window.stands and not doubted[row]:
                self.stood_windows += 1
        return findings, doubted & ~windows.flagged(Flag.MISSING, Flag.FROZEN, Flag.MAINTENANCE)

    def _count_standstill(self, stands: Mask, runs: Mask) -> None:
        """Of windows that point to no other unit."""
        if runs.any():
            self.stood_windows = 0
            stands = stands[np.flatnonzero(runs)[-1] + 1 :]
        self.stood_windows += int(stands.sum())

    def _doubts(self, window: _Window, context: Context) -> bool:
        """No power is none in any unit, so a real standstill is still seen."""
        if not self.suspicion:
            return False
        if self.raised and self.suspicion.sign == _TOO_SMALL:
            return window.power_kw > 0 or not window.stands
        if self.raised:
            return not window.stands
        if window.sign != _TOO_SMALL:
            return False
        count = len(self.suspicion.power_kw)
        patience = max(_UNPROVEN_MINUTES / context.config.window.minutes, _FEWEST_TO_CORRELATE)
        return not self.suspicion.after_a_stop and count <= patience

    def _when_clear(self, window: _Window, context: Context) -> list[Finding]:
        if self.suspicion and self._is_refuted(self.suspicion, window, context):
            self.suspicion = None
        if not window.sign:
            return []
        after_a_stop = self.stood_windows >= _deciding_windows(context)
        suspicion = self.suspicion = self.suspicion or _Suspicion(window.sign, window.time, after_a_stop)
        suspicion.last_time = window.time
        # A logger's code for "no value" is the same each time.
        if window.sign != _TOO_SMALL and window.power_kw in suspicion.power_kw:
            return []
        suspicion.power_kw.append(window.power_kw)
        suspicion.due_kw.append(window.due_kw)
        suspicion.lowest_wind_ms = min(suspicion.lowest_wind_ms, window.wind_ms)
        if len(suspicion.power_kw) < _deciding_windows(context):
            return []
        if window.sign == _TOO_SMALL and not _follows_the_wind(suspicion, _rated_kw(context)):
            return []
        self.raised, self.good_windows = True, 0
        self.rated_kw = context.config.rated_power_kw(context.turbine)
        return [_began(suspicion, window, context)]

    def _is_refuted(self, suspicion: _Suspicion, window: _Window, context: Context) -> bool:
        if window.time - suspicion.last_time > DAY_MS or window.sign not in ("", suspicion.sign):
            return True
        if suspicion.sign == _TOO_SMALL and window.stands and not window.sign:
            suspicion.misses += 1
            return suspicion.after_a_stop or suspicion.misses * _HITS_A_MISS > len(suspicion.power_kw)
        return _is_right_again(suspicion, window, context)

    def _when_raised(self, window: _Window, context: Context) -> list[Finding]:
        assert self.suspicion
        if window.sign == self.suspicion.sign:
            self.good_windows = 0
        self.good_windows += _is_right_again(self.suspicion, window, context)
        rating_mended = self.rated_kw != context.config.rated_power_kw(context.turbine)
        if not rating_mended and self.good_windows < _deciding_windows(context):
            return []
        self.raised, self.suspicion = False, None
        time = window.time + context.config.window.ms
        return [Ended(fired_by=FIRED_BY, time=time, summary="has believable power readings again")]


def runs_on_another_scale(windows: Windows, context: Context) -> Mask:
    """Of the windows flagged `out_of_range`, those in which the turbine clearly runs, whatever the unit."""
    doubted = windows.flagged(Flag.OUT_OF_RANGE)
    if not doubted.any():
        return doubted
    power_kw, wind_ms = windows["power_kw"], windows["wind_speed_ms"]
    in_watts = power_kw / _STEP / _due_kw(windows, context)
    plausible = (power_kw <= _limits_kw(context)[1]) | ((in_watts > _ON_MODEL[0]) & (in_watts < _ON_MODEL[1]))
    possible_wind = in_good_wind(windows, context.config) & (wind_ms <= context.config.farm.cut_out_ms)
    return doubted & possible_wind & (power_kw > 0) & plausible


def _rated_kw(context: Context) -> float | None:
    learned_kw = context.reference.rated_kw if context.reference else None
    return context.config.rated_power_kw(context.turbine) or learned_kw


def _limits_kw(context: Context) -> tuple[float, float]:
    low, high = valid_ranges(context.config.rated_power_kw(context.turbine))
    return float(low[_POWER]), float(high[_POWER])


def _deciding_windows(context: Context) -> float:
    return max(_DECIDING_MINUTES / context.config.window.minutes, _FEWEST_WINDOWS)


def _due_kw(windows: Windows, context: Context) -> Floats:
    """Expected power, or a rough one without a model. Never under the idle power, so that it can divide."""
    rated_kw = _rated_kw(context) or _USUAL_RATED_KW
    cubic_kw = rated_kw * (windows["wind_speed_ms"].clip(0, _USUAL_RATED_WIND_MS) / _USUAL_RATED_WIND_MS) ** 3
    expected_kw = windows["expected_power_kw"]
    return np.maximum(np.where(np.isnan(expected_kw), cubic_kw, context.known_ratio * expected_kw), idle_kw(rated_kw))


def _read(windows: Windows, context: Context) -> _Reading:
    wind_ms, power_kw, due_kw = windows["wind_speed_ms"], windows["power_kw"], _due_kw(windows, context)
    rated_kw, (low_kw, high_kw) = _rated_kw(context), _limits_kw(context)
    sound = (wind_ms >= 0) & (wind_ms <= SIGNAL_RANGES["wind_speed_ms"][1])
    sound &= ~windows.flagged(Flag.MISSING, Flag.FROZEN, Flag.MAINTENANCE)
    good_wind = sound & in_good_wind(windows, context.config)
    ratio = power_kw / due_kw

    impossible = sound & ((power_kw > high_kw) | (power_kw < low_kw))
    possible_in_watts = (power_kw / _STEP >= low_kw) & (power_kw / _STEP <= high_kw)
    watts_by_wind = ~good_wind | (power_kw < 0) | ((ratio > _LEAST_IN_WATTS) & (ratio < _MOST_IN_WATTS))
    too_large = impossible & possible_in_watts & watts_by_wind
    larger = good_wind & (power_kw > high_kw) & (ratio <= _MOST_LARGER)

    least, most = _ON_MODEL if context.reference else _ON_CUBIC
    told_to_stand = (windows["status"] == int(Status.STOPPED)) | pitch_is_parked(windows) | (windows["rotor_rpm"] == 0)
    on_curve = (ratio * _STEP > least) & (ratio * _STEP < most)
    # With no rating and no model, a turbine of a few kW cannot be told from one of a few MW.
    too_small = good_wind & on_curve & ~told_to_stand & bool(rated_kw)

    signs = {_TOO_LARGE: too_large, _LARGER_TURBINE: larger, _TOO_SMALL: too_small}
    stands = good_wind & ~impossible & is_idle(windows, rated_kw)
    runs_in_kw = good_wind & ~impossible & (power_kw > _RUNNING * (rated_kw or 0)) & (ratio < _MOST_LARGER)
    return _Reading(due_kw, signs, stands, runs_in_kw)


def _is_right_again(suspicion: _Suspicion, window: _Window, context: Context) -> bool:
    """A larger turbine looks right in light wind, which therefore proves nothing."""
    if suspicion.sign != _LARGER_TURBINE:
        return window.runs_in_kw
    in_strong_wind = window.wind_ms >= suspicion.lowest_wind_ms + _SURELY_MORE_WIND_MS
    return window.runs_in_kw and in_strong_wind and window.power_kw <= _WITHIN_RATING * (_rated_kw(context) or math.inf)


def _follows_the_wind(suspicion: _Suspicion, rated_kw: float | None) -> bool:
    power_kw, due_kw = _STEP * np.array(suspicion.power_kw), np.array(suspicion.due_kw)
    if suspicion.after_a_stop and len(power_kw) < _FEWEST_AFTER_A_STOP:
        return False
    if rated_kw and (np.abs(np.concatenate((power_kw, due_kw)) / rated_kw - 1) < _AT_RATED).all():
        return True
    if len(power_kw) < _FEWEST_TO_CORRELATE or not (np.ptp(power_kw) and np.ptp(due_kw)):
        return False
    # By least squares through the origin: a meter's offset lies nearer to its own mean than to any multiple of the due.
    misfit = np.sum((power_kw - due_kw * (power_kw @ due_kw) / (due_kw @ due_kw)) ** 2)
    return bool(1 - misfit / np.sum((power_kw - power_kw.mean()) ** 2) >= _LEAST_CORRELATION**2)


def _began(suspicion: _Suspicion, window: _Window, context: Context) -> Began:
    low_kw, high_kw = _limits_kw(context)
    read = f"power_kw read {window.power_kw:,.{3 if abs(window.power_kw) < _STEP else 0}f} in {window.wind_ms:.1f} m/s"
    evidence = f"{read}, outside the limits of {low_kw:,g} to {high_kw:,g} kW."
    if suspicion.sign == _LARGER_TURBINE:
        rated_kw = context.config.rated_power_kw(context.turbine)
        summary = "has made more power than its rating allows"
        evidence += f" They follow from a rated_power_kw of {rated_kw:,g}." if rated_kw else ""
        advice = f"If it is a larger turbine, set `turbines.{context.turbine}.rated_power_kw`."
    elif suspicion.sign == _TOO_LARGE:
        summary = "has sent power that is about 1,000 times too large"
        advice = _unit_advice(context, steps=-1)
    else:
        summary = "has sent power that is about 1,000 times too small"
        limit = f"the limit for a standstill is {idle_kw(_rated_kw(context)):,g} kW"
        evidence = (
            f"{read}, where about {amount_text(window.due_kw)} kW was due; {limit}, but the reading follows the wind."
        )
        advice = _unit_advice(context, steps=1)
    return Began(
        kind=Kind.SENSOR_FAULT,
        fired_by=FIRED_BY,
        time=window.time + context.config.window.ms,
        onset=suspicion.onset,
        summary=summary,
        advice=advice,
        cause=CAUSE,
        evidence=evidence,
    )


def _unit_advice(context: Context, *, steps: int) -> str:
    """The unit that is so many thousandfold steps from the configured one."""
    configured = context.config.units.get("power_kw", "kW")
    places = [place + steps for place, unit in enumerate(_UNITS) if unit.lower() == configured.lower()]
    if places and 0 <= places[0] < len(_UNITS):
        unit = _UNITS[places[0]]
        return f"If the source now sends {unit}, set `units.power_kw: {unit}`, or put the source back to {configured}."
    return f"Check `units.power_kw`, which is {configured}, against the source."
