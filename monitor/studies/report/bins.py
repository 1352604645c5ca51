"""The month's own power curves, by the method of bins of IEC 61400-12-1."""

from dataclasses import dataclass

import numpy as np

from monitor.records import Floats, Mask
from monitor.studies.compare.iec_bins import BIN_MS, REFERENCE_DENSITY_KGM3
from monitor.studies.report.grid import Grid

# The standard's least for a complete bin.
_LEAST_HOURS = 0.5


@dataclass(frozen=True)
class Curve:
    """Power against wind speed, joined by straight lines."""

    wind_ms: Floats
    power_kw: Floats

    def at(self, wind_ms: Floats) -> Floats:
        """NaN beyond its ends."""
        if not len(self.wind_ms):
            return np.full(wind_ms.shape, np.nan)
        return np.interp(wind_ms, self.wind_ms, self.power_kw, left=np.nan, right=np.nan)


def normalised_wind_ms(grid: Grid, reference_kgm3: float = REFERENCE_DENSITY_KGM3) -> Floats:
    """The wind that has the same power in air of the reference density. An unknown density is the month's mean."""
    known = np.isfinite(grid.density_kgm3)
    usual = grid.density_kgm3[known].mean() if known.any() else reference_kgm3
    return grid.wind_ms * np.cbrt(np.where(known, grid.density_kgm3, usual) / reference_kgm3)


def binned_curves(grid: Grid, wind_ms: Floats, used: Mask) -> list[Curve]:
    """Each turbine's mean wind and power in every complete bin of the windows that are `used`."""
    curves = []
    for wind, power, rows in zip(wind_ms.T, grid.power_kw.T, used.T, strict=True):
        bins = np.floor(wind[rows] / BIN_MS + 0.5).astype(np.int64)
        count = np.bincount(bins)
        complete = count * grid.hours >= _LEAST_HOURS
        curves.append(Curve(*(np.bincount(bins, one[rows])[complete] / count[complete] for one in (wind, power))))
    return curves
