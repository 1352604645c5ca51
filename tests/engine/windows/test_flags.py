import numpy as np
import pytest

from monitor.records import MINUTE_MS, Status
from tests.engine.driving import configured, run
from tests.synthetic import START_MS, farm, series


def flags(wind, power, config=None, cuts=(), **signals):
    time = START_MS + 10 * MINUTE_MS * np.arange(np.size(wind))
    return run(series(time, wind_speed_ms=wind, power_kw=power, **signals), config, cuts=cuts).flags()


@pytest.mark.parametrize(
    ("wind", "power", "signals", "flag"),
    [
        (8, 700, {}, "ok"),
        (3.5, 25, {}, "ok"),
        (18, 2000, {"pitch_deg": 17}, "ok"),
        (8, 700, {"temperature_c": -9999}, "ok"),
        (8, 700, {"power_limit_kw": 1500}, "ok"),
        (14, 2000, {"power_limit_kw": 2000}, "ok"),
        (np.nan, 700, {}, "missing"),
        (8, np.nan, {}, "missing"),
        (-99.99, 700, {}, "out_of_range"),
        (8, 9000, {}, "out_of_range"),
        (0, 700, {}, "frozen"),
        (8, -4, {}, "stopped"),
        (8, 200, {"pitch_deg": 60}, "stopped"),
        (8, 700, {"status": Status.STOPPED}, "stopped"),
        (8, 300, {"status": Status.CURTAILED}, "curtailed"),
        (12, 1000, {"power_limit_kw": 1000}, "curtailed"),
        (12, -4, {"power_limit_kw": 0}, "curtailed"),
        (8, 300, {"status": Status.ICING}, "icing"),
        (8, 0, {"status": Status.MAINTENANCE}, "maintenance"),
        (2, -4, {}, "low_wind"),
        (3.5, 0, {}, "low_wind"),
        (27, 0, {}, "high_wind"),
        (23, 0, {}, "high_wind"),
    ],
)
def test_one_window(wind, power, signals, flag):
    assert flags(wind, power, **signals) == [flag]


def test_a_repeated_wind_speed_is_frozen_but_calm_is_not():
    assert flags([7, 8, 8, 8, 8, 9], 700) == ["ok", "ok", "ok", "frozen", "frozen", "ok"]
    assert flags([0] * 5, -3) == ["low_wind"] * 5


def test_infinite_readings_are_out_of_range():
    assert flags([np.inf] * 3, np.inf) == ["out_of_range"] * 3


def test_without_rated_power_a_limit_is_judged_by_the_highest_seen():
    found = flags([13, 14], [2000, 900], configured(farm={}), power_limit_kw=[2000, 900])
    assert found == ["ok", "curtailed"]


@pytest.mark.parametrize("cuts", [(), (1, 2, 3, 4)])
def test_a_limit_tag_that_only_ever_reads_zero_hides_nothing(cuts):
    found = flags([8, 9, 10, 11, 12], [700, 1000, 0, 1600, 0], cuts=cuts, power_limit_kw=[0, 0, 0, 2000, 0])
    assert found == ["ok", "ok", "stopped", "ok", "curtailed"]


def test_a_spike_does_not_set_an_unknown_rated_power():
    samples = farm(days=21, turbines=1, minutes=60)
    samples.signal("power_kw")[100] = 40_000
    outcome = run(samples, configured(farm={}, window={"minutes": 60}, baseline={"min_windows": 400}))
    assert outcome.engine.turbines[0].model.reference.rated_kw == pytest.approx(2000, rel=0.05)
    assert np.nanmax(outcome.windows["expected_power_kw"]) < 2200
    assert outcome.alarms == []
