"""Ramsay's monotone curves on [0, 1], and all that a fit needs to know of the points.

A curve is m = β0 + ∫ exp(s + ∫ w), with relative curvature w = bᵀθ (dissertation, eq. 3.1 and 3.6). Its parameters
are one row, γ = (β0, s, θ). The slope is linear between `NODES`, which makes m a weighted sum of I-splines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import BSpline

from monitor.models.ispline import ISpline
from monitor.records import Floats, Ints

BASIS_SIZE = 10  # with `_DEGREE`, the basis of the dissertation's figure A.1
OWN = 2  # β0 and s come before θ
SIZE = OWN + BASIS_SIZE
NODES = np.linspace(0.0, 1.0, 33)  # tuning: about three to each basis function
_DEGREE = 4
_RAMPS = ISpline(NODES, order=2)
_WIDTHS = np.convolve(np.diff(NODES), [0.5, 0.5])
_STEEPEST = 30.0  # numerical: a log slope that no data asks for, and whose square cannot overflow
_QUADRATURE_POINTS = 1_200  # tuning: of the midpoint rule for the basis's integrals, 200 between knots
_BELOW_LAST_NODE = 1e-12  # numerical: puts t = 1 in the last cell
# Tuning: prior precisions too slight to move a fit that the data determine.
_LEVEL_RIDGE = 1e-4
_SLOPE_RIDGE = 1e-2
_CURVATURE_RIDGE = 1e-3


def _orthonormal_basis() -> tuple[BSpline, Floats]:
    """Appendix A.1, turned so that the roughness ∫ w''² is diagonal and the smoothest function is first."""
    knots = np.pad(np.linspace(0, 1, BASIS_SIZE - _DEGREE + 1), _DEGREE, mode="edge")
    grid = (np.arange(_QUADRATURE_POINTS) + 0.5) / _QUADRATURE_POINTS
    plain = BSpline(knots, np.eye(BASIS_SIZE), _DEGREE)
    mix = np.linalg.inv(np.linalg.qr(plain(grid) / np.sqrt(len(grid)), mode="r"))
    second_derivatives = plain(grid, nu=2) @ mix
    roughness, rotation = np.linalg.eigh(second_derivatives.T @ second_derivatives / len(grid))
    mix = mix @ rotation
    # Constants and lines both have no roughness: fix which is which.
    mix[:, :2] = np.linalg.lstsq(plain(grid), np.column_stack((np.ones_like(grid), np.sqrt(12) * (grid - 0.5))))[0]
    roughness[:2] = 0
    return BSpline(knots, mix, _DEGREE), roughness


basis, ROUGHNESS = _orthonormal_basis()
# γ to the log slope at each node.
LOG_SLOPE = np.column_stack((np.zeros_like(NODES), np.ones_like(NODES), basis.antiderivative()(NODES)))


def design(t: Floats) -> Floats:
    """One row a point, such that m(t) = design(t) @ heights(γ)."""
    return np.column_stack((np.ones(len(t)), _RAMPS(t)))


# In each cell between nodes a row of the design is a quadratic, so a few moments of the points give all the sums.
_CELLS = len(NODES) - 1
_PIECES = np.linalg.solve(
    np.vander([0, 0.5, 1], increasing=True),
    design((NODES[:-1, None] + np.array([0, 0.5, 1]) / _CELLS).ravel()).reshape(_CELLS, 3, -1),
)


def heights(gamma: Floats) -> Floats:
    """β0, then how far each curve rises around each node."""
    return np.column_stack((gamma[:, 0], _WIDTHS * np.exp(np.minimum(gamma @ LOG_SLOPE.T, _STEEPEST))))


def prior_precision(penalty: float) -> Floats:
    """The roughness penalty on each of γ, with the slight ridge that keeps a flat stretch solvable (appendix A.2)."""
    return np.concatenate(([_LEVEL_RIDGE, _SLOPE_RIDGE], penalty * ROUGHNESS + _CURVATURE_RIDGE))


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices @ vectors[..., None])[..., 0]


@dataclass(frozen=True)
class Sums:
    """Each curve's sufficient statistics. With them a step costs the same however many points there are."""

    xx: Floats
    xy: Floats
    yy: Floats
    count: Floats

    @classmethod
    def of(cls, curves: Sequence[tuple[Floats, Floats]]) -> Self:
        """Each curve is its points' t, from 0 to 1, and their y."""
        cell, within = np.divmod(np.concatenate([t for t, _ in curves]) * (_CELLS - _BELOW_LAST_NODE), 1)
        slot = cell.astype(int) + _CELLS * np.repeat(np.arange(len(curves)), [len(t) for t, _ in curves])

        def moments(weights: Floats, count: int) -> Floats:
            totals = []
            for _ in range(count):
                totals.append(np.bincount(slot, weights, len(curves) * _CELLS))
                weights = weights * within
            return np.array(totals, dtype=float).T.reshape(len(curves), _CELLS, count)

        products = moments(np.ones(len(slot)), 5)[..., np.add.outer(range(3), range(3))]
        flat = _PIECES.reshape(3 * _CELLS, -1)
        xx = flat.T @ (products @ _PIECES).reshape(len(curves), *flat.shape)
        xy = moments(np.concatenate([y for _, y in curves]), 3).reshape(len(curves), -1) @ flat
        return cls(xx, xy, np.array([y @ y for _, y in curves]), np.array([float(len(y)) for _, y in curves]))

    def __len__(self) -> int:
        return len(self.count)

    def __sub__(self, part: "Sums") -> "Sums":
        return Sums(self.xx - part.xx, self.xy - part.xy, self.yy - part.yy, self.count - part.count)

    def take(self, rows: Ints) -> "Sums":
        return Sums(self.xx[rows], self.xy[rows], self.yy[rows], self.count[rows])

    def squared_error(self, gamma: Floats) -> Floats:
        """Each curve's sum of squared residuals, at its row of `gamma`."""
        c = heights(gamma)
        return self.yy + np.sum(c * (times(self.xx, c) - 2 * self.xy), axis=1)

    def linearise(self, gamma: Floats) -> tuple[Floats, Floats]:
        """Each curve's JᵀJ and Jᵀ(y − m), with J = ∂m/∂γ from eq. A.1."""
        c = heights(gamma)
        jacobian = np.zeros((*c.shape, SIZE))
        jacobian[:, 0, 0] = 1
        jacobian[:, 1:] = c[:, 1:, None] * LOG_SLOPE
        return jacobian.mT @ (self.xx @ jacobian), times(jacobian.mT, self.xy - times(self.xx, c))
