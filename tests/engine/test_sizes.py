"""A turbine's size changes no flag and no alarm, and neither does the humidity that is assumed."""

from functools import cache

import numpy as np
import pytest

from monitor.engine.engine import Engine
from monitor.engine.windows import air
from monitor.records import Windows, amount_text
from monitor.studies.evaluate.faults import Fault
from tests.engine.driving import BytesStore, configured, run
from tests.synthetic import RATED_KW, day_ms, during, farm, series

QUICK = {"window": {"minutes": 30}, "baseline": {"min_windows": 600}}


@cache
def scaled(size_kw, rated):
    """With an injected stop before there is a model, and after that a stop, a cap and a loss."""
    samples = Fault("step", 0.2, "T2", day_ms(34), day_ms(46)).apply(farm(days=46, turbines=2, minutes=30), 1)
    power = samples.signal("power_kw")
    power[during(samples, 3, 4, "T1") | during(samples, 24, 25, "T1")] = 0.4
    capped = during(samples, 28, 32, "T1")
    power[capped] = np.minimum(power[capped], 400)
    power *= size_kw / RATED_KW
    return run(samples, configured(farm={"rated_power_kw": size_kw} if rated else {}, **QUICK))


@pytest.mark.parametrize("rated", [True, False])
@pytest.mark.parametrize("size_kw", [6.5, 20_000])
def test_the_same_farm_at_another_size_has_the_same_flags_and_alarms(size_kw, rated):
    usual, other = scaled(RATED_KW, rated), scaled(size_kw, rated)
    assert {"stopped", "derating", "underperformance"} <= {alarm.kind for alarm in usual.alarms}
    np.testing.assert_array_equal(other.windows["flag"], usual.windows["flag"])
    assert other.events == usual.events
    for ours, theirs in zip(other.alarms, usual.alarms, strict=True):
        assert (ours.onset, ours.time, ours.cause) == (theirs.onset, theirs.time, theirs.cause)
        assert (ours.cost.lost_kwh or 0) * RATED_KW / size_kw == pytest.approx(theirs.cost.lost_kwh or 0, rel=0.05)


def test_a_small_turbine_s_cap_is_named_with_its_decimal():
    assert any("1.3 kW" in alarm.message for alarm in scaled(6.5, True).alarms)
    assert [amount_text(kw) for kw in (2050.4, 6.54, 0.126, -0.001, 1234567)] == [
        "2,050",
        "6.5",
        "0.13",
        "0",
        "1,234,567",
    ]


def test_a_spike_or_a_code_does_not_set_an_unrated_turbine_s_size():
    power = [0.8, 0.9, 40_000, 0.7, 9_999, 9_999, 9_999, 9_999, 0.8, 0.9, 0.7, 0.8]
    samples = series(day_ms(0) + 600_000 * np.arange(12), wind_speed_ms=6 + np.arange(12) / 20, power_kw=power)
    whole = run(samples, configured(farm={}))
    assert whole.flags()[-4:] == ["ok"] * 4
    whole.assert_same(run(samples, configured(farm={}), cuts=range(1, 12), restart=True))


def test_half_the_humidity_is_assumed_where_none_is_measured():
    weather = {"temperature_c": np.full(3, 30.0), "pressure_hpa": np.full(3, 950.0), "time": np.arange(3)}
    windows = Windows(weather | {"humidity_pct": np.array([np.nan, 50, 0])})
    # By the ideal gas law, with the steam tables' 4,246 Pa of saturated vapour at 30 °C.
    moist = (95_000 - 2_123) / (287.05 * 303.15) + 2_123 / (461.5 * 303.15)
    assert air.derive_air(windows, 0).air_density_kgm3 == pytest.approx([moist, moist, 1.0917], abs=1e-4)


def test_a_model_that_learned_from_dry_air_expects_the_same_power_as_before(monkeypatch):
    samples, config = farm(days=50, turbines=1, minutes=30), configured(**QUICK)
    later = samples.take(during(samples, 22, 50))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(air, "_USUAL_HUMIDITY_PCT", 0.0)
        engine = Engine(config, BytesStore())
        engine.process(samples.take(during(samples, 0, 22)))
        engine.turbines[0].state.dry_air = type(engine.turbines[0].state).dry_air  # as state without the field opens
        engine.save()
        before = run(later, config, store=engine.store)
    after = run(later, config, store=engine.store)
    assert np.isfinite(after.windows["expected_power_kw"]).all()
    np.testing.assert_allclose(after.windows["expected_power_kw"], before.windows["expected_power_kw"], atol=1e-6)
    assert (after.of("T1", 23)["air_density_kgm3"] < before.of("T1", 23)["air_density_kgm3"] - 0.002).all()
    assert after.alarms == []
