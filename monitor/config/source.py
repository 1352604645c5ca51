"""Settings that say how a farm's own names, units and codes map onto the signals."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, field_validator

from monitor.config.section import Section
from monitor.records import SIGNALS

_SPEED = ("m/s", "km/h", "mph", "knots")
SHARES_OF_RATED = ("pu", "%")
_POWER = ("kW", "W", "MW", *SHARES_OF_RATED)
_ANGLE = ("deg", "rad")
# What `units:` accepts. The conversions are in `monitor.inputs.units`, and a test keeps the two in step.
UNIT_NAMES: dict[str, tuple[str, ...]] = {
    "wind_speed_ms": _SPEED,
    "power_kw": (*_POWER, "kWh", "Wh", "MWh"),
    "wind_speed_std_ms": _SPEED,
    "wind_direction_deg": _ANGLE,
    "temperature_c": ("C", "K", "F"),
    "pressure_hpa": ("hPa", "Pa", "kPa", "bar", "inHg", "mmHg"),
    "air_density_kgm3": ("kg/m3", "g/m3"),
    "turbulence_intensity": ("ratio", "%"),
    "humidity_pct": ("%", "ratio"),
    "pitch_deg": _ANGLE,
    "power_limit_kw": _POWER,
    "rotor_rpm": ("rpm", "rad/s"),
    "nacelle_deg": _ANGLE,
    "vane_deg": _ANGLE,
}
_IN_WORDS = {
    "celsius": "c",
    "kelvin": "k",
    "fahrenheit": "f",
    "percent": "%",
    "p.u.": "pu",
    "per unit": "pu",
    "mbar": "hpa",
    "degrees": "deg",
}


class Files(Section):
    """What a recorded file cannot always show by itself."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    stamps: Literal["start", "end"] = "start"
    start_date: date | None = Field(default=None, ge=date(1990, 1, 1), lt=date(2100, 1, 1))  # of day number 1
    year: int | None = Field(default=None, ge=1990, lt=2100)  # of a file's first row, where dates have none

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is not an encoding; use a name such as cp1250") from None
        return encoding

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_many(cls, missing: Any) -> Any:
        return [missing] if isinstance(missing, str | int | float) else missing


class SourceSettings(Section):
    """The top-level keys that say how files and payloads are read."""

    columns: dict[str, str] = {}  # noqa: RUF012
    units: dict[str, str] = {}  # noqa: RUF012
    status_codes: dict[str, Literal["running", "curtailed", "icing", "stopped", "maintenance"]] = {}  # noqa: RUF012
    files: Files = Files()

    @field_validator("columns")
    @classmethod
    def _known_signals(cls, columns: dict[str, str]) -> dict[str, str]:
        known = ("time", "turbine", *SIGNALS)
        for name in columns:
            if name not in known:
                raise ValueError(f"{name!r} is not a signal; the signals are {', '.join(known)}")
        return columns

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        return {signal: _unit_name(signal, spelling) for signal, spelling in units.items()}


def _unit_name(signal: str, spelling: str) -> str:
    if signal not in UNIT_NAMES:
        raise ValueError(f"{signal!r} is not a signal with a unit; those are {', '.join(UNIT_NAMES)}")
    key = spelling.strip().lower().removeprefix("°") or "deg"
    for name in UNIT_NAMES[signal]:
        if name.lower() == _IN_WORDS.get(key, key):
            return name
    raise ValueError(f"{spelling!r} is not a unit of {signal}; use one of {', '.join(UNIT_NAMES[signal])}")
