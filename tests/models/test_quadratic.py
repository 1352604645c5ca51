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


@pytest.mark.parametrize("low", [1.0, 2.0])
def test_a_variable_without_room_is_held_at_its_upper_bound(low):
    curvature = np.array([[2.0, 1.0], [1.0, 2.0]])
    found = minimise_quadratic(curvature, np.zeros(2), np.array([low, -9.0]), np.array([1.0, 9.0]))
    np.testing.assert_allclose(found, [1.0, -0.5])


def test_a_curvature_that_rounding_has_made_indefinite():
    curvature = np.array([[1.0, 1.0], [1.0, 1.0 - 1e-8]])
    found = minimise_quadratic(curvature, np.array([-1.0, -1.0]), np.zeros(2), np.ones(2))
    assert found.sum() == pytest.approx(1, abs=1e-5)
