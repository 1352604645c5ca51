"""The Matérn 3/2 kernel, and its hyperparameters from thinned data (tempGP paper, eq. 4, 7 and 11)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from monitor.models.quadratic import minimise_quadratic
from monitor.records import Floats, Ints

Reals = NDArray[np.floating]  # of either precision

# The thinning number.
_PACF_STANDARD_ERRORS = 2  # the paper's, eq. 11: a partial autocorrelation within this many counts as none
_MAX_THINNING = 100  # tuning: bounds the search on inputs that never decorrelate
_POINTS_PER_LAG = 20  # tuning: a thinned bin keeps at least this many points

# The search for hyperparameters. All are tuning.
_MAX_STEPS = 60  # bounds the time of a search that does not settle
_LONGEST_STEP = 1.5  # in a log parameter: the curvature holds no further
_STEP_GROWTH = 2  # of the trust region, after a step that gained
_STEP_CUT = 3  # and its division, after one that did not
_TOLERANCE = 1e-4  # of the log-likelihood of one point: a step that promises less is the last
_RIDGE = 1e-6  # holds still a parameter that the data say nothing of
# The least, first and greatest value tried, for standardised data: from rough to all but linear, and from exact
# to pure noise.
_LENGTHS = (0.1, 4.0, 200.0)
_VARIANCES = (1e-3, 1.0, 100.0)
_NOISES = (1e-6, 0.2, 2.0)

# Numerical.
_SINGLE_PRECISION_NOISE = 1e-3  # of f's variance: more noise than this hides the rounding of single precision
_FARTHEST = 30.0  # scaled distance: beyond it, products of correlations are subnormal numbers, which are very slow
_PREDICTED_EXACTLY = 1e-12  # of a series' variance: with less left unexplained, further lags are rounding
_LEAST_HALF = 32  # rows: a triangle with smaller halves is inverted faster in one piece


@dataclass(frozen=True)
class Matern:
    """Hyperparameters of f, and the variance of what f leaves (σᵤ² in the paper)."""

    lengths: Floats
    variance: float
    noise: float

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """The covariance of f between each row of `a` and each row of `b`."""
        r = np.sqrt(np.abs(as_rows(self.scaled(a)) @ as_columns(self.scaled(b))))
        return self.variance * (1 + r) * np.exp(-r)

    def scaled(self, x: Floats) -> Floats:
        """In the units in which the correlation at distance r is (1 + r) exp(-r)."""
        return x * (np.sqrt(3) / self.lengths)

    @property
    def precision(self) -> type[np.floating]:
        """Single precision is twice as fast, and enough where the noise dwarfs its rounding."""
        return np.float32 if self.noise > _SINGLE_PRECISION_NOISE * self.variance else np.float64


def as_rows(a: Floats) -> Floats:
    """`as_rows(a) @ as_columns(b)` is every squared distance, as |a|² - 2ab + |b|²."""
    return np.column_stack((a, np.einsum("ij,ij->i", a, a), np.ones(len(a))))


def as_columns(b: Floats) -> Floats:
    """The right-hand factor of the squared distances; see `as_rows`."""
    return np.vstack((-2 * b.T, np.ones(len(b)), np.einsum("ij,ij->i", b, b)))


def correlate(squared: Floats, out: Reals, decay: Reals) -> None:
    """From squared distances, write (1 + r) exp(-r) to `out` and exp(-r) to `decay`, in their precision."""
    np.copyto(out, squared)
    np.sqrt(out.clip(0, _FARTHEST**2, out=out), out=out)
    np.exp(np.negative(out, out=decay), out=decay)
    out += 1
    out *= decay


def pacf(series: Floats, lags: int) -> Floats:
    """Partial autocorrelations at lags 1 to `lags`, by the Durbin-Levinson recursion."""
    centred = series - series.mean()
    acf = np.array([centred[: len(centred) - lag] @ centred[lag:] for lag in range(lags + 1)])
    partial = np.zeros(lags)
    phi = np.zeros(0)
    error = acf[0]
    for lag in range(lags):
        if error <= _PREDICTED_EXACTLY * acf[0]:
            break
        partial[lag] = (acf[lag + 1] - phi @ acf[lag:0:-1]) / error
        phi = np.append(phi - partial[lag] * phi[::-1], partial[lag])
        error *= 1 - partial[lag] ** 2
    return partial


def thinning_number(x: Floats) -> int:
    """The smallest lag by which every input's PACF has fallen inside two standard errors."""
    lags = max(1, min(_MAX_THINNING, len(x) // _POINTS_PER_LAG))
    limit = _PACF_STANDARD_ERRORS / np.sqrt(len(x))
    inside = [np.abs(pacf(column, lags)) <= limit for column in x.T]
    return max(int(flags.argmax()) + 1 if flags.any() else lags for flags in inside)


def thinned_bins(n: int, thinning: int, size: int, count: int) -> list[Ints]:
    """Up to `count` thinned bins of `n` rows, evenly offset. A bin longer than `size` is thinned further."""
    stride = max(thinning, -(-n // size))
    starts = np.linspace(0, min(stride, n), min(count, stride, n), endpoint=False).astype(int)
    return [np.arange(start, n, stride) for start in starts]


def negative_log_pseudo_likelihood(
    log_params: Floats, bins: list[tuple[Floats, Floats]], precision: type[np.floating] = np.float64
) -> tuple[float, Floats, Floats]:
    """Per point, with its gradient and curvature. `log_params` holds the lengths, the variance and the noise.

    The curvature is the average information (Gilmour, Thompson and Cullis): (K'α)ᵀ K⁻¹ (K'α) / 2 for the
    derivatives K' and α = K⁻¹y. Unlike the Hessian it is never negative, and it costs next to nothing.
    """
    kernel = _kernel(log_params)
    d = len(log_params) - 2
    ratio = kernel.noise / kernel.variance
    sizes = np.array([len(y) for _, y in bins])
    edges = np.append(0, sizes.cumsum())
    # What takes a row a point is done for all bins at once. y is in units of f's standard deviation, so that K is
    # the correlation plus `ratio` on the diagonal.
    x, y = map(np.concatenate, zip(*bins, strict=True))
    s = kernel.scaled(x - np.repeat(np.add.reduceat(x, edges[:-1]) / sizes[:, None], sizes, axis=0))
    y = y / np.sqrt(kernel.variance)
    left, right = as_rows(s), as_columns(s)
    # By a log length, K' is decay * (sᵢ - sⱼ)². Expanding the square leaves only products with these powers of s.
    squares, doubles = s**2, 2 * s
    powers = np.column_stack((s, squares, np.ones(len(s)))).astype(precision)
    alpha, whiten_diagonal, inverse_diagonal = np.empty((3, len(y)), precision)
    derivatives, whitened = np.empty((2, len(y), d + 2))  # K'α for each parameter, and that whitened
    inverse_sums = np.empty(powers.shape)

    # Fresh memory for each bin would cost more than its algebra.
    distances = np.empty(sizes.max() ** 2)
    space = np.empty((2, len(distances)), precision)
    potrf, lauum = get_lapack_funcs(("potrf", "lauum"), dtype=precision)
    symm = get_blas_funcs("symm", dtype=precision)
    for start, stop in pairwise(edges.tolist()):
        rows, n = slice(start, stop), stop - start
        squared, cov, decay = (row[: n * n].reshape(n, n) for row in (distances, space[0], space[1]))
        correlate(np.matmul(left[rows], right[:, rows], out=squared), cov, decay)
        np.fill_diagonal(cov, 1 + ratio)
        np.fill_diagonal(decay, 0)
        whiten = invert_lower(potrf(cov.T, lower=True, overwrite_a=True)[0])
        whiten_diagonal[rows] = whiten.diagonal()
        alpha[rows] = y[rows].astype(precision) @ whiten.T @ whiten

        sums = decay @ (powers[rows] * alpha[rows, None])
        derivatives[rows, :d] = squares[rows] * sums[:, -1:] - doubles[rows] * sums[:, :d] + sums[:, d:-1]
        derivatives[rows, -1] = ratio * alpha[rows]
        derivatives[rows, -2] = y[rows] - derivatives[rows, -1]
        whitened[rows] = whiten @ derivatives[rows].astype(precision)

        inverse, _ = lauum(whiten, lower=True, overwrite_c=True)  # its lower triangle
        inverse_diagonal[rows] = inverse.diagonal()
        inverse *= decay.T
        inverse_sums[rows] = symm(1.0, inverse, powers[rows], lower=True)

    value = len(y) * np.log(kernel.variance) / 2 - np.log(whiten_diagonal, dtype=float).sum() + y @ alpha / 2
    by_length = 2 * (inverse_sums[:, -1] @ squares - np.einsum("ij,ij->j", s, inverse_sums[:, :d]))
    by_noise = ratio * inverse_diagonal.sum(dtype=float)
    traces = np.append(by_length, [len(y) - by_noise, by_noise])  # of K⁻¹K'
    gradient = (traces - alpha @ derivatives) / 2
    return value / len(y), gradient / len(y), whitened.T @ whitened / 2 / len(y)


def invert_lower(factor: NDArray[Any]) -> NDArray[Any]:
    """Invert a lower triangle, in place and by halves: at these sizes LAPACK alone takes two to four times as long."""
    half = len(factor) // 2
    if half < _LEAST_HALF:
        factor[:] = get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]
    else:
        top = invert_lower(factor[:half, :half])
        bottom = invert_lower(factor[half:, half:])
        trmm = get_blas_funcs("trmm", (factor,))  # a product with a triangle
        corner = trmm(1.0, top, factor[half:, :half], side=1, lower=True)
        factor[half:, :half] = trmm(-1.0, bottom, corner, lower=True, overwrite_b=True)
    return factor


def fit_matern(
    x: Floats, y: Floats, bins: list[Ints], guess: Matern | None = None, length_prior_sd: float = np.inf
) -> Matern:
    """Maximise the product of the bins' likelihoods. `x` and `y` are standardised.

    `length_prior_sd` is the standard deviation of a normal prior on each log length, around that of `guess`.
    """
    least, first, most = (
        Matern(np.full(x.shape[1], length), variance, noise)
        for length, variance, noise in zip(_LENGTHS, _VARIANCES, _NOISES, strict=True)
    )
    data = [(x[rows], y[rows]) for rows in bins]
    return maximise_likelihood(data, guess or first, least, most, length_prior_sd=length_prior_sd)


def maximise_likelihood(
    bins: list[tuple[Floats, Floats]],
    guess: Matern,
    least: Matern,
    most: Matern,
    *,
    length_prior_sd: float = np.inf,
    exact: bool = False,
) -> Matern:
    """The likeliest kernel from `least` to `most`, by Newton steps on the log parameters in a trust region.

    `bins` are pairs of inputs and outputs. `exact` forbids single precision.
    """
    params, low, high = (np.log([*k.lengths, k.variance, k.noise]) for k in (guess, least, most))
    centre = params
    points = sum(len(y) for _, y in bins)
    prior_weight = np.append(np.full(len(guess.lengths), 1 / (length_prior_sd**2 * points)), [0, 0])

    def evaluate(at: Floats) -> tuple[float, Floats, Floats]:
        precision = np.float64 if exact else _kernel(at).precision
        value, gradient, curvature = negative_log_pseudo_likelihood(at, bins, precision)
        gap = at - centre
        return value + prior_weight @ gap**2 / 2, gradient + prior_weight * gap, curvature + np.diag(prior_weight)

    value, gradient, curvature = evaluate(params)
    radius = _LONGEST_STEP
    for _ in range(_MAX_STEPS):
        box = np.maximum(low - params, -radius), np.minimum(high - params, radius)
        step = _newton_step(gradient, curvature + _RIDGE * np.eye(len(params)), *box)
        if -gradient @ step < _TOLERANCE:
            return _kernel(params + step)
        trial = evaluate(params + step)
        if trial[0] < value:
            params = params + step
            value, gradient, curvature = trial
            radius = min(_STEP_GROWTH * radius, _LONGEST_STEP)
        else:
            radius = np.abs(step).max() / _STEP_CUT
    return _kernel(params)


def _newton_step(gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """Most steps meet no bound, and then need no search."""
    step = np.linalg.solve(curvature, -gradient).astype(float)
    return step if ((low <= step) & (step <= high)).all() else minimise_quadratic(curvature, gradient, low, high)


def _kernel(log_params: Floats) -> Matern:
    params = np.exp(log_params)
    return Matern(params[:-2], float(params[-2]), float(params[-1]))
