import numpy as np
import pytest

from monitor.studies.curves.findings import WEEK_MS, WeeklyCurves, find
from tests.synthetic import START_MS, power_curve

WIND = np.linspace(4, 12, 17)


def fleet(turbines, weeks=52):
    """Healthy curves that all swing by a tenth with the seasons."""
    turbine, week = np.divmod(np.arange(turbines * weeks), weeks)
    level = 1 + 0.1 * np.sin(2 * np.pi * week / 52) + np.random.default_rng(0).uniform(-0.017, 0.017, len(week))
    power = level[:, None] * power_curve(WIND)
    names = [f"T{index + 1}" for index in range(turbines)]
    return WeeklyCurves(names, turbine, START_MS + week * WEEK_MS, WIND, power, np.full(power.shape, 8.0))


@pytest.mark.parametrize("turbines", [1, 2, 3, 6])
def test_a_loss_stands_out_and_the_seasons_do_not(turbines):
    curves = fleet(turbines)
    assert find(curves).spells == []
    curves.power_kw[20:24] *= 0.9
    (spell,) = find(curves).spells
    assert (spell.turbine, spell.kind) == ("T1", "low")
    assert set(range(20, 24)) <= set(spell.rows) <= set(range(19, 25))
    assert spell.energy_pct == pytest.approx(-10, abs=2.5)


def test_a_turbine_that_is_always_low_stands_out_as_a_whole():
    curves = fleet(4)
    curves.power_kw[curves.turbine == 2] *= 0.94
    findings = find(curves)
    assert findings.odd_turbines == ["T3"]
    assert findings.turbine_pct["T3"] == pytest.approx(-6, abs=1)


def test_an_odd_shape_of_ordinary_energy_stands_out():
    curves = fleet(4)
    curves.power_kw[7] += 40 * (8 - WIND)
    assert [(spell.kind, spell.rows.tolist()) for spell in find(curves).spells] == [("shape", [7])]
