"""tempGP's f for several outputs of the same inputs, over a linear mean.

The outputs share one kernel and one set of inducing points, so each further one costs a small solve. Beyond the
training data the GP fades and the linear mean goes on, which a model of heat needs in its first winter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve

from monitor.models.tempgp.matern import Matern, maximise_likelihood, thinned_bins, thinning_number
from monitor.models.tempgp.sparse_gp import choose_inducing
from monitor.records import Floats

# Tuning, for the cost of a fit: the inducing points, and the thinned bins of each output that give the kernel.
_INDUCING = 48
_BIN_COUNT, _BIN_SIZE = 2, 120
# The least, first and greatest value tried, on standardised data. Tuning: f bends, but has no fine detail.
_LENGTHS = (1.0, 3.0, 50.0)
_VARIANCES = (0.01, 0.5, 10.0)
_NOISES = (0.01, 0.5, 2.0)
LINEAR_VARIANCE = 100.0  # of each coefficient of the mean: so wide that the data decide
_FOLDS = 4  # runs of consecutive rows, so that each is predicted from other weather than its own
_JITTER = 1e-7  # of the variance: keeps the prior positive definite


@dataclass(frozen=True)
class ManyOutputs:
    """The posterior mean of each output. The kernel's noise is that of one row, allowing for autocorrelation."""

    centre: Floats
    scale: Floats
    kernel: Matern
    inducing: Floats
    weights: Floats  # a row for the constant, each input and each inducing point; a column for each output

    def predict(self, x: Floats) -> Floats:
        """A row for each row of `x`, and a column for each output."""
        return _basis(self.kernel, self.inducing, (x - self.centre) / self.scale) @ self.weights


def fit_many(x: Floats, y: Floats) -> tuple[ManyOutputs, Floats]:
    """The model, and each value of `y` as predicted without its fold. Rows are in time order; `y` may have NaN."""
    centre, scale = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    x = (x - centre) / scale
    kernel = _shared_kernel(x, y)
    inducing = choose_inducing(kernel, x, _INDUCING)
    basis = _basis(kernel, inducing, x)
    at_inducing = kernel(inducing, inducing) + _JITTER * kernel.variance * np.eye(len(inducing))
    prior = kernel.noise * block_diag(np.eye(1 + x.shape[1]) / LINEAR_VARIANCE, at_inducing)

    weights = np.zeros((basis.shape[1], y.shape[1]))
    held_out = np.full(y.shape, np.nan)
    for output, values in enumerate(y.T):
        level = np.nanmean(values)
        folds = np.array_split(np.flatnonzero(np.isfinite(values)), _FOLDS)
        grams = [basis[rows].T @ basis[rows] for rows in folds]
        moments = [basis[rows].T @ (values[rows] - level) for rows in folds]
        precision, moment = prior + sum(grams), sum(moments)
        weights[:, output] = solve(precision, moment, assume_a="pos")
        weights[0, output] += level
        for rows, own_gram, own_moment in zip(folds, grams, moments, strict=True):
            without = solve(precision - own_gram, moment - own_moment, assume_a="pos")
            held_out[rows, output] = level + basis[rows] @ without
    return ManyOutputs(centre, scale, kernel, inducing, weights), held_out


def linear_residuals(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The rows of `x` at which one output is known, and what least squares leaves of it there."""
    known = np.isfinite(values)
    design = np.column_stack((np.ones(known.sum()), x[known]))
    return x[known], values[known] - design @ np.linalg.lstsq(design, values[known])[0]


def _shared_kernel(x: Floats, y: Floats) -> Matern:
    """From the product of all outputs' thinned bins (the paper's eq. 7), each scaled by what a plane leaves of it."""
    thinning = thinning_number(x)
    bins = []
    for values in y.T:
        inputs, left = linear_residuals(x, values)
        left = left / (left.std() or 1.0)
        bins += [(inputs[rows], left[rows]) for rows in thinned_bins(len(left), thinning, _BIN_SIZE, _BIN_COUNT)]
    least, first, most = (
        Matern(np.full(x.shape[1], length), variance, noise)
        for length, variance, noise in zip(_LENGTHS, _VARIANCES, _NOISES, strict=True)
    )
    kernel = maximise_likelihood(bins, first, least, most)
    # All rows are then used, but `thinning` of them say no more than one.
    return Matern(kernel.lengths, kernel.variance, kernel.noise * thinning)


def _basis(kernel: Matern, inducing: Floats, x: Floats) -> Floats:
    return np.column_stack((np.ones(len(x)), x, kernel(x, inducing)))
