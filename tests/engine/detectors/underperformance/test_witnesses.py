"""Injected faults that take both witnesses, or the pitch, to tell apart."""

import numpy as np
import pytest

from monitor.engine.detectors.underperformance.noise import run_noise
from monitor.engine.detectors.underperformance.views import View
from monitor.engine.status import status_of
from monitor.records import DAY_MS, iso
from tests.engine.driving import configured, run
from tests.synthetic import autocorrelated, day_ms, during, farm


def hourly(baseline_days):
    return configured(window={"minutes": 60}, baseline={"until": iso(day_ms(baseline_days)), "min_windows": 300})


def test_a_small_step_of_the_anemometer_is_followed_in_silence(trained):
    samples = trained.until(89)
    samples.signal("wind_speed_ms")[during(samples, 62, 89, "T2")] *= 1.032
    outcome = trained.run(samples)
    assert outcome.alarms == []
    assert outcome.engine.turbine("T2").state.standing.wind_offset == pytest.approx(0.032, abs=0.012)


def test_a_loss_is_seen_while_the_anemometer_is_at_fault_and_each_has_its_cause(trained):
    samples = trained.until(89)
    samples.signal("wind_speed_ms")[during(samples, 62, 89, "T2")] *= 0.88
    samples.signal("power_kw")[during(samples, 70, 80, "T2")] *= 0.8
    sensor, loss, recovery = trained.run(samples).alarms
    assert (sensor.kind, sensor.cause, sensor.state) == ("sensor_fault", "anemometer", "raised")
    assert (loss.kind, loss.cause, recovery.id) == ("underperformance", "unknown", loss.id)
    assert "its own anemometer is in doubt" in loss.message
    assert day_ms(70) < loss.time < day_ms(74) < day_ms(80) < recovery.time


def test_a_loss_that_all_share_says_so(trained):
    samples = trained.until(73)
    samples.signal("power_kw")[:] *= 0.65
    assert [alarm.cause for alarm in trained.run(samples).alarms] == ["farm_wide"] * 3


def test_a_moved_pitch_is_found_with_its_small_loss_and_is_not_filtered_away():
    samples = farm(days=62, minutes=60)
    pitch = samples.signal("pitch_deg")
    pitch[:] = np.maximum(2 * (samples.signal("wind_speed_ms") - 12), 0)
    moved = during(samples, 42, 54, "T2")
    pitch[moved] += 2
    samples.signal("power_kw")[moved] *= 0.96
    outcome = run(samples, hourly(40))
    raised, cleared = outcome.one_alarm("T2", "underperformance")
    assert (raised.cause, "+2.0°" in raised.evidence) == ("pitch", True)
    assert raised.time < day_ms(49) < day_ms(54) < cleared.time < day_ms(58)
    assert any(
        point.klf > point.threshold for point in outcome.chart if (point.turbine, point.time) == ("T2", raised.time)
    )
    assert "derated" not in outcome.flags("T2", 45, 54)


@pytest.mark.parametrize(("turbines", "cause"), [(1, "unknown"), (3, "power_meter")])
def test_far_more_power_than_the_wind_can_give_is_a_sensor_fault(turbines, cause):
    samples = farm(days=48, turbines=turbines, minutes=60)
    samples.signal("wind_speed_ms")[:] *= 0.75  # so that twice the power is still in range
    samples.signal("power_kw")[:] *= 0.42
    samples.signal("power_kw")[during(samples, 32, 40, "T1")] *= 1.96
    raised, cleared = run(samples, hourly(30)).one_alarm("T1", "sensor_fault")
    assert raised.cause == cause
    assert day_ms(32) < raised.time < day_ms(36) < day_ms(40) < cleared.time < day_ms(44)


def test_a_dip_of_a_day_clears_with_its_own_cost_though_the_season_then_turns():
    samples = farm(days=70, turbines=1, minutes=60)
    samples.values[:, 2:] = np.nan
    power, dip = samples.signal("power_kw"), during(samples, 32, 33.5)
    lost_kwh = 0.6 * power[dip].sum()
    power[dip] *= 0.4
    power[during(samples, 33.5, 70)] *= 0.94
    raised, cleared = run(samples, hourly(30)).one_alarm("T1", "underperformance")
    assert cleared.time < raised.onset + 14 * DAY_MS
    assert cleared.cost.lost_kwh == pytest.approx(lost_kwh, rel=0.3)


def test_a_lone_turbine_on_wind_and_power_allows_for_its_seasons_and_says_what_it_can_see():
    samples = farm(days=620, turbines=1, minutes=60)
    samples.values[:, 2:] = np.nan
    samples.signal("wind_speed_ms")[:] *= 1 - 0.03 * np.cos(2 * np.pi * (samples.time - day_ms(0)) / (365.25 * DAY_MS))
    outcome = run(samples, hourly(365))
    summer = outcome.of("T1", 520, 580)
    assert outcome.alarms == []
    assert summer["power_kw"].sum() / summer["expected_power_kw"].sum() == pytest.approx(1, abs=0.015)
    assert 4 <= status_of(outcome.engine.turbines[0]).visible_loss_pct < 8


@pytest.mark.parametrize("wander", [0.0, 0.02])
def test_the_error_of_a_mean_is_what_a_simulation_gives(wander):
    rng = np.random.default_rng(0)
    levels = 0.03 * rng.normal(size=20_000) + wander * autocorrelated(rng, 20_000, 200)
    noise = run_noise(View(*np.broadcast_arrays(8.0, levels[:, None], 1.0, 1.0)), alone=False)
    true = np.std(levels[:19_992].reshape(-1, 24).mean(axis=1))
    # With no wander at all it errs on the safe side, by its floor.
    assert 0.9 * true < noise.error(24) < (1.15 if wander else 1.7) * true
