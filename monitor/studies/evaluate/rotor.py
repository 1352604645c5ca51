"""How a pitch-regulated turbine's power, pitch and rotor speed move together when a fault is injected."""

from typing import NamedTuple

import numpy as np

from monitor.records import Floats, groups

# From this share of rated power, gusts begin to reach rated, and a weaker rotor can make up some of its loss. Physics.
_KNEE_SHARE = 0.8
# Samples within this share of rated power of the knee tell its wind speed.
_KNEE_WIDTH = 0.05
# For a turbine that never came near its knee. Usual for a turbine on land.
_USUAL_KNEE_MS = 10.5
# At this multiple of the knee's wind, even the lulls give rated power: 14 against 11.2 m/s at La Haute Borne.
_RATED_OVER_KNEE = 1.25
# Power falls with the square of the pitch beyond its best, and would be gone at this angle. Then 2° cost 3%, and
# shedding half takes 8.5°, about what La Haute Borne's turbines need in wind that could give twice their rating.
_PITCH_TO_SHED_ALL_DEG = 12.0
# The bins of a turbine's own curves. IEC 61400-12-1 for wind; for power, twenty bins up to the highest seen.
_WIND_BIN_MS = 0.5
_POWER_BINS = 20


class Operation(NamedTuple):
    """One turbine's samples while it produces. A signal that it does not send is NaN, and stays so."""

    wind_speed_ms: Floats
    power_kw: Floats
    pitch_deg: Floats
    rotor_rpm: Floats


def with_weaker_rotor(healthy: Operation, loss: float, rated_kw: float, pitch_offset_deg: float = 0.0) -> Operation:
    """The rotor takes `loss` less of the wind's power; a negative loss is a gain.

    Power falls by all of it at part load, and by none once the wind is enough for the weaker rotor too.
    The offset is of the working pitch, so it fades likewise as the controller takes the blades over.
    """
    wind_factor = float(np.cbrt(1 - loss))  # a healthy rotor would take as much from a wind this much lighter
    knee_ms = _knee_wind_ms(healthy, rated_kw)
    rated_ms = knee_ms * _RATED_OVER_KNEE / wind_factor
    part_load = np.interp(healthy.wind_speed_ms, [knee_ms, rated_ms], [1.0, 0.0])
    part_load = np.nan_to_num(part_load, nan=1.0)
    power_kw = healthy.power_kw * (1 - loss * part_load)
    power_kw = np.minimum(power_kw, np.maximum(healthy.power_kw, rated_kw))
    pitch_deg = _pitch_in_other_wind(healthy, wind_factor, knee_ms) + pitch_offset_deg * part_load
    return Operation(healthy.wind_speed_ms, power_kw, pitch_deg, _rotor_rpm_at(healthy, power_kw))


def held_back(healthy: Operation, limit_kw: Floats) -> Operation:
    """The blades are pitched until power is at most `limit_kw`."""
    power_kw = np.minimum(healthy.power_kw, limit_kw)
    shed = 1 - power_kw / healthy.power_kw
    working_deg = np.minimum(healthy.pitch_deg, _working_pitch_deg(healthy))
    pitched_deg = np.hypot(healthy.pitch_deg - working_deg, _PITCH_TO_SHED_ALL_DEG * np.sqrt(shed))
    pitch_deg = np.where(shed > 0, working_deg + pitched_deg, healthy.pitch_deg)
    return Operation(healthy.wind_speed_ms, power_kw, pitch_deg, _rotor_rpm_at(healthy, power_kw))


def _knee_wind_ms(healthy: Operation, rated_kw: float) -> float:
    at_knee = np.abs(healthy.power_kw / rated_kw - _KNEE_SHARE) <= _KNEE_WIDTH
    wind_ms = healthy.wind_speed_ms[at_knee & (healthy.wind_speed_ms > 0)]
    return float(np.median(wind_ms)) if len(wind_ms) else _USUAL_KNEE_MS


def _working_pitch_deg(healthy: Operation) -> float:
    """A turbine spends most of its time at part load, so the lower quartile is there even at a windy site."""
    known = healthy.pitch_deg[np.isfinite(healthy.pitch_deg)]
    return float(np.quantile(known, 0.25)) if len(known) else np.nan


def _pitch_in_other_wind(healthy: Operation, wind_factor: float, knee_ms: float) -> Floats:
    """Each sample's pitch, moved along the turbine's own curve of pitch against wind."""
    wind_ms = healthy.wind_speed_ms
    curve_ms, curve_deg = _median_curve(wind_ms, healthy.pitch_deg, _WIND_BIN_MS)
    if not len(curve_ms):
        return healthy.pitch_deg
    # Only the branch that rises with the wind sheds power. The pitch of a start in light wind stays as it is.
    finest = int(np.argmin(np.where(curve_ms <= knee_ms, curve_deg, np.inf)))
    curve_ms = curve_ms[finest:]
    rising_deg = np.maximum.accumulate(curve_deg[finest:])
    change_deg = np.interp(wind_ms * wind_factor, curve_ms, rising_deg) - np.interp(wind_ms, curve_ms, rising_deg)
    lowest_deg = np.minimum(healthy.pitch_deg, rising_deg[0])
    return np.maximum(healthy.pitch_deg + np.nan_to_num(change_deg), lowest_deg)


def _rotor_rpm_at(healthy: Operation, power_kw: Floats) -> Floats:
    """The controller ties speed to power, so each sample moves along the turbine's own curve of the two."""
    bin_kw = healthy.power_kw.max() / _POWER_BINS
    curve_kw, curve_rpm = _median_curve(healthy.power_kw, healthy.rotor_rpm, bin_kw)
    if not len(curve_kw):
        return healthy.rotor_rpm
    change_rpm = np.interp(power_kw, curve_kw, curve_rpm) - np.interp(healthy.power_kw, curve_kw, curve_rpm)
    return np.maximum(healthy.rotor_rpm + change_rpm, 0.0)


def _median_curve(x: Floats, y: Floats, width: float) -> tuple[Floats, Floats]:
    """The medians of both in each bin of `x` that has a sample."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    bins = [rows for _, rows in groups(np.round(x / width))]
    return np.array([np.median(x[rows]) for rows in bins]), np.array([np.median(y[rows]) for rows in bins])
