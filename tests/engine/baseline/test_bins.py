import numpy as np
import pytest

from monitor.engine.baseline.bins import Bins


@pytest.mark.parametrize("share", [0.0, 0.05, 0.5, 1.0])
def test_quantiles_are_numpys_of_the_bins_with_enough_rows(share):
    rng = np.random.default_rng(0)
    numbers = rng.permutation(np.repeat([-3, 0, 1, 7, np.nan], [40, 2, 3, 41, 9]))
    values = rng.normal(size=len(numbers))
    expected = [np.quantile(values[numbers == number], share) for number in (-3, 1, 7)]
    np.testing.assert_allclose(Bins.of(numbers, least_rows=3).quantiles(values, share), expected)


def test_without_a_known_row_there_is_no_bin():
    assert not len(Bins.of(np.full(5, np.nan), least_rows=1).medians(np.ones(5)))
