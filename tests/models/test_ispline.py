import numpy as np
import pytest
from scipy.integrate import quad

from monitor.models import ISpline


def m_spline(x, j, p, knots):
    """The copula-VI paper's eq. 8 and 9."""
    low, high = knots[j], knots[j + p]
    if not low <= x < high:
        return 0.0
    if p == 1:
        return 1 / (high - low)
    mix = (x - low) * m_spline(x, j, p - 1, knots) + (high - x) * m_spline(x, j + 1, p - 1, knots)
    return p * mix / ((p - 1) * (high - low))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_each_function_is_the_integral_of_an_m_spline(order):
    knots = [3.0, 4.0, 6.5, 7.0, 12.0]
    spline, padded = ISpline(knots, order), np.pad(knots, order - 1, mode="edge")
    for x in (2.0, 3.0, 3.4, 6.5, 6.9, 11.0, 12.0, 30.0):
        integrals = [quad(m_spline, 0, x, (j, order, padded), points=knots)[0] for j in range(len(padded) - order)]
        np.testing.assert_allclose(spline([x])[0], integrals, atol=1e-9)


@pytest.mark.parametrize("knots", [[1], [2, 1], [1, 1, 2], [1, np.nan], [1, np.inf], [[1, 2]]])
def test_bad_knots(knots):
    with pytest.raises(ValueError, match="knots"):
        ISpline(knots)


def test_the_basis_is_a_new_last_axis_and_a_missing_point_stays_missing():
    spline = ISpline([3.0, 8.0, 14.0])
    values = spline([[5.0, np.nan], [np.inf, 9.0]])
    np.testing.assert_array_equal(values, [[spline(5.0), np.full(4, np.nan)], [np.ones(4), spline(9.0)]])
    assert spline([]).shape == (0, 4)
