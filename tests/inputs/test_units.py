import subprocess
import sys

import pytest

from monitor.config import Config
from monitor.config.source import UNIT_NAMES
from monitor.inputs.units import UNITS, find_unit, unit_of


@pytest.mark.parametrize(
    ("signal", "unit", "sent", "expected"),
    [
        ("power_kw", "W", 642_780, 642.78),
        ("power_kw", "MW", 2.05, 2050),
        ("power_kw", None, 7, 7),
        ("wind_speed_ms", "km/h", 36, 10),
        ("wind_speed_ms", "knots", 10, 5.14444),
        ("temperature_c", "kelvin", 283.15, 10),
        ("temperature_c", "°F", 50, 10),
        ("pressure_hpa", "Pa", 101_325, 1013.25),
        ("turbulence_intensity", "%", 12, 0.12),
        ("pitch_deg", "rad", 3.14159265, 180),
        ("rotor_rpm", "rad/s", 3.14159265, 30),
        ("wind_shear", None, 0.2, 0.2),
    ],
)
def test_conversion(signal, unit, sent, expected):
    assert unit_of(signal, unit).convert(sent) == pytest.approx(expected)


def test_the_config_accepts_exactly_the_units_that_convert():
    assert {signal: tuple(unit.name for unit in units) for signal, units in UNITS.items()} == UNIT_NAMES


def test_the_config_tidies_spellings_and_refuses_other_units():
    units = Config(units={"temperature_c": "Kelvin", "power_kw": "mw"}).units
    assert units == {"temperature_c": "K", "power_kw": "MW"}
    with pytest.raises(ValueError, match="kW, W, MW"):
        Config(units={"power_kw": "kVA"})
    assert find_unit("power_kw", "kVA") is None


def test_it_imports_without_pandas():
    code = "import sys, monitor.inputs.units; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
