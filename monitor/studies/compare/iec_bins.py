"""The method of bins and the power coefficient of IEC 61400-12-1, for a pitch-regulated turbine."""

from dataclasses import dataclass

import numpy as np

from monitor.records import MINUTE_MS, Windows, groups

# All three are the standard's.
REFERENCE_DENSITY_KGM3 = 1.225  # sea level in the standard atmosphere
BIN_MS = 0.5  # m/s, centred on its multiples
_LEAST_DURATION_MS = 30 * MINUTE_MS  # of data, for a bin to be complete


@dataclass(frozen=True)
class Bin:
    """`wind_speed_ms` and `power_kw` are the bin's means, with the wind normalised to the reference density."""

    centre_ms: float
    wind_speed_ms: float
    power_kw: float
    windows: int
    cp: float | None


def binned_curve(windows: Windows, window_ms: int, rotor_diameter_m: float | None = None) -> list[Bin]:
    """The bins that hold half an hour of data. A window of unknown air density takes the mean of the rest."""
    density = windows["air_density_kgm3"]
    known = np.isfinite(density)
    density = np.where(known, density, density[known].mean() if known.any() else REFERENCE_DENSITY_KGM3)
    wind = windows["wind_speed_ms"] * np.cbrt(density / REFERENCE_DENSITY_KGM3)
    bins = []
    for number, rows in groups(np.floor(wind / BIN_MS + 0.5)):
        if number > 0 and len(rows) * window_ms >= _LEAST_DURATION_MS:
            speed = float(wind[rows].mean())
            power = float(windows["power_kw"][rows].mean())
            cp = None
            if rotor_diameter_m:
                cp = round(_power_coefficient(power, speed, rotor_diameter_m), 4)
            bins.append(Bin(number * BIN_MS, round(speed, 3), round(power, 1), len(rows), cp))
    return bins


def _power_coefficient(power_kw: float, wind_speed_ms: float, rotor_diameter_m: float) -> float:
    """The power over that of the wind through the rotor, ρ A v³ / 2."""
    area_m2 = np.pi * rotor_diameter_m**2 / 4
    wind_power_w = REFERENCE_DENSITY_KGM3 * area_m2 * wind_speed_ms**3 / 2
    return 1_000 * power_kw / wind_power_w
