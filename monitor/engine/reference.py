"""A turbine's healthy power curve, and the scatter around it, by wind speed alone."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from monitor.models import ISpline, LogNormal, fit_segment
from monitor.models.quadratic import minimise_quadratic
from monitor.records import Floats, groups

_STEP_MS = 0.25
GRID = np.arange(0, 40, _STEP_MS)
_FINE = 50  # steps of the basis table to 1 m/s
_MAD_TO_SD = 1.4826


@cache
def basis(first_knot: float) -> ISpline:
    """Knots every 1 m/s up to 14 m/s, and one more for turbines that reach rated power late."""
    return ISpline([*np.arange(first_knot, 14.5), 16.5])


@dataclass(frozen=True)
class Reference:
    """The tables are on `GRID`, as fractions of `rated_kw`."""

    rated_kw: float
    first_knot: float
    posterior: LogNormal
    power: Floats
    spread: Floats
    support: Floats  # 1 at wind speeds that the baseline has seen enough of, else 0
    energy: Floats  # the share of the baseline's energy that each coefficient makes

    @classmethod
    def fit(cls, wind: Floats, power_kw: Floats, cut_in_ms: float, rated_kw: float | None) -> Self:
        """From the medians of narrow bins, which unflagged stops and deratings hardly move."""
        # Not the maximum: one spike would set it.
        rated_kw = rated_kw or float(np.quantile(power_kw, 0.995))
        y = power_kw / rated_kw
        bins = [rows for _, rows in groups(np.round(wind / _STEP_MS)) if len(rows) >= 3]
        if len(bins) < 8:
            raise ValueError("the baseline spans under 2 m/s of wind speed")
        speed, level = (np.array([np.median(series[rows]) for rows in bins]) for series in (wind, y))
        count = np.array([len(rows) for rows in bins])
        deviation = np.abs(y - np.interp(wind, speed, level))
        scatter = _MAD_TO_SD * np.array([np.median(deviation[rows]) for rows in bins])
        near = count * np.exp(-0.5 * ((speed - speed[:, None]) / (1.5 * _STEP_MS)) ** 2)
        scatter = near @ scatter / near.sum(axis=1)

        spline = basis(cut_in_ms - 1)
        # Neighbouring windows are alike: about one in ten is news.
        error = np.sqrt(10 * scatter**2 / count + 0.002**2)
        prior = _typical_curve(spline, cut_in_ms)
        posterior = fit_segment(spline(speed), level, prior, a0=4.0, b0=4.0 * error**2, tolerance=1e-4)
        power = spline(GRID) @ posterior.mean()
        # At rated power the scatter all but vanishes; the floor keeps one stormy day from outweighing a month.
        spread = np.maximum(np.interp(GRID, speed, scatter), np.maximum(power / 30, 0.003))
        seen = np.bincount(np.round(wind / _STEP_MS).astype(int), minlength=len(GRID))[: len(GRID)]
        support = (np.convolve(seen, np.ones(5), "same") >= 20).astype(float)
        energy = seen @ spline(GRID) * posterior.mean()
        return cls(rated_kw, cut_in_ms - 1, posterior, power, spread, support, energy / energy.sum())

    def at(self, wind: Floats) -> tuple[Floats, Floats]:
        """Power and scatter in kW."""
        return self.rated_kw * np.interp(wind, GRID, self.power), self.rated_kw * np.interp(wind, GRID, self.spread)

    @cached_property
    def sensitivity(self) -> Floats:
        """On `GRID`, kW for each unit of log wind speed: nothing at rated power, where the anemometer is moot."""
        return self.rated_kw * GRID * np.gradient(self.power, GRID)

    def relative_basis(self, wind: Floats) -> Floats:
        """The I-spline basis, scaled so that coefficients of 1 give this curve as 1 at every wind speed.

        `wind` has any shape, and the basis is a new last axis.
        """
        return self._relative_table.take(np.minimum((wind * _FINE + 0.5).astype(int), 20 * _FINE), axis=0)

    @cached_property
    def _relative_table(self) -> Floats:
        z = (basis(self.first_knot)(np.arange(20 * _FINE + 1) / _FINE) + 1e-12) * self.posterior.mean()
        return z / z.sum(axis=1, keepdims=True)


def _typical_curve(spline: ISpline, cut_in_ms: float) -> LogNormal:
    """A wide prior around a cubic rise that levels off near 11 m/s, for wind that has not blown yet."""
    cubic = np.maximum(GRID**3 - (cut_in_ms - 0.5) ** 3, 0) / 11.0**3
    z, curve = spline(GRID), cubic / (1 + cubic**4) ** 0.25
    beta = minimise_quadratic(z.T @ z, -curve @ z, np.zeros(spline.size), np.full(spline.size, np.inf))
    index = np.arange(spline.size)
    return LogNormal(np.log(np.maximum(beta, 0.003)), 0.5 * 0.5 ** np.abs(index - index[:, None]))
