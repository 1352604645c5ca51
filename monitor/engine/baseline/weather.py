"""The inputs of tempGP's f: whichever weather signals a turbine has, standardised, with gaps filled."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from monitor.engine.windows.flags import WEATHER_SIGNALS
from monitor.records import DAY_MS, Floats, Ints, Mask, Windows, distinct

YEAR_MS = 365.25 * DAY_MS
# A signal is an input if this share of the baseline has it. Tuning.
_LEAST_SHARE = 0.8
# With fewer days than nine months, the terms for the season would extrapolate wildly. Tuning.
_DAYS_FOR_SEASONS = 270
# The calendar's terms: a constant, two for the hour, and two for the season.
_DAILY_TERMS, _ALL_TERMS = 3, 5


class Inputs(NamedTuple):
    x: Floats  # a row a window; the last two columns are the hour of day
    corrected_wind_ms: Floats  # wind speed at the baseline's air density
    patched: Mask  # which windows had a gap filled


@dataclass(frozen=True)
class Weather:
    """A signal that goes missing takes its usual value for the hour and season, so a dead sensor stops nothing."""

    signals: tuple[str, ...]
    usual: Floats  # for each column, its coefficients on the calendar's terms
    centre: Floats
    scale: Floats
    density: float  # the baseline's mean in kg/m³, or 0 if it is not known
    # Without a density: what the season adds to log wind speed, as coefficients on `_seasons`.
    season: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def fit(cls, windows: Windows) -> Self:
        signals = tuple(name for name in WEATHER_SIGNALS if _informative(windows[name]))
        columns = _columns(windows, signals)
        calendar = _calendar(windows["time"])
        days = len(distinct(windows["time"] // DAY_MS))
        terms = _ALL_TERMS if days > _DAYS_FOR_SEASONS else _DAILY_TERMS
        usual = np.zeros((columns.shape[1], _ALL_TERMS))
        for index, column in enumerate(columns.T):
            known = np.isfinite(column)
            design = calendar[:, :terms] * known[:, None]
            usual[index, :terms] = np.linalg.lstsq(design.T @ design, np.where(known, column, 0) @ design)[0]
        density = float(np.nanmean(windows["air_density_kgm3"])) if "air_density_kgm3" in signals else 0.0
        return cls(signals, usual, np.nanmean(columns, axis=0), np.nanstd(columns, axis=0) + 1e-9, density)

    def with_seasons(self, time: Ints, residual: Floats, sensitivity: Floats) -> Self:
        """For a turbine with no temperature: a yearly wave in the wind's worth, if the baseline spans the seasons.

        `residual` is the departure from the curve, and `sensitivity` its change for a unit of log wind speed.
        """
        if self.density or len(distinct(time // DAY_MS)) <= _DAYS_FOR_SEASONS:
            return self
        design = np.column_stack((_seasons(time), np.ones(len(time)))) * sensitivity[:, None]
        return replace(self, season=np.linalg.lstsq(design, residual)[0][:-1].astype(float))

    def inputs(self, windows: Windows) -> Inputs:
        time = windows["time"]
        columns = _columns(windows, self.signals)
        missing = np.isnan(columns)
        patched = np.any(missing, axis=1)
        if patched.any():
            usual = np.einsum("ij,kj->ik", _calendar(time[patched]), self.usual)
            columns[patched] = np.where(missing[patched], usual, columns[patched])
        wind_ms = columns[:, 0].copy()
        x = (columns - self.centre) / self.scale
        if self.density:
            index = _column_signals(self.signals).index("air_density_kgm3")
            wind_ms *= np.cbrt(columns[:, index] / self.density)  # IEC 61400-12-1, for pitch-regulated turbines
            if "temperature_c" in self.signals:  # the two say nearly the same
                x = np.delete(x, index, axis=1)
        if len(self.season):
            wind_ms *= np.exp(np.einsum("ij,j->i", _seasons(time), self.season))
        return Inputs(np.column_stack((x, *_sin_and_cos(time / DAY_MS))), wind_ms, patched)


def _informative(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) >= _LEAST_SHARE * len(values) and float(np.ptp(known)) > 1e-6


def _column_signals(signals: tuple[str, ...]) -> list[str]:
    """The signal behind each column. Direction has two, for its sine and its cosine."""
    names = ["wind_speed_ms"]
    for name in signals:
        names += [name, name] if name == "wind_direction_deg" else [name]
    return names


def _columns(windows: Windows, signals: tuple[str, ...]) -> Floats:
    # Column by column in memory: with so few columns, NumPy is slow along the rows.
    columns = np.array([windows[name] for name in _column_signals(signals)]).T
    if "wind_direction_deg" in signals:
        columns[:, 1], columns[:, 2] = _sin_and_cos(columns[:, 1] / 360)
    return columns


def _calendar(time: Ints) -> Floats:
    """The hour stands in for the stability of the air, which few farms measure."""
    return np.column_stack((np.ones(len(time)), *_sin_and_cos(time / DAY_MS), *_sin_and_cos(time / YEAR_MS)))


def _seasons(time: Ints) -> Floats:
    return np.column_stack(_sin_and_cos(time / YEAR_MS))


def _sin_and_cos(cycles: Floats) -> tuple[Floats, Floats]:
    # Single precision is ten times as fast, and resolves a day to a hundredth of a second.
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return np.sin(angle).astype(float), np.cos(angle).astype(float)
