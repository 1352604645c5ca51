"""funGP's squared-exponential prior as a short list of features, and its maximum-likelihood fit (eq. 11).

The kernel's eigenvalues fall so fast that a few dozen features an input reproduce it to rounding error.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.optimize

from monitor.records import Floats, Ints

# The features. All are tuning.
_NEGLIGIBLE = 1e-13  # of the largest eigenvalue: smaller ones are rounding
_MOST_FEATURES = 600  # bounds time and memory
# The eigenvectors are taken on nodes that are dense enough, and reach far enough, to reproduce the kernel.
_NODES_PER_LENGTH = 4
_EXTRA_NODES = 10
_NODE_MARGIN = 0.5  # length scales beyond the data

# The search. All are tuning. Lengths are shares of the input's range.
_SHORTEST = (0.02, 0.06)  # for one input, and for two: shorter scales would need more features
_LONGEST = 100.0  # as good as a straight line
_LEAST_LOG_RANGE = 1e-2  # leaves the search some room when the caller's cap is below the shortest scale
_SIGNAL_TO_NOISE = (1e-6, 1e7)  # f's variance over the noise's: from no signal to no noise
_SCAN_POINTS = 12  # with one input
_STARTS = ((0.3, 0.3), (0.3, 3.0), (3.0, 0.3), (2.0, 2.0))  # with two: each input rough or smooth
_LOG_LENGTH_STEP = 1e-3  # the resolution with one input, and the finite difference with two
_LIKELIHOOD_TOLERANCE = 0.01  # the search with two inputs ends on about this gain in log-likelihood,
_GRADIENT_TOLERANCE = 0.05  # or on this slope,
_MOST_EVALUATIONS = 60  # or after this many fits

# Numerical.
_LEAST_EXPONENT = -60.0  # underflow is slow
_ROUNDING = 1e-12  # what is left of a sum after cancellation is at least this
_TINY = 1e-200  # a constant y still has a logarithm of its variance


@dataclass(frozen=True)
class Points:
    """A data set with its repeated inputs merged, which changes no result. Row i is at `x[place[i]]`."""

    x: Floats
    place: Ints
    y: Floats
    counts: Floats
    sums: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> Self:
        keys = x[:, 0] if x.shape[1] == 1 else x[:, 0] + 1j * x[:, 1]
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        return cls(x[first], place, y, np.bincount(place).astype(float), np.bincount(place, y).astype(float))

    def gram(self, features: Floats) -> Floats:
        """Φ'Φ over all the rows, given the features of the distinct points."""
        weighted = features * np.sqrt(self.counts)[:, None]
        return weighted.T @ weighted


class Features:
    """`φ(a) · φ(b) = exp(-Σ ((a - b) / length)²)` whenever `a` or `b` lies between `low` and `high`."""

    def __init__(self, low: Floats, high: Floats, lengths: Floats) -> None:
        self.lengths = lengths
        self._axes = []
        strength = np.ones(())
        for start, end, length in zip(low / lengths, high / lengths, lengths, strict=True):
            count = int(_NODES_PER_LENGTH * (end - start)) + _EXTRA_NODES
            nodes = np.linspace(start - _NODE_MARGIN, end + _NODE_MARGIN, count)
            values, vectors = np.linalg.eigh(np.exp(-(np.subtract.outer(nodes, nodes) ** 2)))
            kept = values > _NEGLIGIBLE * values[-1]
            self._axes.append((length, nodes, vectors[:, kept] / np.sqrt(values[kept])))
            strength = np.multiply.outer(strength, values[kept] / values[-1])
        size = min(_MOST_FEATURES, int((strength > _NEGLIGIBLE).sum()))
        strongest = np.argsort(-strength, axis=None)[:size]
        self._columns = np.unravel_index(strongest, strength.shape)

    def __call__(self, x: Floats) -> Floats:
        parts = []
        for values, (length, nodes, basis), columns in zip(x.T, self._axes, self._columns, strict=True):
            gaps = np.subtract.outer(nodes, values / length)
            gaps *= -gaps
            correlations = np.exp(np.maximum(gaps, _LEAST_EXPONENT, out=gaps), out=gaps)
            parts.append((basis.T @ correlations)[columns])
        return (parts[0] if len(parts) == 1 else parts[0] * parts[1]).T


@dataclass(frozen=True)
class Prior:
    """`y = mean + f(x) + ε`, where f has `variance` and ε has `noise`."""

    features: Features
    mean: float
    variance: float
    noise: float

    @property
    def lengths(self) -> Floats:
        return self.features.lengths


def fit_prior(points: Points, longest: Floats | None = None) -> Prior:
    """Search the length scales; the mean and both variances are profiled out. `y` is centred.

    `longest` caps each length scale, in its input's unit.
    """
    low, high = points.x.min(axis=0), points.x.max(axis=0)
    span = np.where(high > low, high - low, 1.0)
    least = np.full(len(span), np.log(_SHORTEST[len(span) - 1]))
    most = np.log(np.minimum(_LONGEST, np.inf if longest is None else longest / span))
    most = np.maximum(most, least + _LEAST_LOG_RANGE)

    def profile(log_lengths: Floats) -> tuple[float, Prior]:
        return _profile(points, Features(low, high, span * np.exp(log_lengths)))

    def cost(log_lengths: Floats) -> float:
        return profile(np.atleast_1d(log_lengths))[0]

    # The likelihood is flat at long scales and can have several peaks, so a coarse scan comes first.
    if len(span) == 1:
        scan = np.linspace(least[0], most[0], _SCAN_POINTS)
        best = int(np.argmin([cost(value) for value in scan]))
        bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
        options = {"xatol": _LOG_LENGTH_STEP}
        found = scipy.optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options=options)
    else:
        starts = np.clip(np.log(_STARTS), least, most)
        options = {
            "eps": _LOG_LENGTH_STEP,
            "ftol": _LIKELIHOOD_TOLERANCE / len(points.y),
            "gtol": _GRADIENT_TOLERANCE,
            "maxfun": _MOST_EVALUATIONS,
        }
        box = np.column_stack((least, most))
        found = scipy.optimize.minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=box, options=options)
    return profile(np.atleast_1d(found.x))[1]


def _profile(points: Points, features: Features) -> tuple[float, Prior]:
    """The least negative log-likelihood at these length scales, less a constant, and the prior that has it."""
    phi = features(points.x)
    n = len(points.y)
    total = points.y.sum()
    square = float(points.y @ points.y)
    values, vectors = np.linalg.eigh(points.gram(phi))
    # y and the constant, in the eigenvectors' coordinates.
    values = np.maximum(values, 0)
    y = points.sums @ phi @ vectors
    one = points.counts @ phi @ vectors

    def solve(log_ratio: float) -> tuple[float, float, float]:
        ratio = np.exp(log_ratio)
        shrink = ratio / (1 + ratio * values)
        cross = total - shrink @ (one * y)
        mean = cross / max(n - shrink @ one**2, _ROUNDING)
        noise = max(float(square - shrink @ y**2 - mean * cross), _ROUNDING * square, _TINY) / n
        return (n * np.log(noise) + np.log1p(ratio * values).sum()) / 2, mean, noise

    log_ratio = scipy.optimize.minimize_scalar(
        lambda value: solve(value)[0], bounds=np.log(_SIGNAL_TO_NOISE), method="bounded"
    ).x
    cost, mean, noise = solve(log_ratio)
    # Measured from a fit with no f, so that the search's tolerance does not depend on the unit of y.
    cost += n * (1 - np.log(max(square, _TINY) / n)) / 2
    return cost, Prior(features, float(mean), float(noise * np.exp(log_ratio)), float(noise))
