"""Turbulence intensity and air density, where they were not sent."""

from typing import NamedTuple

import numpy as np

from monitor.records import Floats, Windows

# Below this mean wind, turbulence intensity is a division by next to nothing.
_LEAST_WIND_MS = 0.5
# Gas constants in J/(kg K), from IEC 61400-12-1.
_R_DRY_AIR, _R_VAPOUR = 287.05, 461.5
_ZERO_CELSIUS_K = 273.15
# What IEC 61400-12-1 assumes where humidity is not measured.
_USUAL_HUMIDITY_PCT = 50.0


class Air(NamedTuple):
    turbulence_intensity: Floats
    air_density_kgm3: Floats


def derive_air(windows: Windows, elevation_m: float) -> Air:
    """From the wind's mean and deviation, and from temperature, pressure and humidity. What was sent wins."""
    wind = windows["wind_speed_ms"]
    intensity = windows["wind_speed_std_ms"] / np.where(wind > _LEAST_WIND_MS, wind, np.nan)
    density = _density(windows, elevation_m, _or_else(windows["humidity_pct"], _USUAL_HUMIDITY_PCT))
    return Air(_or_else(windows["turbulence_intensity"], intensity), _or_else(windows["air_density_kgm3"], density))


def with_dry_air(windows: Windows, elevation_m: float) -> Windows:
    """With dry air wherever the density rests on an assumed humidity: for a baseline that was begun so."""
    density = windows["air_density_kgm3"]
    as_derived = np.isclose(density, _density(windows, elevation_m, _USUAL_HUMIDITY_PCT), rtol=1e-9, atol=0)
    assumed = as_derived & np.isnan(windows["humidity_pct"])
    return windows.with_columns(air_density_kgm3=np.where(assumed, _density(windows, elevation_m, 0.0), density))


def air_density(temperature_c: Floats, pressure_hpa: Floats, humidity_pct: Floats | float) -> Floats:
    """In kg/m³, by IEC 61400-12-1, annex F."""
    kelvin = temperature_c + _ZERO_CELSIUS_K
    vapour_pa = humidity_pct / 100 * 2.05e-5 * np.exp(0.0631846 * kelvin)
    return (100 * pressure_hpa / _R_DRY_AIR - vapour_pa * (1 / _R_DRY_AIR - 1 / _R_VAPOUR)) / kelvin


def _density(windows: Windows, elevation_m: float, humidity_pct: Floats | float) -> Floats:
    pressure_hpa = _or_else(windows["pressure_hpa"], _standard_pressure_hpa(elevation_m))
    return air_density(windows["temperature_c"], pressure_hpa, humidity_pct)


def _standard_pressure_hpa(elevation_m: float) -> float:
    """The standard atmosphere of ISO 2533."""
    return 1013.25 * (1 - 2.25577e-5 * elevation_m) ** 5.25588


def _or_else(sent: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(sent), fallback, sent)
