"""The inputs of tempGP's f: whichever weather signals a turbine has, standardised, with gaps filled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.records import DAY_MS, Floats, Mask, Windows

SIGNALS = (
    "wind_direction_deg",
    "temperature_c",
    "air_density_kgm3",
    "turbulence_intensity",
    "wind_shear",
    "humidity_pct",
)
_YEAR_MS = 365.25 * DAY_MS


@dataclass(frozen=True)
class Weather:
    """A signal that goes missing takes its usual value for the hour and season, so a dead sensor stops nothing."""

    signals: tuple[str, ...]
    usual: Floats  # for each column, its coefficients on `_calendar`
    centre: Floats
    scale: Floats
    density: float

    @classmethod
    def fit(cls, windows: Windows) -> Self:
        signals = tuple(name for name in SIGNALS if _informative(windows[name]))
        columns, calendar = _columns(windows, signals), _calendar(windows["time"])
        # With under nine months the seasonal terms would extrapolate wildly.
        terms = 5 if len(np.unique(windows["time"] // DAY_MS)) > 270 else 3
        usual = np.zeros((columns.shape[1], 5))
        for index, column in enumerate(columns.T):
            known = np.isfinite(column)
            design = calendar[:, :terms] * known[:, None]
            usual[index, :terms] = np.linalg.lstsq(design.T @ design, np.where(known, column, 0) @ design)[0]
        density = float(np.nanmean(windows["air_density_kgm3"])) if "air_density_kgm3" in signals else 0.0
        return cls(signals, usual, np.nanmean(columns, axis=0), np.nanstd(columns, axis=0) + 1e-9, density)

    def inputs(self, windows: Windows) -> tuple[Floats, Floats, Mask]:
        """The inputs, the density-corrected wind speed, and which windows had a gap filled."""
        columns, time = _columns(windows, self.signals), windows["time"]
        missing = np.isnan(columns)
        patched = np.any(missing, axis=1)
        if patched.any():
            usual = np.einsum("ij,kj->ik", _calendar(time[patched]), self.usual)
            columns[patched] = np.where(missing[patched], usual, columns[patched])
        wind = columns[:, 0].copy()
        x = (columns - self.centre) / self.scale
        if self.density:
            index = _names(self.signals).index("air_density_kgm3")
            wind *= np.cbrt(columns[:, index] / self.density)
            if "temperature_c" in self.signals:  # the two say nearly the same
                x = np.delete(x, index, axis=1)
        return np.column_stack((x, *_sin_and_cos(time / DAY_MS))), wind, patched


def _informative(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) >= 0.8 * len(values) and float(np.ptp(known)) > 1e-6


def _names(signals: tuple[str, ...]) -> list[str]:
    return ["wind_speed_ms", *(n for name in signals for n in [name] * (1 + (name == "wind_direction_deg")))]


def _columns(windows: Windows, signals: tuple[str, ...]) -> Floats:
    # Column by column in memory: with so few columns, NumPy is slow along the rows.
    columns = np.array([windows[name] for name in _names(signals)]).T
    if "wind_direction_deg" in signals:
        columns[:, 1], columns[:, 2] = _sin_and_cos(columns[:, 1] / 360)
    return columns


def _calendar(time: Floats) -> Floats:
    """The hour stands in for the stability of the air, which few farms measure."""
    return np.column_stack((np.ones(len(time)), *_sin_and_cos(time / DAY_MS), *_sin_and_cos(time / _YEAR_MS)))


def _sin_and_cos(turns: Floats) -> tuple[Floats, Floats]:
    # Single precision is ten times as fast, and resolves a day to a hundredth of a second.
    angle = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    return np.sin(angle).astype(float), np.cos(angle).astype(float)
