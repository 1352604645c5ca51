import numpy as np
import pytest

from monitor.engine.baseline import schedule
from monitor.records import DAY_MS, HOUR_MS
from tests.engine.driving import assert_same_windows, configured, run
from tests.synthetic import day_ms, delayed, during, farm

CONFIG = configured(window={"minutes": 60}, baseline={"min_windows": 300})


def spoiled(samples, day, seed):
    """Gaps, blanks, duplicates, a stop, a loss, and a turbine that is late over midnight, from `day` on."""
    rng = np.random.default_rng(seed)
    samples.signal("power_kw")[during(samples, day + 1, day + 9, "T1")] *= 0.6
    samples.signal("power_kw")[during(samples, day + 2, day + 2.7, "T3")] = 0
    samples.values[rng.random(samples.values.shape) < 0.01] = np.nan
    copies = rng.choice(3, len(samples), p=[0.03, 0.92, 0.05]) * ~during(samples, day + 5.8, day + 6.4, "T3")
    samples = samples.take(np.repeat(np.arange(len(samples)), copies))
    return delayed(samples, during(samples, day + 3.8, day + 4.2, "T2"), day + 4.2)


@pytest.fixture(scope="module")
def messy():
    samples = spoiled(farm(days=26, minutes=60, seed=1), 16, seed=1)
    whole = run(samples, CONFIG)
    assert whole.counts["fitted"] >= 3
    assert whole.counts["duplicate"]
    assert {"underperformance", "stopped", "no_data"} <= {alarm.kind for alarm in whole.alarms}
    return samples, whole


@pytest.mark.parametrize(("seed", "restart"), [(0, False), (1, True)])
def test_cuts_and_restarts_change_nothing_from_the_first_sample(messy, seed, restart):
    samples, whole = messy
    cuts = np.random.default_rng(seed).integers(len(samples), size=80)
    run(samples, CONFIG, cuts=cuts, restart=restart).assert_same(whole)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_restarts_change_nothing_in_mid_alarm(trained, seed):
    samples, rng = spoiled(trained.until(71), 61, seed), np.random.default_rng(seed)
    one_by_one = rng.integers(len(samples) - 30) + np.arange(30)
    cuts, whole = [*rng.integers(len(samples), size=30), *one_by_one], trained.run(samples)
    assert ("T1", "underperformance", "raised") in whole.events
    trained.run(samples, cuts=cuts, restart=seed > 0).assert_same(whole)


def test_cuts_change_nothing_through_refits_and_backlogs(monkeypatch):
    monkeypatch.setattr(schedule, "YEAR_DAYS", 20)
    config = configured(window={"minutes": 60}, baseline={"min_windows": 300, "refit_days": 7})
    samples = farm(days=62, minutes=60, seed=2)
    samples = samples.take(~during(samples, 0, 4.3, "T3"))
    samples = delayed(samples, during(samples, 45.5, 50.2, "T2"), 50.2)
    whole = run(samples, config)
    assert {turbine.state.baseline.state for turbine in whole.engine.turbines} == {"established"}
    assert whole.counts["fitted"] >= 12
    run(samples, config, cuts=range(0, len(samples), 61)).assert_same(whole)


@pytest.mark.parametrize("day", [62, 63, 64])
def test_an_alarm_takes_effect_at_the_next_midnight(trained, day):
    samples = trained.until(70)
    samples.signal("power_kw")[during(samples, day, 70, "T2")] *= 0.7
    whole = trained.run(samples)
    (raised,) = whole.alarms
    last = (raised.time - 1) // DAY_MS
    assert whole.of("T1", last + 1 - day_ms(0) // DAY_MS)["peers"].max() == 1
    assert max(whole.engine.turbine("T2").state.baseline.history.days) == last - 1
    trained.run(samples, cuts=range(0, len(samples), 40)).assert_same(whole)


def test_two_faults_of_one_sensor_do_not_depend_on_the_cuts(trained):
    samples = trained.until(67)
    wind = samples.signal("wind_speed_ms")
    wind[during(samples, 61, 67, "T2")] *= 1.2
    day = (trained.run(samples).alarms[0].time + HOUR_MS - day_ms(0)) / (24 * HOUR_MS)
    wind[during(samples, day, day + 0.21, "T2")] = 7.5
    cuts = np.flatnonzero(during(samples, day - 0.5, day + 0.5))
    trained.run(samples, cuts=cuts).assert_same(trained.run(samples))


def test_nothing_looks_ahead(messy):
    samples, whole = messy
    changed, day = samples.take(np.arange(len(samples))), 21.5
    changed.signal("power_kw")[during(changed, day, 99)] *= 0.3
    changed.signal("wind_speed_ms")[during(changed, day, 99)] += 2
    other = run(changed, CONFIG)
    for name in samples.names:
        assert_same_windows(other.of(name, 0, day), whole.of(name, 0, day))
    for theirs, ours in ((other.chart, whole.chart), (other.alarms, whole.alarms)):
        before = [event for event in ours if event.time <= day_ms(day)]
        assert before
        assert [event for event in theirs if event.time <= day_ms(day)] == before
    assert other.chart != whole.chart


def test_no_model_before_the_baseline_ends(trained):
    windows = trained.first.windows
    np.testing.assert_array_equal(np.isfinite(windows["expected_power_kw"]), windows["time"] >= day_ms(60))


def test_a_failed_fit_does_not_stop_the_other_turbines():
    samples = farm(days=17, turbines=2, minutes=60)
    rows = during(samples, 0, 17, "T1")
    samples.signal("wind_speed_ms")[rows] = np.random.default_rng(0).uniform(8, 8.5, rows.sum())
    outcome = run(samples, CONFIG)
    broken, sound = outcome.engine.turbines
    assert (outcome.counts["fit_failed"], outcome.counts["fitted"]) == (1, 1)
    assert (broken.model, len(outcome.of("T1"))) == (None, 17 * 24)
    assert "wind speed" in broken.state.baseline.problem
    assert sound.model
    assert {point.turbine for point in outcome.chart} == {"T2"}


@pytest.mark.parametrize("signal", ["temperature_c", "wind_direction_deg"])
def test_a_dead_optional_sensor_neither_alarms_nor_blinds(trained, signal):
    samples = trained.until(72)
    samples.signal(signal)[:] = np.nan
    samples.signal("power_kw")[during(samples, 65, 72, "T2")] *= 0.7
    outcome = trained.run(samples)
    assert np.isfinite(outcome.windows["expected_power_kw"]).all()
    assert outcome.events == [("T2", "underperformance", "raised")]


def test_wind_and_power_alone_are_enough():
    samples = farm(days=26, turbines=1, minutes=60)
    samples.values[:, 2:] = np.nan
    samples.signal("power_kw")[during(samples, 17, 26)] *= 0.6
    assert run(samples, CONFIG).events == [("T1", "underperformance", "raised")]


def test_no_power_is_expected_in_a_storm_or_a_calm(trained):
    samples = trained.until(65)
    for day, low, high in ((62, 26, 45), (63, 0, 1.8)):
        rows = during(samples, day, day + 1)
        samples.signal("wind_speed_ms")[rows] = np.random.default_rng(0).uniform(low, high, rows.sum())
        samples.signal("power_kw")[rows] = -3
    outcome = trained.run(samples)
    assert outcome.flags("T1", 62, 64) == ["high_wind"] * 24 + ["low_wind"] * 24
    assert not outcome.of("T1", 62, 64)["expected_power_kw"].any()
    assert outcome.alarms == []


def test_one_stray_window_is_an_outlier(trained):
    samples = trained.until(63)
    row = np.flatnonzero(during(samples, 62, 63, "T1"))[5]
    samples.values[row, :2] = 6, 1900
    outcome = trained.run(samples)
    assert outcome.flags("T1", 62, 63).index("outlier") == 5
    assert outcome.alarms == []
