"""The method of bins and the power coefficient of IEC 61400-12-1, for a pitch-regulated turbine."""

from dataclasses import dataclass

import numpy as np

from monitor.records import MINUTE_MS, Windows, groups

REFERENCE_DENSITY_KGM3 = 1.225
BIN_MS = 0.5
_LEAST_MS = 30 * MINUTE_MS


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
    wind, bins = windows["wind_speed_ms"] * np.cbrt(density / REFERENCE_DENSITY_KGM3), []
    for number, rows in groups(np.floor(wind / BIN_MS + 0.5)):
        if number > 0 and len(rows) * window_ms >= _LEAST_MS:
            speed, power, cp = float(wind[rows].mean()), float(windows["power_kw"][rows].mean()), None
            if rotor_diameter_m:
                area = np.pi * rotor_diameter_m**2 / 4
                cp = round(2_000 * power / (REFERENCE_DENSITY_KGM3 * area * speed**3), 4)
            bins.append(Bin(number * BIN_MS, round(speed, 3), round(power, 1), len(rows), cp))
    return bins
