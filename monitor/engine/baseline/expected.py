"""Expected power: the density-corrected curve, plus what tempGP's f says the weather adds.

f models the departure from the curve in units of the scatter at that wind speed. That evens out the
noise, and in weather that the baseline never saw f fades to zero and leaves the curve.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.operating import OperatingCurves
from monitor.engine.baseline.reference import Reference, apparent_rated_kw
from monitor.engine.baseline.weather import Weather
from monitor.engine.windows.flags import in_good_wind, without_stuck
from monitor.models.tempgp.matern import Matern, fit_matern, thinned_bins, thinning_number
from monitor.models.tempgp.sparse_gp import SparseGP, choose_inducing, fit_with_folds
from monitor.models.tempgp.temporal import Temporal, fit_temporal
from monitor.records import DAY_MS, MINUTE_MS, Z90, Flag, Floats, Ints, Mask, Windows, groups

# All of these are tuning.
_INDUCING_POINTS = 200  # more cost time, and did not lower the error
_LEAST_TRAINING_WINDOWS = 20 * _INDUCING_POINTS
_TRAINING_STEP_MS = 30 * MINUTE_MS  # weather lasts, so one window each half hour says what all of them do
_FOLDS = 6
_FOLD_BLOCK_MS = 14 * DAY_MS  # longer than a spell of weather, so that a held-out block is really unseen
_RENEWED_RESIDUALS_MS = 180 * DAY_MS  # as far back as the drift remembers
_TRAINING_REACH = 5.0  # in scatters from the curve; beyond it is a stop or a fault that no flag caught
_PATCHED_WEIGHT = 0.5  # of a window whose weather had a gap filled
_LEAST_G_VARIANCE = 0.05
# The length scales come from bins of this many windows, which hold about a quarter of the baseline.
_BIN_WINDOWS, _FEWEST_BINS, _MOST_BINS = 200, 10, 40
# y is in units of its own scatter, so most of it is noise. That leaves the length scales loosely known, and this
# log-normal prior keeps a weak input from being dropped by chance. Lengths are in standard deviations of the input.
_PRIOR_LENGTH, _PRIOR_LOG_SD = 3.0, 1.0


class Expectation(NamedTuple):
    """What the model adds to windows. It is NaN where there is no model, or no wind to go by."""

    expected_power_kw: Floats
    expected_low_kw: Floats  # the 90% predictive interval
    expected_high_kw: Floats
    corrected_wind_ms: Floats  # wind speed at the baseline's air density
    scatter_kw: Floats  # the standard deviation of healthy power at this wind speed
    residual: Floats  # power less expected power, in scatters
    weight: Floats  # 1 in weather that the baseline knows well, down to 0

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(*np.full((len(cls._fields), count), np.nan))


@dataclass(frozen=True)
class ExpectedPower:
    reference: Reference
    weather: Weather
    f: SparseGP
    g: Temporal  # as fitted; each turbine runs its own copy
    operating: OperatingCurves = field(default_factory=OperatingCurves)

    def predict(self, windows: Windows, cut_out_ms: float) -> Expectation:
        """From each window's wind, weather and hour."""
        known = np.isfinite(windows["wind_speed_ms"]) & ~windows.flagged(Flag.OUT_OF_RANGE, Flag.FROZEN)
        if known.all():
            return self._predict(windows, cut_out_ms)
        expectation = Expectation.unknown(len(windows))
        if known.any():
            for column, values in zip(expectation, self._predict(windows.take(known), cut_out_ms), strict=True):
                column[known] = values
        return expectation

    def recall(self, history: Windows) -> Expectation:
        """The same for windows from the history, which keeps only their residual. It has no interval."""
        wind_ms = self.weather.inputs(history).corrected_wind_ms
        scatter_kw = self.reference.scatter_kw(wind_ms)
        return Expectation.unknown(len(history))._replace(
            expected_power_kw=history["power_kw"] - history["residual"] * scatter_kw,
            corrected_wind_ms=wind_ms,
            scatter_kw=scatter_kw,
            residual=history["residual"],
            weight=self.reference.support_at(wind_ms),
        )

    def _predict(self, windows: Windows, cut_out_ms: float) -> Expectation:
        x, wind_ms, patched = self.weather.inputs(without_stuck(windows))
        f, f_variance = self.f.mean_and_variance(x)
        # Matrix products round differently with their size; three digits are the same for any batch.
        f_variance = np.round(f_variance, 3)
        scatter_kw = self.reference.scatter_kw(wind_ms)
        expected_kw = _expected_kw(self.reference, wind_ms, f, windows["wind_speed_ms"] <= cut_out_ms)
        half_width_kw = Z90 * scatter_kw * np.sqrt(f_variance + self.g.variance + self.g.noise)
        familiarity = np.where(patched, _PATCHED_WEIGHT, 1.0) / (1 + f_variance / self.g.variance)
        return Expectation(
            expected_power_kw=expected_kw,
            expected_low_kw=np.maximum(expected_kw - half_width_kw, 0),
            expected_high_kw=expected_kw + half_width_kw,
            corrected_wind_ms=wind_ms,
            scatter_kw=scatter_kw,
            residual=(windows["power_kw"] - expected_kw) / scatter_kw,
            weight=self.reference.support_at(wind_ms) * familiarity,
        )


def fit_expected(
    history: Windows, train: Mask, config: Config, rated_kw: float | None, keep: ExpectedPower | None
) -> tuple[ExpectedPower, Floats]:
    """Fit on the `train` rows, with their drift taken out. Also returns every row's out-of-sample residual.

    Windows in which the turbine was held back are left out, and get none. From `keep` come the curve, the inputs
    and the hyperparameters, so that only f is new, and the residuals of the last half year.
    """
    rated_kw = keep.reference.rated_kw if keep else rated_kw or apparent_rated_kw(history["power_kw"][train])
    operating = OperatingCurves.fit(history.take(train), rated_kw)
    # A window that has a residual was judged free when it came, by the working pitch of its day.
    held_back = operating.held_back(history, in_good_wind(history, config)) & np.isnan(history["residual"])
    train = train & ~held_back
    power_kw = history["power_kw"] / history["level"]
    if keep:
        weather, reference = keep.weather, keep.reference
    else:
        weather, reference = _fit_curve(history.take(train), power_kw[train], config.farm.cut_in_ms, rated_kw)
    x, wind_ms, _ = weather.inputs(history)
    scatter_kw = reference.scatter_kw(wind_ms)
    y = (power_kw - reference.power_kw(wind_ms)) / scatter_kw
    train = train & (np.abs(y) < _TRAINING_REACH)
    time, x_train, y_train = history["time"][train], x[train], y[train]

    kernel = keep.f.kernel if keep else _fit_kernel(x_train, y_train)
    renewed = history["time"] > (history["time"][-1] - _RENEWED_RESIDUALS_MS if keep else 0)
    inducing = choose_inducing(kernel, x_train, _INDUCING_POINTS)
    stride = _training_stride(kernel, len(time), config.window.ms)
    f, held_out = fit_with_folds(kernel, inducing, x_train, y_train, _folds(time), renewed[train], stride)
    g = keep.g if keep else fit_temporal(time / config.window.ms, y_train - held_out)
    model = ExpectedPower(reference, weather, f, replace(g, variance=max(g.variance, _LEAST_G_VARIANCE)), operating)

    predicted = np.zeros(len(history))
    predicted[train] = held_out
    predicted[renewed & ~train] = f.mean(x[renewed & ~train])
    expected_kw = _expected_kw(reference, wind_ms, predicted, history["wind_speed_ms"] <= config.farm.cut_out_ms)
    residual = (history["power_kw"] - expected_kw) / scatter_kw
    return model, np.where(renewed & ~held_back, residual, history["residual"])


def _fit_curve(windows: Windows, power_kw: Floats, cut_in_ms: float, rated_kw: float) -> tuple[Weather, Reference]:
    """The curve by corrected wind speed. Where the seasons must stand in for the density, it is fitted twice."""
    weather = Weather.fit(windows)
    wind_ms = weather.inputs(windows).corrected_wind_ms
    reference = Reference.fit(wind_ms, power_kw, cut_in_ms, rated_kw)
    scatter_kw = reference.scatter_kw(wind_ms)
    residual = ((power_kw - reference.power_kw(wind_ms)) / scatter_kw).clip(-_TRAINING_REACH, _TRAINING_REACH)
    seasonal = weather.with_seasons(windows["time"], residual, reference.sensitivity_kw(wind_ms) / scatter_kw)
    if seasonal is weather:
        return weather, reference
    return seasonal, Reference.fit(seasonal.inputs(windows).corrected_wind_ms, power_kw, cut_in_ms, rated_kw)


def _expected_kw(reference: Reference, wind_ms: Floats, f: Floats, below_cut_out: Mask) -> Floats:
    power_kw = reference.power_kw(wind_ms) + reference.scatter_kw(wind_ms) * f
    running = (wind_ms > reference.first_knot_ms) & below_cut_out
    return np.where(running, np.maximum(power_kw, 0), 0.0)


def _fit_kernel(x: Floats, y: Floats) -> Matern:
    thinning = thinning_number(x[:, :-2])  # the hour of day is as periodic at any lag
    guess = Matern(np.full(x.shape[1], _PRIOR_LENGTH), variance=0.5, noise=0.7)
    count = min(max(len(y) // (4 * _BIN_WINDOWS), _FEWEST_BINS), _MOST_BINS)
    bins = thinned_bins(len(y), thinning, size=_BIN_WINDOWS, count=count)
    kernel = fit_matern(x, y, bins, guess, length_prior_sd=_PRIOR_LOG_SD)
    # A run of `thinning` windows is worth one independent window, and f must not fit it as many.
    return replace(kernel, noise=max(kernel.noise, 0.01) * thinning)


def _folds(time: Ints) -> list[Ints]:
    """Blocks of time, dealt out in turn."""
    block_ms = min(_FOLD_BLOCK_MS, (time[-1] - time[0] + 1) / _FOLDS)
    return [rows for _, rows in groups((time - time[0]) // block_ms % _FOLDS)]


def _training_stride(kernel: Matern, count: int, window_ms: int) -> int:
    """f learns from one window in this many.

    It takes more where that would leave few, or where the noise, which grows with the thinning number, shows
    that the windows are independent.
    """
    return max(1, min(_TRAINING_STEP_MS // window_ms, count // _LEAST_TRAINING_WINDOWS, int(kernel.noise)))
