import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from monitor.engine.neighbours.medians import medians_of_others
from tests.synthetic import during


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=7),
        elements=st.sampled_from([np.nan, -2.0, 0.0, 0.5, 1.0, 7.0]),
        fill=st.nothing(),
    )
)
def test_medians_of_others_agree_with_brute_force(table):
    median, count = medians_of_others(table)
    for row, column in np.ndindex(table.shape):
        others = np.delete(table[row], column)
        others = others[~np.isnan(others)]
        assert count[row, column] == len(others)
        np.testing.assert_equal(median[row, column], np.median(others) if len(others) else np.nan)


def test_a_turbine_in_alarm_is_no_guide_to_its_peers(trained):
    samples = trained.until(70)
    samples.signal("power_kw")[during(samples, 61, 70, "T2")] *= 0.7
    outcome = trained.run(samples)
    assert outcome.of("T1", 61, 62)["peers"].max() == 2
    assert outcome.of("T1", 69, 70)["peers"].max() == 1


@pytest.mark.parametrize("day", [62, 63, 64])
def test_a_peer_that_improves_is_left_out_and_raises_nothing(trained, day):
    samples = trained.until(74)
    samples.signal("power_kw")[during(samples, day, 74, "T2")] *= 1.12
    outcome = trained.run(samples)
    assert outcome.of("T1", day + 2, 74)["peers"].max() == 1
    trained.run(samples, cuts=range(0, len(samples), 40)).assert_same(outcome)
    assert [event for event in outcome.events if event[0] != "T2"] == []
