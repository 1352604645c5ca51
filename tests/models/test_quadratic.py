import numpy as np
import pytest
from scipy.optimize import lsq_linear

from monitor.models.quadratic import minimise_quadratic


@pytest.mark.parametrize(("low", "high"), [(0.0, np.inf), (-0.2, 0.1), (0.1, 0.3), (-np.inf, np.inf)])
def test_it_agrees_with_bounded_least_squares(low, high):
    rng = np.random.default_rng(0)
    for size in range(1, 16):
        a, b = rng.normal(size=(20, size)).cumsum(axis=1), 3 * rng.normal(size=20)
        found = minimise_quadratic(a.T @ a, -b @ a, np.full(size, low), np.full(size, high))
        np.testing.assert_allclose(found, lsq_linear(a, b, (low, high), method="bvls").x, atol=1e-8)
