"""A turbine's healthy power curve, and the scatter around it, by wind speed alone."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls

from monitor.engine.baseline.bins import Bins
from monitor.models import ISpline, LogNormal, fit_segment
from monitor.records import MAD_TO_SD, Floats, Ints

# Half of IEC 61400-12-1's bin, so that a bin's median does not flatten the bend of the curve.
_BIN_MS = 0.25
GRID = np.arange(0, 40, _BIN_MS)
# The charts look the basis up in a table of this many steps to 1 m/s, up to a wind beyond the last knot.
_TABLE_STEPS, _TABLE_END_MS = 50, 20
# Knots every 1 m/s, as in the copula-VI paper, up to 14 m/s; and one more for turbines that reach rated power late.
_LAST_KNOTS_MS = 14.5, 16.5
# Without a configured rated power it is this quantile of power. Not the maximum: one spike would set it.
_RATED_QUANTILE = 0.995
# A bin needs IEC 61400-12-1's half hour of data, and a curve 2 m/s of such bins.
_LEAST_WINDOWS_A_BIN, _LEAST_BINS = 3, 8
# Neighbouring windows are alike: about one in this many is independent. Tuning.
_WINDOWS_AN_INDEPENDENT_ONE = 10
# As shares of rated power: how well any bin's median can be known, and the least scatter. Tuning.
_LEAST_BIN_ERROR, _LEAST_SCATTER = 0.002, 0.003
# At rated power the scatter all but vanishes. This floor, as a share of power, keeps one stormy day from
# outweighing a month. Tuning.
_LEAST_RELATIVE_SCATTER = 1 / 30
# The scatter is smoothed by a Gaussian of this width. Tuning.
_SCATTER_SMOOTHING_MS = 1.5 * _BIN_MS
# A wind speed is known if the baseline has this many windows in the five bins around it. Tuning.
_SUPPORT_WINDOWS, _SUPPORT_BINS = 20, 5
# Gives Student's t noise with 8 degrees of freedom, which forgives a stray point. Tuning.
NOISE_SHAPE = 4.0
# The prior's curve levels off here, as most turbines' do. Physics.
_TYPICAL_RATED_WIND_MS = 11.0


@cache
def basis(first_knot_ms: float) -> ISpline:
    return ISpline([*np.arange(first_knot_ms, _LAST_KNOTS_MS[0]), _LAST_KNOTS_MS[1]])


@dataclass(frozen=True)
class Reference:
    """`power`, `scatter` and `support` are tables on `GRID`; the first two are fractions of `rated_kw`."""

    rated_kw: float
    first_knot_ms: float
    posterior: LogNormal
    power: Floats
    scatter: Floats
    support: Floats  # 1 at wind speeds that the baseline has seen enough of, else 0
    energy: Floats  # the share of the baseline's energy that each coefficient makes

    @classmethod
    def fit(cls, wind_ms: Floats, power_kw: Floats, cut_in_ms: float, rated_kw: float) -> Self:
        """From the medians of narrow bins, which unflagged stops and deratings hardly move."""
        bins = _binned(wind_ms, power_kw / rated_kw)
        first_knot_ms = cut_in_ms - 1
        spline = basis(first_knot_ms)
        variance = _WINDOWS_AN_INDEPENDENT_ONE * bins.scatter**2 / bins.windows + _LEAST_BIN_ERROR**2
        prior = _typical_curve(spline, cut_in_ms)
        z = spline(bins.wind_ms)
        posterior = fit_segment(z, bins.power, prior, a0=NOISE_SHAPE, b0=NOISE_SHAPE * variance, tolerance=1e-4)

        on_grid = spline(GRID)
        power = on_grid @ posterior.mean()
        least_scatter = np.maximum(_LEAST_RELATIVE_SCATTER * power, _LEAST_SCATTER)
        scatter = np.maximum(np.interp(GRID, bins.wind_ms, bins.scatter), least_scatter)
        seen = np.bincount(np.round(wind_ms / _BIN_MS).astype(int), minlength=len(GRID))[: len(GRID)]
        support = np.convolve(seen, np.ones(_SUPPORT_BINS), "same") >= _SUPPORT_WINDOWS
        energy = seen @ on_grid * posterior.mean()
        return cls(rated_kw, first_knot_ms, posterior, power, scatter, support.astype(float), energy / energy.sum())

    def power_kw(self, wind_ms: Floats) -> Floats:
        return self.rated_kw * np.interp(wind_ms, GRID, self.power)

    def scatter_kw(self, wind_ms: Floats) -> Floats:
        """The standard deviation of a healthy window's power."""
        return self.rated_kw * np.interp(wind_ms, GRID, self.scatter)

    def wind_for(self, power_kw: Floats) -> Floats:
        """The wind speed at which the curve gives this power, for part load."""
        return np.interp(power_kw / self.rated_kw, self.power, GRID)

    def support_at(self, wind_ms: Floats) -> Floats:
        return np.interp(wind_ms, GRID, self.support)

    def sensitivity_kw(self, wind_ms: Floats) -> Floats:
        """kW for each unit of log wind speed: nothing at rated power, where the anemometer is moot."""
        return np.interp(wind_ms, GRID, self._sensitivity_table)

    def relative_basis(self, wind_ms: Floats) -> Floats:
        """The I-spline basis, a row a wind speed, scaled so that coefficients of 1 give this curve as 1."""
        rows = np.minimum((wind_ms * _TABLE_STEPS + 0.5).astype(int), _TABLE_END_MS * _TABLE_STEPS)
        return self._relative_table.take(rows, axis=0)

    @cached_property
    def _sensitivity_table(self) -> Floats:
        return self.rated_kw * GRID * np.gradient(self.power, GRID)

    @cached_property
    def _relative_table(self) -> Floats:
        wind_ms = np.arange(_TABLE_END_MS * _TABLE_STEPS + 1) / _TABLE_STEPS
        z = (basis(self.first_knot_ms)(wind_ms) + 1e-12) * self.posterior.mean()
        return z / z.sum(axis=1, keepdims=True)


def apparent_rated_kw(power_kw: Floats) -> float:
    """For a turbine whose rated power the config does not give."""
    return float(np.quantile(power_kw, _RATED_QUANTILE))


class _BinnedCurve(NamedTuple):
    wind_ms: Floats
    power: Floats
    scatter: Floats
    windows: Ints


def _binned(wind_ms: Floats, power: Floats) -> _BinnedCurve:
    bins = Bins.of(np.round(wind_ms / _BIN_MS), _LEAST_WINDOWS_A_BIN)
    if len(bins.counts) < _LEAST_BINS:
        raise ValueError("the baseline spans under 2 m/s of wind speed")
    bin_wind, bin_power, count = bins.medians(wind_ms), bins.medians(power), bins.counts
    scatter = MAD_TO_SD * bins.medians(np.abs(power - np.interp(wind_ms, bin_wind, bin_power)))
    nearness = count * np.exp(-0.5 * ((bin_wind - bin_wind[:, None]) / _SCATTER_SMOOTHING_MS) ** 2)
    return _BinnedCurve(bin_wind, bin_power, nearness @ scatter / nearness.sum(axis=1), count)


def _typical_curve(spline: ISpline, cut_in_ms: float) -> LogNormal:
    """A wide prior around a cubic rise that levels off at rated power, for wind that has not blown yet."""
    cubic = np.maximum(GRID**3 - (cut_in_ms - 0.5) ** 3, 0) / _TYPICAL_RATED_WIND_MS**3
    levelled = cubic / (1 + cubic**4) ** 0.25
    beta, _ = nnls(spline(GRID), levelled)
    # Each coefficient is unsure by a factor of two, and half of that is shared with the next. Tuning.
    index = np.arange(spline.size)
    covariance = 0.5 * 0.5 ** np.abs(index - index[:, None])
    return LogNormal(np.log(np.maximum(beta, _LEAST_SCATTER)), covariance)
