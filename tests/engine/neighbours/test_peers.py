import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from monitor.engine.neighbours import neighbourhood
from monitor.engine.neighbours.learning import learn_neighbourhood
from monitor.engine.neighbours.neighbourhood import SECTORS, Beside, most_alike, row_medians, wind_sector
from monitor.records import HOUR_MS
from tests.synthetic import during


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=7),
        elements=st.sampled_from([np.nan, -2.0, 0.0, 0.5, 1.0, 7.0]),
        fill=st.nothing(),
    )
)
def test_row_medians_agree_with_numpy(table):
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(row_medians(table), np.nanmedian(table, axis=1))


def test_the_wind_has_a_sector_across_north_whatever_one_vane_says():
    directions = np.array([[358.0, 4, 6, 140, 3], [352, 356, 355, 200, np.nan], [np.nan] * 5])
    assert wind_sector(directions).tolist() == [0, SECTORS - 1, SECTORS]


def test_the_most_alike_come_first_and_strangers_not_at_all():
    rng = np.random.default_rng(0)
    power = rng.random(500)
    others = np.column_stack([power + scale * rng.normal(size=500) for scale in (0.5, 0.05, 0.2, 0.01)])
    others[20:, 3] = np.nan
    (best,) = most_alike(np.column_stack((others, np.full(500, 0.3), power)), [5])
    assert best.tolist() == [1, 2, 0]


def test_a_wake_is_learned_by_direction_and_tried_out_of_sample():
    rng, count = np.random.default_rng(0), 20_000
    theirs, sector = rng.uniform(0.15, 0.8, (count, 1)), rng.integers(SECTORS, size=count)
    own = theirs[:, 0] * np.where(sector == 9, 0.6, 1.05)
    seen = Beside(theirs, np.zeros((count, 1)), sector)
    learned, said = learn_neighbourhood(np.arange(count) * HOUR_MS, own, np.array([1]), seen)
    assert learned.ratios[0, [8, 9]] == pytest.approx([1.05, 0.6], abs=0.02)
    assert said.neighbours_power == pytest.approx(own, rel=0.07)


def test_only_the_nearest_that_are_running_speak_for_power():
    power = np.array([[np.nan, 1, 1, 1, 1, 3, 3, 9, 9, 9, 9, 9]])
    said = neighbourhood.testimony(Beside(power, power, np.zeros(1, int)), np.ones_like(power))
    assert [column.tolist() for column in said] == [[3], [11], [1]]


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


def test_a_gain_of_both_neighbours_is_nobodys_loss(trained):
    samples = trained.until(89)
    samples.signal("power_kw")[during(samples, 62, 89) & ~during(samples, 62, 89, "T1")] *= 1.1
    assert trained.run(samples).events == []
