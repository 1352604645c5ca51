"""The I-spline basis: any positive mix of its functions is a rising curve."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from monitor.records import Floats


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

    @cached_property
    def _spline(self) -> BSpline:
        # The j-th I-spline is the sum of the B-splines, one degree up, that come after the j-th.
        padded = np.pad(self.knots, self.order, mode="edge")
        return BSpline(padded, np.tri(self.size + 1, self.size, k=-1), self.order)

    def __call__(self, x: ArrayLike) -> Floats:
        """The basis at `x`: one row a point."""
        return self._spline(np.clip(np.asarray(x, dtype=float), self.knots[0], self.knots[-1]))
