"""Gross faults, so that these hold however the detector is tuned."""

import numpy as np
import pytest

from monitor.engine.engine import Engine
from monitor.records import HOUR_MS, MINUTE_MS, Status
from tests.engine.driving import Outcome, configured, run
from tests.synthetic import day_ms, during, farm


def test_a_healthy_farm_raises_nothing_and_its_power_is_foreseen(trained):
    outcome = trained.run(trained.until(81))
    assert trained.first.alarms == outcome.alarms == []
    windows = outcome.windows.take(outcome.windows["flag"] == 0)
    power = windows["power_kw"]
    assert len(windows) > 0.9 * len(outcome.windows)
    assert np.std(power - windows["expected_power_kw"]) < 60
    assert 0.8 < np.mean((windows["expected_low_kw"] <= power) & (power <= windows["expected_high_kw"])) < 0.99
    assert np.median([point.performance_ratio for point in outcome.chart]) == pytest.approx(1, abs=0.02)


def test_a_stop_in_good_wind(trained):
    samples = trained.until(65)
    rows = during(samples, 62, 63, "T2")
    lost = samples.signal("power_kw")[rows].sum()
    samples.signal("power_kw")[rows] = -3
    raised, cleared = trained.run(samples).one_alarm("T2", "stopped")
    assert day_ms(62) < raised.time < day_ms(63) < cleared.time < day_ms(64)
    assert cleared.cost.lost_kwh == pytest.approx(lost, rel=0.15)


def test_a_stop_is_seen_before_there_is_a_model():
    samples = farm(days=2)
    samples.signal("power_kw")[during(samples, 0.5, 1.5, "T3")] = 0
    run(samples).one_alarm("T3", "stopped")


def test_a_frozen_anemometer(trained):
    samples = trained.until(65)
    samples.signal("wind_speed_ms")[during(samples, 62, 63, "T2")] = 7.5
    outcome = trained.run(samples)
    assert outcome.one_alarm("T2", "sensor_fault")[0].fired_by == "frozen"
    assert set(outcome.flags("T2", 62.25, 63)) == {"frozen"}


def capped(trained):
    samples = trained.until(68)
    rows, power = during(samples, 62, 66, "T2"), samples.signal("power_kw")
    power[rows] = np.minimum(power[rows], 400 + np.random.default_rng(0).normal(size=rows.sum()))
    return samples, rows


def test_a_derating(trained):
    outcome = trained.run(capped(trained)[0])
    raised, cleared = outcome.one_alarm("T2", "derating")
    assert day_ms(62) < raised.time < day_ms(64)
    assert cleared.time > day_ms(66)
    assert "derated" in outcome.flags("T2", 62, 66)


@pytest.mark.parametrize(("signal", "value"), [("status", Status.CURTAILED), ("power_limit_kw", 400)])
def test_commanded_curtailment_raises_nothing(trained, signal, value):
    samples, rows = capped(trained)
    samples.signal(signal)[rows] = value
    outcome = trained.run(samples)
    assert outcome.alarms == []
    lost = outcome.engine.turbine("T2").state.lost.kwh
    assert lost["curtailment"] > 10_000 > lost["derating"] == 0


def test_icing(trained):
    samples = trained.until(66)
    samples.signal("temperature_c")[during(samples, 62, 64)] = -3
    samples.signal("power_kw")[during(samples, 62, 64, "T2")] *= 0.4
    outcome = trained.run(samples)
    raised, cleared = outcome.one_alarm("T2", "icing")
    assert day_ms(62) < raised.time < day_ms(63)
    assert day_ms(64) < cleared.time < day_ms(65)
    assert "icing" in outcome.flags("T2", 62, 64)


def test_a_loss(trained):
    samples = trained.until(85)
    samples.signal("power_kw")[during(samples, 63, 73, "T2")] *= 0.75
    outcome = trained.run(samples)
    raised, cleared = outcome.one_alarm("T2", "underperformance")
    assert day_ms(63) < raised.time < day_ms(70)
    assert cleared.time > day_ms(73)
    assert abs(raised.onset - day_ms(63)) < 48 * HOUR_MS
    assert cleared.cost.loss_pct == pytest.approx(25, abs=6)
    assert any(p.klf > p.threshold for p in outcome.chart if (p.turbine, p.time) == ("T2", raised.time))


def test_a_loss_across_the_whole_farm_does_not_cancel_out(trained):
    samples = trained.until(73)
    samples.signal("power_kw")[:] *= 0.65
    assert sorted(trained.run(samples).events) == [(name, "underperformance", "raised") for name in samples.names]


@pytest.mark.parametrize(("factor", "word"), [(1.15, "high"), (0.85, "low")])
def test_an_anemometer_bias_is_not_blamed_on_the_turbine(trained, factor, word):
    samples = trained.until(85)
    samples.signal("wind_speed_ms")[during(samples, 63, 73, "T2")] *= factor
    raised, cleared = trained.run(samples).one_alarm("T2", "sensor_fault")
    assert f"{word} against its peers" in raised.message
    assert day_ms(63) < raised.time < day_ms(73) < cleared.time


@pytest.mark.parametrize("sends_blanks", [False, True])
def test_no_data_by_the_other_turbines_time(sends_blanks):
    samples = farm(days=1)
    rows = during(samples, 0.25, 0.5, "T2")
    samples.values[rows] = np.nan
    raised, cleared = run(samples if sends_blanks else samples.take(~rows)).one_alarm("T2", "no_data")
    assert abs(raised.time - day_ms(0.25) - HOUR_MS) <= 30 * MINUTE_MS
    assert 0 <= cleared.time - day_ms(0.5) <= 30 * MINUTE_MS


def test_no_data_by_the_wall_clock():
    samples, engine = farm(days=1, turbines=1), Engine(configured())
    results = [engine.process(samples.take(during(samples, 0, 0.25)))]
    assert engine.notice_silence(10 * MINUTE_MS).alarms == []
    results += [engine.notice_silence(2 * HOUR_MS), engine.notice_silence(3 * HOUR_MS)]
    assert len(results[1].alarms) == 1
    engine.save()
    engine = Engine(engine.config, engine.store)
    results += [engine.notice_silence(4 * HOUR_MS), engine.process(samples.take(during(samples, 0.5, 1)))]
    raised, _ = Outcome(engine, results).one_alarm("T1", "no_data")
    assert raised == run(samples.take(~during(samples, 0.25, 0.5))).alarms[0]


def test_a_configured_turbine_that_never_reports():
    outcome = run(farm(days=1), configured(turbines={"T9": None}))
    assert outcome.events == [("T9", "no_data", "raised")]
