"""Curtailment, derating and frozen sensors. All the faults are injected."""

import numpy as np
import pytest

from monitor.records import iso
from tests.engine.driving import configured, run
from tests.synthetic import RATED_KW, day_ms, during, farm

HOURLY = {"window": {"minutes": 60}, "baseline": {"until": iso(day_ms(40)), "min_windows": 300}}


def cap(samples, rows, cap_kw):
    power = samples.signal("power_kw")
    power[rows] = np.minimum(power[rows], cap_kw + np.random.default_rng(0).normal(size=rows.sum()))


def pitched_farm(days, turbines=3):
    samples = farm(days=days, turbines=turbines, minutes=60)
    samples.signal("pitch_deg")[:] = 2 * np.maximum(samples.signal("wind_speed_ms") - 12, 0)
    return samples


def pitch_back(samples, rows):
    rng = np.random.default_rng(0)
    samples.signal("pitch_deg")[rows] += rng.uniform(15, 19, rows.sum())
    samples.signal("power_kw")[rows] *= rng.uniform(0.5, 0.7, rows.sum())


def windy_farm(days):
    """A third of its windows are at rated power."""
    samples = farm(days=days, minutes=60)
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    power[:] = np.minimum(1.8 * power, RATED_KW + np.random.default_rng(1).normal(0, 3, len(wind)))
    return samples


def test_a_cap_on_the_whole_farm_is_curtailment(trained):
    samples = trained.until(68)
    cap(samples, during(samples, 62, 66), 400)
    outcome = trained.run(samples)
    assert outcome.alarms == []
    lost = outcome.engine.turbine("T2").state.lost.kwh
    assert lost["curtailment"] > 10_000 > 10 * lost["derating"]


def test_a_dispatcher_who_pitches_some_turbines_back_and_stops_others_raises_nothing():
    samples = pitched_farm(46, turbines=7)
    for first_day in (10, 42):  # before there is a model, and after
        rows = during(samples, first_day, first_day + 1.5)
        pitch_back(samples, rows & (samples.turbine < 3))
        samples.signal("power_kw")[rows & (samples.turbine > 4)] = 0
    outcome = run(samples, configured(**HOURLY))
    assert outcome.alarms == []
    for name in ("T1", "T7"):
        assert outcome.flags(name, 42, 43.5).count("curtailed") > 18


def test_a_farm_that_stands_still_is_not_curtailed():
    samples = farm(days=2)
    samples.signal("power_kw")[during(samples, 0.5, 1.5)] = 0
    raised = [alarm for alarm in run(samples).alarms if alarm.state == "raised"]
    assert [(alarm.kind, alarm.cause) for alarm in raised] == [("stopped", "farm_stop")] * 3


def test_one_turbine_pitched_back_is_derating_but_not_briefly():
    samples = pitched_farm(50)
    pitch_back(samples, during(samples, 41.4, 41.5, "T2") | during(samples, 44, 46, "T2"))
    raised, cleared = run(samples, configured(**HOURLY)).one_alarm("T2", "derating")
    assert (raised.cause, raised.fired_by) == ("held_back", "held_back")
    assert day_ms(44) < raised.time < day_ms(45.5)
    assert day_ms(46) < cleared.time < day_ms(48)


def test_a_lone_turbine_at_a_plateau():
    samples = farm(days=48, turbines=1, minutes=60)
    cap(samples, during(samples, 42, 45), 400)
    raised, _ = run(samples, configured(**HOURLY)).one_alarm("T1", "derating")
    assert raised.cause == "power_limit"
    assert "kW" in raised.evidence


def test_a_rated_power_that_drops_by_three_percent():
    samples = windy_farm(62)
    cap(samples, during(samples, 42, 56, "T2"), 0.97 * RATED_KW)
    raised, cleared = run(samples, configured(**HOURLY)).one_alarm("T2", "derating")
    assert raised.cause == "rated_power"
    assert raised.time < day_ms(50) < day_ms(56) < cleared.time


def test_a_loss_of_all_power_is_not_also_a_lowered_rated_power():
    samples = windy_farm(62)
    samples.signal("power_kw")[during(samples, 42, 62, "T2")] *= 0.9
    assert run(samples, configured(**HOURLY)).events == [("T2", "underperformance", "raised")]


def test_an_anemometer_at_rest_in_a_calm_is_not_frozen():
    samples = farm(days=2)
    calm = during(samples, 0.5, 1)
    samples.signal("wind_speed_ms")[calm], samples.signal("power_kw")[calm] = 0.6, -4
    outcome = run(samples)
    assert outcome.alarms == []
    assert set(outcome.flags("T2", 0.5, 1)) == {"low_wind"}


@pytest.mark.parametrize(("waits", "fired_by"), [(False, "frozen"), (True, "still_anemometer")])
def test_an_anemometer_at_rest_in_wind_is(waits, fired_by):
    samples = farm(days=2)
    rows = during(samples, 0.5, 1.5, "T2")
    samples.signal("wind_speed_ms")[rows] = 0.6
    if waits:
        samples.signal("power_kw")[rows] = -4
    raised, _ = run(samples).one_alarm("T2", "sensor_fault")
    assert (raised.fired_by, raised.cause) == (fired_by, "anemometer")
    assert "0.6 m/s" in raised.evidence


@pytest.mark.parametrize("power_kw", [1_990, 9_000])
def test_frozen_or_impossible_power_is_the_meters(trained, power_kw):
    samples = trained.until(65)
    rows = during(samples, 62, 63, "T2")
    samples.signal("power_kw")[rows] = power_kw
    raised = trained.run(samples).alarms[0]
    assert (raised.kind, raised.cause) == ("sensor_fault", "power_meter")
    assert f"{power_kw:,}" in raised.evidence
