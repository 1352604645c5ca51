"""Injected changes of scale, and the real standstills that look like them."""

import numpy as np
import pytest

from monitor.engine.engine import Engine
from monitor.engine.status import status_of
from tests.engine.driving import BytesStore, configured, run
from tests.synthetic import day_ms, during, farm


def lost_kwh(outcome):
    return sum(status_of(outcome.engine.turbine("T2")).lost_kwh.values())


@pytest.mark.parametrize(("factor", "unit", "limit"), [(1000, "W", "2,600 kW"), (0.001, "MW", "4 kW")])
def test_another_unit_is_named_and_books_no_loss(trained, factor, unit, limit):
    samples = trained.until(72)
    samples.signal("power_kw")[during(samples, 63, 68, "T2")] *= factor
    outcome = trained.run(samples)
    raised = [alarm for alarm in outcome.alarms if alarm.state == "raised"][-1]
    assert {alarm.kind for alarm in outcome.alarms} == {"sensor_fault"}
    assert (raised.cause, raised.cost.lost_kwh, outcome.alarms[-1].state) == ("units", None, "cleared")
    assert "power_kw read" in raised.message
    assert limit in raised.message
    assert f"`units.power_kw: {unit}`" in raised.message
    assert raised.time < day_ms(63.5)
    assert lost_kwh(outcome) == 0
    outcome.assert_same(trained.run(samples, cuts=range(130, 560, 43), restart=True))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_farm_that_sends_another_unit_from_its_first_day_is_not_watched(factor):
    samples = farm(days=3)
    samples.signal("power_kw")[:] *= factor
    outcome = run(samples)
    assert [(alarm.state, alarm.cause) for alarm in outcome.alarms] == [("raised", "units")] * 3
    assert {status_of(turbine).watch.reason for turbine in outcome.engine.turbines} == {"units"}


def test_a_larger_turbine_has_one_alarm_until_its_rating_is_set():
    samples = farm(days=12)
    samples.signal("power_kw")[during(samples, 0, 12, "T2")] *= 1.8
    engine = Engine(configured(), BytesStore())
    [alarm] = engine.process(samples.take(during(samples, 0, 10))).alarms
    assert (alarm.turbine, alarm.kind, alarm.cause) == ("T2", "sensor_fault", "units")
    assert "2,600 kW" in alarm.message
    assert "`turbines.T2.rated_power_kw`" in alarm.message
    engine.save()
    mended = configured(turbines={"T2": {"rated_power_kw": 3600}})
    assert run(samples.take(during(samples, 10, 12)), mended, store=engine.store).events == [
        ("T2", "sensor_fault", "cleared")
    ]


@pytest.mark.parametrize(("offset_kw", "noise_kw"), [(0, 0), (-3, 1), (0, 1), (0.5, 0), (1, 0.1), (0.4, 0.2)])
def test_a_standstill_is_a_stop_whatever_little_its_meter_reads(trained, offset_kw, noise_kw):
    samples = trained.until(70)
    rows = during(samples, 63, 68, "T2")
    would_have_kwh = samples.signal("power_kw")[rows & (samples.signal("wind_speed_ms") >= 5)].sum()
    samples.signal("power_kw")[rows] = np.random.default_rng(0).normal(offset_kw, noise_kw, rows.sum())
    _, cleared = trained.run(samples).one_alarm("T2", "stopped")
    assert cleared.cost.lost_kwh == pytest.approx(would_have_kwh, rel=0.05)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_stop_amid_wrong_units_is_raised_and_cleared(trained, factor):
    samples = trained.until(70)
    samples.signal("power_kw")[during(samples, 62, 70, "T2")] *= factor
    samples.signal("power_kw")[during(samples, 65, 67, "T2")] = 0
    assert [state for _, kind, state in trained.run(samples).events if kind == "stopped"] == ["raised", "cleared"]
