import pytest

from monitor.engine.recorded import flagged_windows
from monitor.records import DAY_MS
from monitor.studies.standing_out import low_periods
from tests.engine.driving import configured
from tests.synthetic import day_ms, during, farm


def found(samples):
    return low_periods(dict(flagged_windows([samples], configured(window={"minutes": 60}))))


@pytest.mark.parametrize("turbines", [1, 2, 4])
def test_an_injected_loss_stands_out_and_health_does_not(turbines):
    samples = farm(days=120, turbines=turbines, minutes=60, seed=turbines)
    assert found(samples) == []
    samples.signal("power_kw")[during(samples, 50, 70, "T1")] *= 0.8
    [period] = found(samples)
    assert (period.turbine, period.loss) == ("T1", pytest.approx(0.2, abs=0.03))
    assert (period.start, period.end) == pytest.approx((day_ms(50), day_ms(70)), abs=2 * DAY_MS)


def test_the_others_gain_is_no_loss():
    samples = farm(days=120, turbines=3, minutes=60)
    samples.signal("power_kw")[during(samples, 50, 80) & (samples.turbine > 0)] *= 1.1
    assert found(samples) == []
