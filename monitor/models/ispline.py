"""The I-spline basis: any positive mix of its functions is a rising curve."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.records import Floats, Ints


class ISpline:
    """Integrals of M-splines of the given order (copula-VI paper, eq. 8 to 11).

    Each function is 0 below the first knot and 1 above the last.

    >>> ISpline([3.0, 8.0, 14.0])([2.0, 20.0]).tolist()
    [[0.0, 0.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0]]
    """

    def __init__(self, knots: ArrayLike, order: int = 3) -> None:
        self.knots = np.asarray(knots, dtype=float)
        self.order = order
        enough = self.knots.ndim == 1 and len(self.knots) >= 2 and np.isfinite(self.knots).all()
        if not enough or not np.all(np.diff(self.knots) > 0):
            raise ValueError("an I-spline needs at least two finite knots, in rising order")
        if order < 1:
            raise ValueError("an I-spline's order is at least 1")
        self.size = len(self.knots) + order - 2

    def __call__(self, x: ArrayLike) -> Floats:
        """The basis at `x`: one row a point."""
        x = np.clip(np.asarray(x, dtype=float), self.knots[0], self.knots[-1])
        span = np.searchsorted(self.knots[1:-1], x, side="right")[..., None]
        # The j-th I-spline is the sum of the B-splines, one degree up, that come after the j-th.
        sums = np.cumsum(self._b_splines(x[..., None], span)[..., ::-1], axis=-1)[..., ::-1]
        values = np.zeros((*x.shape, self.size))
        values[np.arange(self.size) < span] = 1
        np.put_along_axis(values, span + np.arange(self.order), sums[..., 1:], axis=-1)
        values[np.isnan(x)] = np.nan
        return values

    def _b_splines(self, x: Floats, span: Ints) -> Floats:
        """The `order + 1` that are not zero between knots `span` and `span + 1`, by de Boor's recursion."""
        padded, values = np.pad(self.knots, self.order, mode="edge"), np.ones(x.shape)
        for degree in range(1, self.order + 1):
            above = span + self.order + 1 + np.arange(degree)
            low, high = padded[above - degree], padded[above]
            rising = values * ((x - low) / (high - low))
            values = np.concatenate((values - rising, np.zeros(x.shape)), axis=-1)
            values[..., 1:] += rising
        return values
