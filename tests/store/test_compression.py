import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from monitor.store.compression import compress, decompress

READINGS = st.integers(-(10**7), 10**7).map(lambda count: count / 100) | st.just(np.nan)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(arrays(float, st.integers(0, 40), elements=READINGS) | arrays(float, st.integers(0, 40)))
def test_a_column_comes_back_exactly(column):
    np.testing.assert_array_equal(decompress(*compress(column)), column)


def test_times_stay_whole_numbers_and_a_slow_reading_takes_under_two_bytes():
    time = 1_700_000_000_123 + 1_000 * np.arange(2_000)
    assert decompress(*compress(time)).tolist() == time.tolist()
    assert decompress(*compress(time)).dtype == np.int64
    wind = (8 + np.cumsum(np.random.default_rng(0).normal(0, 0.1, 2_000))).round(2)
    assert sum(len(part) for part in compress(wind)[2:]) < 2 * len(wind)
