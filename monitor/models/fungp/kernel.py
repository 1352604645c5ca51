"""funGP's squared-exponential prior as a short list of features, and its maximum-likelihood fit (eq. 11).

The kernel's eigenvalues fall so fast that a few dozen features an input reproduce it to rounding error.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.optimize

from monitor.records import Floats, Ints

_NEGLIGIBLE = 1e-13
_MOST_FEATURES = 600
# The least and greatest length scale, as a share of the input's range; the least is for one input, or two.
_SHORTEST, _LONGEST = (0.02, 0.06), 100.0
_SIGNAL_TO_NOISE = (1e-6, 1e7)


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
        weighted = features * np.sqrt(self.counts)[:, None]
        return weighted.T @ weighted


class Features:
    """`φ(a) · φ(b) = exp(-Σ ((a - b) / length)²)` whenever `a` or `b` lies between `low` and `high`."""

    def __init__(self, low: Floats, high: Floats, lengths: Floats) -> None:
        self.lengths, self._axes, strength = lengths, [], np.ones(())
        for start, end, length in zip(low / lengths, high / lengths, lengths, strict=True):
            nodes = np.linspace(start - 0.5, end + 0.5, int(4 * (end - start)) + 10)
            values, vectors = np.linalg.eigh(np.exp(-(np.subtract.outer(nodes, nodes) ** 2)))
            kept = values > _NEGLIGIBLE * values[-1]
            self._axes.append((length, nodes, vectors[:, kept] / np.sqrt(values[kept])))
            strength = np.multiply.outer(strength, values[kept] / values[-1])
        strongest = np.argsort(-strength, axis=None)[: min(_MOST_FEATURES, int((strength > _NEGLIGIBLE).sum()))]
        self._columns = np.unravel_index(strongest, strength.shape)

    def __call__(self, x: Floats) -> Floats:
        parts = []
        for values, (length, nodes, basis), columns in zip(x.T, self._axes, self._columns, strict=True):
            gaps = np.subtract.outer(nodes, values / length)
            gaps *= -gaps
            parts.append((basis.T @ np.exp(np.maximum(gaps, -60.0, out=gaps), out=gaps))[columns])  # underflow is slow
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
    """Search the length scales; the mean and both variances are profiled out. `y` is centred."""
    low, high = points.x.min(axis=0), points.x.max(axis=0)
    span = np.where(high > low, high - low, 1.0)
    least = np.full(len(span), np.log(_SHORTEST[len(span) - 1]))
    most = np.log(np.minimum(_LONGEST, np.inf if longest is None else longest / span))
    most = np.maximum(most, least + 1e-2)

    def profile(log_lengths: Floats) -> tuple[float, Prior]:
        return _profile(points, Features(low, high, span * np.exp(log_lengths)))

    def cost(log_lengths: Floats) -> float:
        return profile(np.atleast_1d(log_lengths))[0]

    # The likelihood is flat at long scales and can have several peaks, so a coarse scan comes first.
    if len(span) == 1:
        scan = np.linspace(least[0], most[0], 12)
        best = int(np.argmin([cost(value) for value in scan]))
        bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
        found = scipy.optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-3})
    else:
        starts = np.clip(np.log([[0.3, 0.3], [0.3, 3.0], [3.0, 0.3], [2.0, 2.0]]), least, most)
        options = {"eps": 1e-3, "ftol": 0.01 / len(points.y), "gtol": 0.05, "maxfun": 60}
        box = np.column_stack((least, most))
        found = scipy.optimize.minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=box, options=options)
    return profile(np.atleast_1d(found.x))[1]


def _profile(points: Points, features: Features) -> tuple[float, Prior]:
    """The least negative log-likelihood at these length scales, less a constant, and the prior that has it."""
    phi, n, total, square = features(points.x), len(points.y), points.y.sum(), float(points.y @ points.y)
    values, vectors = np.linalg.eigh(points.gram(phi))
    values, y, one = np.maximum(values, 0), points.sums @ phi @ vectors, points.counts @ phi @ vectors

    def solve(log_ratio: float) -> tuple[float, float, float]:
        ratio = np.exp(log_ratio)
        shrink = ratio / (1 + ratio * values)
        cross = total - shrink @ (one * y)
        mean = cross / max(n - shrink @ one**2, 1e-12)
        noise = max(float(square - shrink @ y**2 - mean * cross), 1e-12 * square, 1e-200) / n
        return (n * np.log(noise) + np.log1p(ratio * values).sum()) / 2, mean, noise

    log_ratio = scipy.optimize.minimize_scalar(
        lambda value: solve(value)[0], bounds=np.log(_SIGNAL_TO_NOISE), method="bounded"
    ).x
    cost, mean, noise = solve(log_ratio)
    # Measured from a fit with no f, so that the search's tolerance does not depend on the unit of y.
    cost += n * (1 - np.log(max(square, 1e-200) / n)) / 2
    return cost, Prior(features, float(mean), float(noise * np.exp(log_ratio)), float(noise))
