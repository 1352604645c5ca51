"""Units that farms send, and how each becomes its signal's own unit."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.records import HOUR_MS, Floats, Samples, component_of

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Unit:
    """In the signal's own unit, a value is `value * times / over + plus`.

    Dividing by 1000, unlike multiplying by 0.001, gives the float that the value written in kW would.
    """

    name: str
    aliases: str = ""
    times: float = 1.0
    over: float = 1.0
    plus: float = 0.0
    # After `convert`, such a value is still a share of rated power, or kWh a period: see `kw_for_one`.
    of: Literal["rating", "period"] | None = None

    def convert(self, value: Value) -> Value:
        return value * self.times / self.over + self.plus

    def kw_for_one(self, rated_kw: float | None, period_ms: float) -> float:
        """What a converted value must still be multiplied by. NaN for a share of a rating that is not known."""
        if self.of == "rating":
            return rated_kw or math.nan
        return HOUR_MS / period_ms if self.of == "period" else 1.0


_SPEED = (
    Unit("m/s", "mps ms-1 m/sec meterspersecond metrespersecond"),
    Unit("km/h", "kph km/hr", over=3.6),
    Unit("mph", "mi/h", times=0.44704),
    Unit("knots", "knot kn kt kts", times=1852, over=3600),
)
_POWER = (
    Unit("kW", "kilowatt kilowatts"),
    Unit("W", "watt watts", over=1000),
    Unit("MW", "megawatt megawatts", times=1000),
    Unit("pu", "perunit", of="rating"),
    Unit("%", "percent %rated %Pn", over=100, of="rating"),
)
_ENERGY = (Unit("kWh", of="period"), Unit("Wh", over=1000, of="period"), Unit("MWh", times=1000, of="period"))
_ANGLE = (Unit("deg", "° degree degrees"), Unit("rad", "radian radians", times=57.29577951308232))

# The signal's own unit comes first.
UNITS: dict[str, tuple[Unit, ...]] = {
    "wind_speed_ms": _SPEED,
    "power_kw": (*_POWER, *_ENERGY),
    "wind_speed_std_ms": _SPEED,
    "wind_direction_deg": _ANGLE,
    "temperature_c": (
        Unit("C", "°C celsius degreesC"),
        Unit("K", "°K kelvin", plus=-273.15),
        Unit("F", "°F fahrenheit degreesF", times=5, over=9, plus=-160 / 9),
    ),
    "pressure_hpa": (
        Unit("hPa", "mbar mb millibar"),
        Unit("Pa", "pascal", over=100),
        Unit("kPa", times=10),
        Unit("bar", times=1000),
        Unit("inHg", times=33.8639),
        Unit("mmHg", times=1.333224),
    ),
    "air_density_kgm3": (Unit("kg/m3", "kgm-3"), Unit("g/m3", over=1000)),
    "turbulence_intensity": (Unit("ratio", "fraction"), Unit("%", "percent", over=100)),
    "humidity_pct": (Unit("%", "percent %RH"), Unit("ratio", "fraction", times=100)),
    "pitch_deg": _ANGLE,
    "power_limit_kw": _POWER,
    "rotor_rpm": (Unit("rpm", "1/min r/min rev/min U/min tr/min min-1"), Unit("rad/s", times=30, over=math.pi)),
    "nacelle_deg": _ANGLE,
    "vane_deg": _ANGLE,
}


def _key(spelling: str) -> str:
    # The ordinal sign is a common stand-in for the degree sign.
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).lower()
    return re.sub(r"[\W_]", "", text.replace("°", "deg").replace("%", "pct"))


_SPELLINGS = {
    signal: {_key(spelling): unit for unit in units for spelling in (unit.name, *unit.aliases.split())}
    for signal, units in UNITS.items()
}


def units_of(signal: str) -> tuple[Unit, ...]:
    """The units that a signal or a watched temperature may come in, its own first."""
    return UNITS.get("temperature_c" if component_of(signal) else signal, ())


def find_unit(signal: str, spelling: str) -> Unit | None:
    """The unit of `signal` that is spelled so, in any case and with any punctuation."""
    return _SPELLINGS.get("temperature_c" if component_of(signal) else signal, {}).get(_key(spelling))


def is_unit(spelling: str) -> bool:
    key = _key(spelling)
    return any(key in spellings for spellings in _SPELLINGS.values())


def unit_of(signal: str, spelling: str | None) -> Unit:
    """The unit for a `units:` entry; with no entry, one that changes nothing."""
    if spelling is None:
        return next(iter(units_of(signal)), Unit(""))
    if unit := find_unit(signal, spelling):
        return unit
    raise InputError(f"units.{signal}: {spelling!r} is not a unit of this signal")


def live_unit(signal: str, turbine: str, config: Config) -> Unit:
    """The configured unit of one turbine's messages, as a plain factor. An energy is that of one window."""
    unit = unit_of(signal, config.units.get(signal))
    return replace(unit, times=unit.times * unit.kw_for_one(config.rated_power_kw(turbine), config.window.ms), of=None)


def no_rating(signal: str, turbine: str) -> str:
    """Why a share of rated power cannot be read, and the cure."""
    return (
        f"{signal} is a share of rated power, and turbine {turbine!r:.60} has no rating; "
        "set farm.rated_power_kw, or its own rated_power_kw under turbines"
    )


def as_sent(samples: Samples, signal: str, config: Config) -> Floats:
    """A signal back in the unit that the config gives for messages."""
    unit = unit_of(signal, config.units.get(signal))
    times = np.array([live_unit(signal, name, config).times for name in samples.names])[samples.turbine]
    if np.isnan(times).any():
        raise InputError(no_rating(signal, samples.names[samples.turbine[np.isnan(times).argmax()]]))
    return (samples.signal(signal) - unit.plus) * unit.over / times
