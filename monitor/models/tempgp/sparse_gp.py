"""A Gaussian process through inducing points: all the data, in memory that does not grow with it."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky, lapack

from monitor.models.tempgp.matern import Matern, Reals, as_columns, as_rows, correlate, invert_lower
from monitor.records import Floats, Ints, Mask

# Tuning: kernel values are made this many at a time, which keeps them in the processor's cache.
_BLOCK = 45_000
_CANDIDATES_PER_POINT = 16  # tuning: inducing points are chosen from a sample, which bounds the time
# Tuning: this share of the inducing points makes a first, coarse fit, and the rest are added in this many rounds.
_COARSE_SHARE, _ROUNDS = 1 / 6, 25
# The data is summed in this many parts, a thread each. It does not follow the cores, so neither does the rounding.
_PARTS = 2

# Numerical.
_UNCORRELATED = 32  # scaled distance: a point this far beyond the inducing points is correlated with none
_GRID_BITS = 25  # coordinates of this many bits have products that fit in a double's 53
_JITTER = 1e-7  # of the variance: keeps the prior positive definite when inducing points nearly coincide
_GRAM_ROUNDING = 1e-14  # of the trace: rounding in K'K grows with the number of points, and this outweighs it


class _Basis:
    """The correlations of any points with the inducing points. A row's do not depend on the other rows.

    BLAS orders its sums by the shape of the matrices, and so rounds differently. Here the points are first moved
    to a grid, about a millionth of a length scale apart, on which squared distances need no rounding at all.
    """

    def __init__(self, kernel: Matern, inducing: Floats) -> None:
        self.kernel = kernel
        self.size = len(inducing)
        reach = np.linalg.norm(kernel.scaled(inducing), axis=1).max() + _UNCORRELATED
        self._grid = 2.0 ** (np.ceil(np.log2(reach)) - _GRID_BITS)
        self._columns = as_columns(self._snapped(inducing))

    def blocks(self, x: Floats, least_rows: int = 1) -> Iterator[tuple[slice, Reals]]:
        """In the kernel's precision. Each block overwrites the last."""
        size = max(_BLOCK // self.size, least_rows)
        points = as_rows(self._snapped(x))
        shape = (min(size, len(x)), self.size)
        squared = np.empty(shape)
        space = np.empty((2, *shape), self.kernel.precision)
        for start in range(0, len(x), size):
            rows = slice(start, start + size)
            k, decay = space[:, : len(x) - start]
            correlate(np.matmul(points[rows], self._columns, out=squared[: len(k)]), k, decay)
            yield rows, k

    def mean(self, weights: Floats, x: Floats) -> Floats:
        """The kernel between `x` and the inducing points, times `weights`."""
        mean = np.zeros(len(x))
        weights = weights.astype(self.kernel.precision)
        for rows, k in self.blocks(x):
            mean[rows] = k @ weights
        return self.kernel.variance * mean

    def statistics(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The sufficient statistics K'K and K'y, which add over any split of the data."""
        gram = np.zeros((self.size, self.size))
        moment = np.zeros(self.size)
        for rows, block in self.blocks(x, least_rows=self.size):  # BLAS is slow on fewer
            # Rounding in K is a slightly different basis, but rounding in K'K would be amplified by its inverse.
            k = block.astype(float, copy=False)
            gram += k.T @ k  # SciPy's own call for this would hold up other threads
            moment += y[rows] @ k
        return self.kernel.variance**2 * gram, self.kernel.variance * moment

    def _snapped(self, x: Floats) -> Floats:
        return np.rint(self.kernel.scaled(x) / self._grid) * self._grid


@dataclass(frozen=True)
class SparseGP:
    """The posterior of a zero-mean GP in the projected-process approximation."""

    kernel: Matern
    inducing: Floats
    weights: Floats
    explained: Floats  # the posterior variance is the prior's, less k' explained k

    def __post_init__(self) -> None:
        # Folded into its upper triangle, the matrix has the same quadratic form for half the work.
        object.__setattr__(self, "explained", np.triu(self.explained) + np.tril(self.explained, -1).T)

    def __setstate__(self, state: dict[str, object]) -> None:
        """A user's pickle may hold the matrix unfolded."""
        vars(self).update(state)
        self.__post_init__()

    def mean(self, x: Floats) -> Floats:
        """The posterior mean at each row of `x`."""
        return self._basis.mean(self.weights, x)

    def mean_and_variance(self, x: Floats) -> tuple[Floats, Floats]:
        """Far from the training data the variance returns to the prior's.

        Unlike `mean`, this sums each row alone, so its mean is the same to the last bit in any batch.
        """
        mean = np.zeros(len(x))
        explained = np.zeros(len(x))
        prior = self.kernel.variance
        for rows, block in self._basis.blocks(x, least_rows=len(self.inducing)):
            k = block.astype(float, copy=False)
            mean[rows] = np.einsum("ij,j->i", k, self.weights)
            explained[rows] = np.vecdot(blas.dtrmm(1.0, self.explained.T, k.T, lower=True).T, k)
        return prior * mean, np.maximum(prior - prior**2 * explained, 0)

    @cached_property
    def _basis(self) -> _Basis:
        return _Basis(self.kernel, self.inducing)


def choose_inducing(kernel: Matern, x: Floats, count: int) -> Floats:
    """Half by farthest point, to reach rare weather, and half at random, to be dense where the data is."""
    if len(x) <= count:
        return np.unique(x, axis=0)
    pool = x[np.random.default_rng(0).permutation(len(x))[: _CANDIDATES_PER_POINT * count]]
    scaled = pool / kernel.lengths
    norms = (scaled**2).sum(axis=1)
    nearest = np.full(len(pool), np.inf)
    chosen: list[int] = []
    for index in range(count):
        chosen.append(index if index < count // 2 else int(nearest.argmax()))
        np.minimum(nearest, norms + norms[chosen[-1]] - scaled @ (2 * scaled[chosen[-1]]), out=nearest)
    return np.unique(pool[chosen], axis=0)


def choose_inducing_by_misfit(kernel: Matern, x: Floats, y: Floats, count: int) -> Floats:
    """Most of them where a coarse fit misses, as a power curve has detail on its slope and none at rated power.

    A point's chance is its squared residual times its squared distance from those already chosen: the seeding of
    k-means (Arthur and Vassilvitskii), weighted.
    """
    if len(x) <= count:
        return np.unique(x, axis=0)
    coarse = choose_inducing(kernel, x, math.ceil(_COARSE_SHARE * count))
    misfit = (y - fit_sparse(kernel, coarse, x, y).mean(x)) ** 2
    columns = as_columns(kernel.scaled(x))
    rng = np.random.default_rng(0)
    nearest = np.full(len(x), np.inf)
    chosen = [coarse]
    for places in np.array_split(np.arange(count - len(coarse)), min(_ROUNDS, count - len(coarse))):
        np.minimum(nearest, (as_rows(kernel.scaled(chosen[-1])) @ columns).min(axis=0), out=nearest)
        # The largest of these are a draw without replacement (Efraimidis and Spirakis).
        keys = misfit * nearest / rng.standard_exponential(len(x))
        chosen.append(x[np.argpartition(-keys, len(places))[: len(places)]])
    return np.unique(np.vstack(chosen), axis=0)


def fit_sparse(kernel: Matern, inducing: Floats, x: Floats, y: Floats) -> SparseGP:
    """The posterior given all of `x` and `y`, in the units that `kernel` was fitted in."""
    statistics = _Basis(kernel, inducing).statistics
    with ThreadPoolExecutor(_PARTS) as pool:
        grams, moments = zip(*pool.map(statistics, np.array_split(x, _PARTS), np.array_split(y, _PARTS)), strict=True)
    return _posterior(kernel, inducing, _prior(kernel, inducing), np.sum(grams, axis=0), np.sum(moments, axis=0))


def fit_with_folds(
    kernel: Matern,
    inducing: Floats,
    x: Floats,
    y: Floats,
    folds: list[Ints],
    wanted: Mask | None = None,
    stride: int = 1,
) -> tuple[SparseGP, Floats]:
    """The posterior, and each `wanted` point's prediction by the folds that do not hold it.

    Only every `stride`-th point of a fold is learnt from, and it counts `stride` times.
    """
    basis = _Basis(kernel, inducing)
    parts = [[stride * part for part in basis.statistics(x[rows[::stride]], y[rows[::stride]])] for rows in folds]
    gram = np.sum([part[0] for part in parts], axis=0)
    moment = np.sum([part[1] for part in parts], axis=0)
    prior = _prior(kernel, inducing)
    held_out = np.full(len(y), np.nan)
    for rows, (own_gram, own_moment) in zip(folds, parts, strict=True):
        weights = cho_solve((_factor(kernel, prior, gram - own_gram), True), moment - own_moment, check_finite=False)
        rows = rows if wanted is None else rows[wanted[rows]]
        held_out[rows] = basis.mean(weights, x[rows])
    return _posterior(kernel, inducing, prior, gram, moment), held_out


def _prior(kernel: Matern, inducing: Floats) -> Floats:
    prior = kernel(inducing, inducing)
    prior[np.diag_indices_from(prior)] += _JITTER * kernel.variance
    return prior


def _factor(kernel: Matern, prior: Floats, gram: Floats) -> Floats:
    system = kernel.noise * prior + gram
    system[np.diag_indices_from(system)] += _GRAM_ROUNDING * np.trace(gram)
    return cholesky(system.T, lower=True, overwrite_a=True)  # LAPACK takes the transpose without a copy


def _posterior(kernel: Matern, inducing: Floats, prior: Floats, gram: Floats, moment: Floats) -> SparseGP:
    factor = _factor(kernel, prior, gram)
    weights = cho_solve((factor, True), moment)
    explained = _inverse(cholesky(prior, lower=True)) - kernel.noise * _inverse(factor)
    return SparseGP(kernel, inducing, weights, explained + np.tril(explained, -1).T)


def _inverse(factor: Floats) -> Floats:
    """The lower triangle of a matrix's inverse, from its Cholesky factor, which is overwritten."""
    return lapack.dlauum(invert_lower(factor), lower=True, overwrite_c=True)[0]
