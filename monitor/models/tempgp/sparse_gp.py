"""A Gaussian process through inducing points: all the data, in memory that does not grow with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky

from monitor.models.tempgp.matern import Matern, Reals, as_columns, as_rows, correlate, invert_lower
from monitor.records import Floats, Ints, Mask

# Kernel values are made this many at a time, which keeps them in the processor's cache.
_BLOCK = 45_000
_LEAST_ROWS = 224  # of a block: BLAS is slow on fewer


class _Basis:
    """The correlations of any points with the inducing points. A row's do not depend on the other rows.

    BLAS orders its sums by the shape of the matrices, and so rounds differently. Here the points are first moved
    to a grid, about a millionth of a length scale apart, on which squared distances need no rounding at all.
    """

    def __init__(self, kernel: Matern, inducing: Floats) -> None:
        self.kernel, self.size = kernel, len(inducing)
        # Points further out than this are correlated with nothing. Within it, the products fit in 53 bits.
        reach = np.linalg.norm(kernel.scaled(inducing), axis=1).max() + 32
        self._grid = 2.0 ** (np.ceil(np.log2(reach)) - 25)
        self._columns = as_columns(self._snapped(inducing))

    def blocks(self, x: Floats) -> Iterator[tuple[slice, Reals]]:
        """In the kernel's precision. Each block overwrites the last."""
        size = max(_BLOCK // self.size, _LEAST_ROWS)
        points, shape = as_rows(self._snapped(x)), (min(size, len(x)), self.size)
        squared, space = np.empty(shape), np.empty((2, *shape), self.kernel.precision)
        for start in range(0, len(x), size):
            rows = slice(start, start + size)
            k, decay = space[:, : len(x) - start]
            correlate(np.matmul(points[rows], self._columns, out=squared[: len(k)]), k, decay)
            yield rows, k

    def mean(self, weights: Floats, x: Floats) -> Floats:
        mean, weights = np.zeros(len(x)), weights.astype(self.kernel.precision)
        for rows, k in self.blocks(x):
            mean[rows] = k @ weights
        return self.kernel.variance * mean

    def statistics(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The sufficient statistics K'K (its lower triangle) and K'y, which add over any split of the data."""
        gram, moment = np.zeros((self.size, self.size), order="F"), np.zeros(self.size)
        for rows, block in self.blocks(x):
            # Rounding in K is a slightly different basis, but rounding in K'K would be amplified by its inverse.
            k = block.astype(float, copy=False)
            gram = blas.dsyrk(1.0, k.T, beta=1.0, c=gram, lower=True, overwrite_c=True)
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
        return self._basis.mean(self.weights, x)

    def mean_and_variance(self, x: Floats) -> tuple[Floats, Floats]:
        """Far from the training data the variance returns to the prior's.

        Unlike `mean`, this sums each row alone, so its mean is the same to the last bit in any batch.
        """
        mean, explained, prior = np.zeros(len(x)), np.zeros(len(x)), self.kernel.variance
        for rows, block in self._basis.blocks(x):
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
    pool = x[np.random.default_rng(0).permutation(len(x))[: 16 * count]]
    scaled = pool / kernel.lengths
    norms, nearest = (scaled**2).sum(axis=1), np.full(len(pool), np.inf)
    chosen: list[int] = []
    for index in range(count):
        chosen.append(index if index < count // 2 else int(nearest.argmax()))
        np.minimum(nearest, norms + norms[chosen[-1]] - scaled @ (2 * scaled[chosen[-1]]), out=nearest)
    return np.unique(pool[chosen], axis=0)


def fit_sparse(kernel: Matern, inducing: Floats, x: Floats, y: Floats) -> SparseGP:
    return _posterior(kernel, inducing, *_Basis(kernel, inducing).statistics(x, y))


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
    gram, moment = np.sum([part[0] for part in parts], axis=0), np.sum([part[1] for part in parts], axis=0)
    prior, held_out = _prior(kernel, inducing), np.full(len(y), np.nan)
    for rows, (own_gram, own_moment) in zip(folds, parts, strict=True):
        weights = cho_solve((_factor(kernel, prior, gram - own_gram), True), moment - own_moment)
        rows = rows if wanted is None else rows[wanted[rows]]
        held_out[rows] = basis.mean(weights, x[rows])
    return _posterior(kernel, inducing, gram, moment), held_out


def _prior(kernel: Matern, inducing: Floats) -> Floats:
    return kernel(inducing, inducing) + 1e-7 * kernel.variance * np.eye(len(inducing))


def _factor(kernel: Matern, prior: Floats, gram: Floats) -> Floats:
    # Rounding in K'K grows with the number of points; this much on the diagonal outweighs it.
    rounding = 1e-14 * np.trace(gram) * np.eye(len(gram))
    return cholesky(kernel.noise * prior + gram + rounding, lower=True)


def _posterior(kernel: Matern, inducing: Floats, gram: Floats, moment: Floats) -> SparseGP:
    prior = _prior(kernel, inducing)
    factor = _factor(kernel, prior, gram)
    weights = cho_solve((factor, True), moment)
    before, after = invert_lower(cholesky(prior, lower=True)), invert_lower(factor)
    return SparseGP(kernel, inducing, weights, before.T @ before - kernel.noise * (after.T @ after))
