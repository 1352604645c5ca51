"""tempGP (Prakash, Tuo and Ding): `y = f(x) + g(t) + ε`, with f kept clear of what only time explains."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from monitor.models.tempgp.matern import fit_matern, thinned_bins, thinning_number
from monitor.models.tempgp.sparse_gp import SparseGP, choose_inducing_by_misfit, fit_sparse
from monitor.models.tempgp.temporal import Temporal, fit_temporal
from monitor.records import Floats

_LEAST_POINTS = 5  # tuning: fewer cannot tell a length, a variance and the noise apart
# Tuning: the hyperparameters come from this many thinned bins of at most this size, which bounds the time.
_BIN_COUNT = 8
_BIN_SIZE = 300


class TempGP:
    """A power-curve model for autocorrelated data.

    `inducing` bounds the memory and time of f; with no more points than that, f is the exact GP.
    `thinning` overrides the number that the inputs' PACF gives. After `fit` it is `thinning_number`.

    >>> t = np.arange(300)
    >>> x = 8 + 4 * np.sin(t / 7)[:, None]
    >>> model = TempGP().fit(x, x[:, 0] ** 2, t)
    >>> round(float(model.predict([[10.0]])[0]))
    100
    """

    def __init__(self, *, inducing: int = 800, thinning: int | None = None) -> None:
        if inducing < 2 or (thinning is not None and thinning < 1):
            raise ValueError("inducing must be at least 2, and thinning at least 1")
        self._inducing = inducing
        self._thinning = thinning
        self._f: SparseGP | None = None

    def fit(self, x: ArrayLike, y: ArrayLike, t: ArrayLike) -> Self:
        """`x` is n by d in any units, `y` has n values, and `t` counts windows."""
        x = _matrix(x)
        y, t = _vector("y", y, len(x)), _vector("t", t, len(x))
        if len(x) < _LEAST_POINTS:
            raise ValueError(f"tempGP needs at least {_LEAST_POINTS} points, not {len(x)}")
        order = np.argsort(t, kind="stable")
        self._centre = x.mean(axis=0)
        self._scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
        self._level = float(y.mean())
        self._spread = float(y.std()) or 1.0
        x = (x[order] - self._centre) / self._scale
        y = (y[order] - self._level) / self._spread
        self.thinning_number = self._thinning or thinning_number(x)
        # NumPy and SciPy each bring a pool of threads, and at these sizes the two get in each other's way.
        with threadpool_limits(1):
            bins = thinned_bins(len(y), self.thinning_number, size=_BIN_SIZE, count=_BIN_COUNT)
            kernel = fit_matern(x, y, bins)
            self._f = fit_sparse(kernel, choose_inducing_by_misfit(kernel, x, y, self._inducing), x, y)
        self._training = x, y, t[order]
        self._g: _Residuals | None = None
        return self

    def predict(self, x: ArrayLike, t: ArrayLike | None = None) -> Floats:
        """`f(x)`, plus `g(t)` when `t` is given; g is zero far from the times seen."""
        f, x = self._standardised(x)
        g = 0 if t is None else self._residuals(f).at(t, len(x))[0]
        return self._level + self._spread * (f.mean(x) + g)

    def interval(self, x: ArrayLike, t: ArrayLike | None = None, *, confidence: float = 0.9) -> tuple[Floats, Floats]:
        """The low and high ends of the predictive interval of a new `y`. It widens outside the training range."""
        if not 0 < confidence < 1:
            raise ValueError("confidence is a fraction between 0 and 1")
        f, x = self._standardised(x)
        g, g_variance = self._residuals(f).at(t, len(x))
        f_mean, f_variance = f.mean_and_variance(x)
        mean = self._level + self._spread * (f_mean + g)
        quantile = -NormalDist().inv_cdf((1 - confidence) / 2)
        variance = f_variance + g_variance + self._residuals(f).process.noise
        half = self._spread * quantile * np.sqrt(variance)
        return mean - half, mean + half

    def update(self, x: ArrayLike, y: ArrayLike, t: ArrayLike) -> Self:
        """Show g new points. f stays as fitted."""
        f, x = self._standardised(x)
        residuals = (_vector("y", y, len(x)) - self._level) / self._spread - f.mean(x)
        seen = self._residuals(f)
        times = np.append(seen.times, _vector("t", t, len(x)))
        order = np.argsort(times, kind="stable")
        seen.times = times[order]
        seen.values = np.append(seen.values, residuals)[order]
        return self

    def _standardised(self, x: ArrayLike) -> tuple[SparseGP, Floats]:
        if self._f is None:
            raise ValueError("call fit first")
        x = _matrix(x)
        if x.shape[1] != len(self._centre):
            raise ValueError(f"x has {x.shape[1]} columns, and the model was fitted on {len(self._centre)}")
        return self._f, (x - self._centre) / self._scale

    def _residuals(self, f: SparseGP) -> "_Residuals":
        """g is fitted when it is first needed, which predictions of f alone never do."""
        if self._g is None:
            x, y, t = self._training
            residuals = y - f.mean(x)
            self._g = _Residuals(t, residuals, fit_temporal(t, residuals))
        return self._g


@dataclass
class _Residuals:
    times: Floats
    values: Floats
    process: Temporal

    def at(self, t: ArrayLike | None, n: int) -> tuple[Floats, Floats]:
        """g's mean and variance."""
        if t is None:
            return np.zeros(n), np.full(n, self.process.variance)
        return self.process.smooth(self.times, self.values, _vector("t", t, n))


def _matrix(x: ArrayLike) -> Floats:
    matrix = np.asarray(x, dtype=float)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise ValueError(f"x must be n by d, not {matrix.shape}")
    return _finite("x", matrix)


def _vector(name: str, values: ArrayLike, n: int) -> Floats:
    vector = np.asarray(values, dtype=float).ravel()
    if len(vector) != n:
        raise ValueError(f"{name} has {len(vector)} values, and x has {n} rows")
    return _finite(name, vector)


def _finite(name: str, values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is not finite in row {np.argwhere(~np.isfinite(values))[0, 0]}")
    return values
