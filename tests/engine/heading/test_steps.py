"""The daily round by itself, on injected steps."""

import numpy as np
import pytest

from monitor.engine.heading.farm import follow_headings
from monitor.engine.heading.record import HeadingRecord
from monitor.records import DAY_MS, HOUR_MS, Windows
from tests.synthetic import add_headings, day_ms, during, farm, turn

BOTH = ("nacelle_deg", "wind_direction_deg")


def healthy(turbines, days=55):
    return add_headings(farm(days=days, turbines=turbines, minutes=60))


def records_of(samples):
    records = [HeadingRecord() for _ in samples.names]
    columns = {name: samples.signal(name) for name in ("power_kw", "vane_deg", *BOTH)}
    table = Windows({"time": samples.time, "turbine": samples.turbine, **columns})
    for day in np.unique(samples.time // DAY_MS).tolist():
        today = table.take(table["time"] // DAY_MS == day)
        follow_headings(records, [today.take(today["turbine"] == one) for one in range(len(records))], day, HOUR_MS)
    return dict(zip(samples.names, records, strict=True))


def found(samples, *, is_own=True):
    """By turbine: each step's day and size."""
    steps = {
        name: [one for one in record.steps if one.is_own == is_own] for name, record in records_of(samples).items()
    }
    return {
        name: [((one.since - day_ms(0)) / DAY_MS, one.size_deg) for one in own] for name, own in steps.items() if own
    }


def about(day, size_deg):
    return [pytest.approx((day, size_deg), abs=1.5)]


@pytest.mark.parametrize(("turbines", "size_deg"), [(3, 10), (3, -130), (4, -10), (4, 177), (48, 10)])
def test_a_step_that_stays_is_one_turbines_own(turbines, size_deg):
    samples = healthy(turbines)
    turn(samples, during(samples, 25, 99, "T2"), size_deg)
    assert found(samples) == {"T2": about(25, size_deg)}
    assert found(samples, is_own=False) == {}


@pytest.mark.parametrize(("turbines", "second_deg"), [(4, 25), (4, -12), (5, 12)])
def test_two_step_at_once(turbines, second_deg):
    samples = healthy(turbines)
    turn(samples, during(samples, 25, 99, "T1"), 12)
    turn(samples, during(samples, 25, 99, "T3"), second_deg)
    assert found(samples) == {"T1": about(25, 12), "T3": about(25, second_deg)}


def test_of_three_one_steps_after_another():
    samples = healthy(3)
    turn(samples, during(samples, 20, 99, "T1"), 15)
    turn(samples, during(samples, 35, 99, "T2"), 15)
    assert found(samples) == {"T1": about(20, 15), "T2": about(35, 15)}


@pytest.mark.parametrize("turbines", [2, 4])
def test_where_half_have_moved_it_cannot_be_told_which(turbines):
    samples = healthy(turbines)
    turn(samples, during(samples, 25, 99) & (samples.turbine < turbines / 2), 15)
    assert found(samples) == {}
    sizes = {name: about(25, 15 if index < turbines / 2 else -15) for index, name in enumerate(samples.names)}
    assert found(samples, is_own=False) == sizes


@pytest.mark.parametrize(
    ("turbines", "steps_deg"), [(4, (20, 20)), (4, (21, 12)), (4, (130, -40, 25)), (3, (20, 20)), (3, (30, -60))]
)
def test_turbines_that_are_put_back_at_once_are_left_with_no_correction(turbines, steps_deg):
    samples = healthy(turbines, days=75)
    days = {f"T{number + 1}": 15 + 14 * number for number in range(len(steps_deg))}
    for (name, day), size_deg in zip(days.items(), steps_deg, strict=True):
        turn(samples, during(samples, day, 60, name), size_deg, BOTH)
    # A return is sized through the other turbines' earlier steps, whose errors add to its own.
    expected = {
        name: [*about(days[name], deg), (pytest.approx(60, abs=1.5), pytest.approx(-deg, abs=2))]
        for name, deg in zip(days, steps_deg, strict=True)
    }
    assert found(samples) == expected
    # What is left is the error of two steps, each sized on its own.
    assert [one.direction_shift_deg for one in records_of(samples).values()] == pytest.approx([0] * turbines, abs=3)


def test_one_is_put_back_as_another_steps_the_same_way():
    samples = healthy(4)
    turn(samples, during(samples, 18, 38, "T1"), 20)
    turn(samples, during(samples, 38, 99, "T2"), -20)
    assert found(samples) == {"T1": about(18, 20) + about(38, -20), "T2": about(38, -20)}


def test_a_step_that_could_not_be_blamed_is_settled_when_one_turbine_undoes_it():
    samples = healthy(4, days=60)
    turn(samples, during(samples, 20, 45, "T1") | during(samples, 20, 99, "T2"), 30, BOTH)
    before = records_of(samples.take(during(samples, 0, 45)))
    assert [(len(one.steps), one.direction_shift_deg) for one in before.values()] == [(1, 0)] * 4
    assert found(samples) == {"T1": about(20, 30) + about(45, -30), "T2": about(20, 30)}
    assert [one.direction_shift_deg for one in records_of(samples).values()] == pytest.approx([0, 30, 0, 0], abs=2)


def test_a_turbine_that_was_away_during_a_step_is_not_blamed_on_its_return():
    samples = healthy(3)
    turn(samples, during(samples, 22, 99, "T2"), 15)
    samples = samples.take(~during(samples, 20, 38, "T3"))
    assert found(samples) == {}
    assert found(samples, is_own=False).keys() == {"T1", "T2"}


@pytest.mark.parametrize("turbines", [2, 3])
@pytest.mark.parametrize("jitter_deg", [0, 1, 500])
def test_a_heading_that_does_not_follow_the_wind_is_no_step(turbines, jitter_deg):
    samples = healthy(turbines)
    rows = during(samples, 25, 45, "T2")
    samples.signal("nacelle_deg")[rows] = np.random.default_rng(0).normal(20, jitter_deg, rows.sum()) % 360
    assert [record.steps for record in records_of(samples).values()] == [[]] * turbines


def test_the_limit_follows_a_turbines_own_scatter():
    samples = healthy(6)
    each_day_deg = np.random.default_rng(1).normal(0, 7, 99)[(samples.time - day_ms(0)) // DAY_MS]
    turn(samples, rows := during(samples, 0, 99, "T1"), each_day_deg[rows])
    turn(samples, during(samples, 30, 99) & (samples.turbine < 2), 7)
    assert found(samples) == {"T2": about(30, 7)}


def test_a_lone_turbines_vane():
    samples = healthy(1)
    samples.signal("vane_deg")[during(samples, 25, 99)] -= 8
    assert found(samples) == {"T1": about(25, -8)}
    assert records_of(samples)["T1"].steps[0].of_vane


@pytest.mark.parametrize(("signals", "shift_deg"), [(BOTH, 40), (BOTH[:1], 0)])
def test_the_direction_is_restated_from_the_onset_if_it_moved_too(signals, shift_deg):
    samples = healthy(3)
    own = during(samples, 0, 99, "T2")
    true_deg = samples.signal("wind_direction_deg")[own]
    turn(samples, during(samples, 25, 99, "T2"), 40, signals)
    record = records_of(samples)["T2"]
    assert record.direction_shift_deg == pytest.approx(shift_deg, abs=1)
    measured = Windows({"time": samples.time[own], "wind_direction_deg": samples.signal("wind_direction_deg")[own]})
    assert np.abs((record.restate(measured)["wind_direction_deg"] - true_deg + 180) % 360 - 180).max() < 1
