"""Small quadratic programs with bounds, solved as bounded least squares."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from monitor.records import Floats

# Tuning. SciPy allows one round a variable, which is too few when a variable leaves a bound and returns to it.
_ROUNDS_PER_VARIABLE = 10
# Tuning: ten times the rounding of single precision, in which a curvature may have been summed.
_RELATIVE_RIDGE = 1e-6


def minimise_quadratic(curvature: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """The x from `low` to `high` with the least x'Cx / 2 + g'x. C is positive definite, but for rounding.

    With C = LL', that is the least |L'x + L⁻¹g|². A variable whose bounds leave it no room is held at `high`.
    """
    x = np.array(high, dtype=float)
    free = low < high
    if free.any():
        factor = _cholesky(curvature[np.ix_(free, free)])
        slope = gradient[free] + curvature[np.ix_(free, ~free)] @ x[~free]
        target = -solve_triangular(factor, slope, lower=True)
        rounds = _ROUNDS_PER_VARIABLE * len(x)
        x[free] = lsq_linear(factor.T, target, (low[free], high[free]), method="bvls", max_iter=rounds).x
    return np.clip(x, low, high)


def _cholesky(curvature: Floats) -> Floats:
    try:
        return cholesky(curvature, lower=True)
    except np.linalg.LinAlgError:
        ridge = _RELATIVE_RIDGE * np.trace(curvature)
        return cholesky(curvature + ridge * np.eye(len(curvature)), lower=True)
