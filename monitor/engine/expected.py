"""Expected power: the density-corrected curve, plus what tempGP's f says the weather adds.

f models the departure from the curve in units of the scatter at that wind speed. That evens out the
noise, and in weather that the baseline never saw f fades to zero and leaves the curve.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.config import Config
from monitor.engine.quality import without_stuck
from monitor.engine.reference import GRID, Reference
from monitor.engine.weather import Weather
from monitor.models.tempgp.matern import Matern, fit_matern, thinned_bins, thinning_number
from monitor.models.tempgp.sparse_gp import SparseGP, choose_inducing, fit_with_folds
from monitor.models.tempgp.temporal import Temporal, fit_temporal
from monitor.records import DAY_MS, MINUTE_MS, Z90, Flag, Floats, Mask, Windows, groups

_INDUCING = 200
_FOLDS = 6
_LEAST_WINDOWS = 20 * _INDUCING
_RECENT_MS = 180 * DAY_MS


@dataclass(frozen=True)
class ExpectedPower:
    reference: Reference
    weather: Weather
    f: SparseGP
    g: Temporal  # as fitted; each turbine runs its own copy

    def fill(self, windows: Windows, config: Config) -> None:
        """Write expected power, its 90% predictive interval, and the residual."""
        rows = np.isfinite(windows["wind_speed_ms"]) & ~windows.flagged(Flag.OUT_OF_RANGE, Flag.FROZEN)
        known = windows.take(rows)
        x, wind, patched = self.weather.inputs(without_stuck(known))
        f, variance = self.f.mean_and_variance(x)
        # Matrix products round differently with their size; three digits are the same for any batch.
        variance = np.round(variance, 3)
        self._write(known, wind, f, config)
        half = Z90 * known["spread"] * np.sqrt(variance + self.g.variance + self.g.noise)
        known["expected_low_kw"] = np.maximum(known["expected_power_kw"] - half, 0)
        known["expected_high_kw"] = known["expected_power_kw"] + half
        known["weight"] *= np.where(patched, 0.5, 1.0) / (1 + variance / self.g.variance)
        windows.data[rows] = known.data

    def restore(self, windows: Windows) -> None:
        """Fill in the rest for windows from the history, which keeps only their residual."""
        wind = windows["corrected_wind"] = self.weather.inputs(windows)[1]
        windows["spread"] = self.reference.at(wind)[1]
        windows["expected_power_kw"] = windows["power_kw"] - windows["residual"] * windows["spread"]
        windows["weight"] = np.interp(wind, GRID, self.reference.support)

    def _write(self, windows: Windows, wind: Floats, f: Floats, config: Config) -> None:
        curve, spread = self.reference.at(wind)
        running = (wind > self.reference.first_knot) & (windows["wind_speed_ms"] <= config.farm.cut_out_ms)
        windows["corrected_wind"], windows["spread"] = wind, spread
        windows["expected_power_kw"] = np.where(running, np.maximum(curve + spread * f, 0), 0.0)
        windows["residual"] = (windows["power_kw"] - windows["expected_power_kw"]) / spread
        windows["weight"] = np.interp(wind, GRID, self.reference.support)


def fit_expected(
    windows: Windows, train: Mask, level: Floats, config: Config, rated_kw: float | None, keep: ExpectedPower | None
) -> ExpectedPower:
    """Fit on the `train` rows, with their power divided by `level`, and write out-of-sample residuals to all rows.

    From `keep` come the curve, the inputs and the hyperparameters, so that only f is new, and the residuals
    of the last half year.
    """
    weather = keep.weather if keep else Weather.fit(windows.take(train))
    x, wind, _ = weather.inputs(windows)
    power = windows["power_kw"] / level
    reference = keep.reference if keep else Reference.fit(wind[train], power[train], config.farm.cut_in_ms, rated_kw)
    curve, spread = reference.at(wind)
    y = (power - curve) / spread
    train = train & (np.abs(y) < 5)
    time, x_train, y_train = windows["time"][train], x[train], y[train]

    if keep:
        kernel = keep.f.kernel
    else:
        thinning = thinning_number(x_train[:, :-2])
        # y is in units of its own scatter, so most of it is noise. That leaves the lengths loosely known: they take
        # a quarter of the windows, and a prior that keeps a weak input from being dropped by chance.
        guess = Matern(np.full(x.shape[1], 3.0), variance=0.5, noise=0.7)
        bins = thinned_bins(len(time), thinning, size=200, count=min(max(len(time) // 800, 10), 40))
        kernel = fit_matern(x_train, y_train, bins, guess, length_prior_sd=1.0)
        # A run of `thinning` windows carries one window's news, and f must not fit it as many.
        kernel = replace(kernel, noise=max(kernel.noise, 0.01) * thinning)
    block = min(14 * DAY_MS, (time[-1] - time[0] + 1) / _FOLDS)
    folds = [rows for _, rows in groups((time - time[0]) // block % _FOLDS)]
    fresh = windows["time"] > (windows["time"][-1] - _RECENT_MS if keep else 0)
    inducing = choose_inducing(kernel, x_train, _INDUCING)
    stride = _stride(kernel, len(time), config.window.ms)
    f, held_out = fit_with_folds(kernel, inducing, x_train, y_train, folds, fresh[train], stride)
    g = keep.g if keep else fit_temporal(time / config.window.ms, y_train - held_out)

    model = ExpectedPower(reference, weather, f, replace(g, variance=max(g.variance, 0.05)))
    predicted = np.zeros(len(windows))
    predicted[train], predicted[fresh & ~train] = held_out, f.mean(x[fresh & ~train])
    recent = windows.take(fresh)
    model._write(recent, wind[fresh], predicted[fresh], config)
    windows["residual"][fresh] = recent["residual"]
    return model


def _stride(kernel: Matern, count: int, window_ms: int) -> int:
    """f learns from one window in this many: weather lasts, so one each half hour says what all of them do.

    It takes more where that would leave few, or where the noise, which grows with the thinning number, shows
    that each window is news.
    """
    return max(1, min(30 * MINUTE_MS // window_ms, count // _LEAST_WINDOWS, int(kernel.noise)))
