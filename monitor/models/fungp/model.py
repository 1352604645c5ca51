"""funGP: where two functions differ, from noisy scattered data (Prakash, Tuo and Ding)."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.special
from numpy.typing import ArrayLike

from monitor.models.fungp.blocks import BlockErrors, Influence
from monitor.models.fungp.kernel import Points, Prior, fit_prior
from monitor.records import Floats, Ints, Mask

_PATHS = 1_000  # the paper's: the band is the envelope of this many
_TRUNCATION = 1e-6  # the paper's: eigenvalues below this share of the largest are dropped
_LEAST_CONFIDENCE = 0.01  # tuning: paths are drawn by rejection, and this is the share that is accepted
_LEAST_ROWS = 3  # tuning: fewer cannot tell a mean, a variance and the noise apart
_GRID_BLOCK = 128  # tuning: grid points whose paths are held at once, which bounds the memory


@dataclass(frozen=True)
class FunGP:
    """The two fitted functions on the grid. Were they the same, their difference would stay within ±`band`."""

    first: Floats
    second: Floats
    band: Floats
    prior: Prior
    errors: BlockErrors | None = None

    @property
    def difference(self) -> Floats:
        """The second function less the first."""
        return self.second - self.first

    @property
    def differs(self) -> Mask:
        """Where the difference is outside the band."""
        return np.abs(self.difference) > self.band

    @property
    def significant(self) -> Floats:
        """The part of the difference beyond the band: the paper's δ, with its sign."""
        return self.difference - np.clip(self.difference, -self.band, self.band)


def fungp(
    x1: ArrayLike,
    y1: ArrayLike,
    x2: ArrayLike,
    y2: ArrayLike,
    grid: ArrayLike,
    confidence: float = 0.9,
    *,
    seed: int = 0,
    blocks: tuple[ArrayLike, ArrayLike] | None = None,
    longest: ArrayLike | None = None,
) -> FunGP:
    """The paper's test (algorithm 1). `x1`, `x2` and `grid` have a row a point, and one or two inputs, unscaled.

    The paper takes the noise as independent. `blocks` labels the rows of each set instead: rows with the same
    label, in either set, may depend on each other, and the band widens to allow for that. `longest` caps each
    input's length scale, and with it how far a local difference is smeared.

    >>> rng = np.random.default_rng(0)
    >>> x1, x2 = rng.uniform(0, 3, (2, 400))
    >>> y1, y2 = np.sin([x1, x2]) + rng.normal(0, 0.05, (2, 400))
    >>> fungp(x1, y1, x2, y2 + 0.2 * (x2 > 2), grid=[0.5, 2.5]).differs.tolist()
    [False, True]
    """
    x1, y1 = _data(x1, y1)
    x2, y2 = _data(x2, y2)
    grid = _inputs(grid)
    if not x1.shape[1] == x2.shape[1] == grid.shape[1]:
        raise ValueError("x1, x2 and grid must have the same number of inputs")
    if not _LEAST_CONFIDENCE <= confidence < 1:
        raise ValueError(f"confidence must be at least {_LEAST_CONFIDENCE} and below 1, such as 0.9")
    y = np.concatenate((y1, y2))
    centre = float(y.mean())
    rng = np.random.default_rng(seed)
    prior = fit_prior(Points.of(np.vstack((x1, x2)), y - centre), None if longest is None else np.asarray(longest))
    prior = Prior(prior.features, prior.mean + centre, prior.variance, prior.noise)
    one = _Curve(Points.of(x1, y1), prior)
    two = _Curve(Points.of(x2, y2), prior)
    on_grid = prior.features(grid)

    # Eq. 6 in the features' space, as a sum of squares: what the two fits make of the same f, and of the noise.
    smoother_gap = two.smoother - one.smoother
    covariance = prior.variance * smoother_gap @ smoother_gap.T + one.covariance + two.covariance
    band = _band(on_grid, covariance, confidence, rng)
    errors = None
    if blocks is not None:
        if (np.shape(blocks[0]), np.shape(blocks[1])) != (y1.shape, y2.shape):
            raise ValueError("blocks must hold one label for each row of each set")
        labels, block = np.unique(np.concatenate(blocks), return_inverse=True)
        first_blocks, second_blocks = np.split(block, [len(y1)])
        errors = BlockErrors(
            one.influence(first_blocks, len(labels), on_grid), two.influence(second_blocks, len(labels), on_grid)
        )
        band = np.maximum(band, errors.band(confidence, rng))
    return FunGP(prior.mean + on_grid @ one.weights, prior.mean + on_grid @ two.weights, band, prior, errors)


class _Curve:
    """Eq. 3: one set's posterior mean, as weights on the features."""

    def __init__(self, points: Points, prior: Prior) -> None:
        self._points = points
        self._mean = prior.mean
        self._phi = prior.features(points.x)
        values, vectors = np.linalg.eigh(points.gram(self._phi))
        values = np.maximum(values, 0)
        gain = 1 / (values + prior.noise / prior.variance)
        self._inverse = (vectors * gain) @ vectors.T
        self.weights = self._inverse @ ((points.sums - prior.mean * points.counts) @ self._phi)
        self.smoother = (vectors * (gain * values)) @ vectors.T
        self.covariance = prior.noise * (vectors * (gain**2 * values)) @ vectors.T

    def influence(self, block: Ints, count: int, on_grid: Floats) -> Influence:
        """`block` numbers each row's block, of `count`. `on_grid` holds the grid's features."""
        points = self._points

        def effect(values: Floats) -> Floats:
            by_block = scipy.sparse.coo_array((values, (block, points.place)), shape=(count, len(points.x)))
            return by_block @ self._phi @ self._inverse @ on_grid.T

        residuals = points.y - self._mean - (self._phi @ self.weights)[points.place]
        return Influence(effect(residuals), effect(np.ones(len(block))))


def _band(on_grid: Floats, covariance: Floats, confidence: float, rng: np.random.Generator) -> Floats:
    """Eq. 7 to 10: the envelope of paths whose Karhunen-Loève scores lie inside the chi-square ball."""
    values, vectors = np.linalg.eigh(covariance)
    root = on_grid @ (vectors * np.sqrt(np.maximum(values, 0)))
    values, vectors = np.linalg.eigh(root.T @ root)
    modes = root @ vectors[:, values >= _TRUNCATION * values[-1]][:, ::-1]
    # An eigenvector's sign is arbitrary; fixing it makes a seed give the same band on any machine.
    modes *= np.where(np.sqrt(np.arange(1, len(modes) + 1)) @ modes < 0, -1, 1)
    count = modes.shape[1]
    squared_radius = 2 * scipy.special.gammaincinv(count / 2, confidence)  # the chi-square quantile
    scores = np.zeros((0, count))
    while len(scores) < _PATHS:
        drawn = rng.standard_normal((_PATHS, count))
        scores = np.vstack((scores, drawn[(drawn**2).sum(axis=1) <= squared_radius]))
    parts = np.array_split(modes, -(-len(modes) // _GRID_BLOCK))
    return np.concatenate([np.abs(part @ scores[:_PATHS].T).max(axis=1) for part in parts])


def _inputs(x: ArrayLike) -> Floats:
    x = np.asarray(x, dtype=float)
    x = x[:, None] if x.ndim == 1 else x
    if x.ndim != 2 or x.shape[1] not in (1, 2) or not len(x) or not np.isfinite(x).all():
        raise ValueError("inputs must be finite, with a row for each point and one or two columns")
    return x


def _data(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    x = _inputs(x)
    y = np.asarray(y, dtype=float)
    y = y[:, 0] if y.shape[1:] == (1,) else y
    if y.shape != (len(x),) or len(y) < _LEAST_ROWS or not np.isfinite(y).all():
        raise ValueError("each set needs at least three rows, and one finite y for each")
    return x, y
