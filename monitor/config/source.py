"""Settings that say how a farm's own names, units and codes map onto the signals."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.config.section import Section
from monitor.records import COMPONENT_NAME, SIGNALS, component_column, component_of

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
# Each costs a column of every sample and a model on every turbine. A large turbine has some 40 thermometers.
MOST_WATCHED = 64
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
    watch: dict[str, str] = {}  # noqa: RUF012
    units: dict[str, str] = {}  # noqa: RUF012
    status_codes: dict[str, Literal["running", "curtailed", "icing", "stopped", "maintenance"]] = {}  # noqa: RUF012
    files: Files = Files()

    @property
    def watched_columns(self) -> dict[str, str]:
        """Each watched component, with the column of its temperature in samples and windows."""
        return {component: component_column(component) for component in self.watch}

    @property
    def watched(self) -> tuple[str, ...]:
        """Those columns alone."""
        return tuple(map(component_column, self.watch))

    @property
    def signals(self) -> tuple[str, ...]:
        """The columns of the samples that are read with these settings."""
        return (*SIGNALS, *self.watched)

    @property
    def source_names(self) -> dict[str, str]:
        """What the source calls each signal and watched temperature, where the config says."""
        return self.columns | {component_column(component): name for component, name in self.watch.items()}

    def naming_key(self, signal: str) -> str:
        """The key that says what the source calls a signal or a watched temperature."""
        component = component_of(signal)
        return f"watch.{component}" if component else f"columns.{signal}"

    @model_validator(mode="before")
    @classmethod
    def _components_as_columns(cls, settings: Any) -> Any:
        """Users name a component under `units` and `window.on_change` as they do under `watch`."""
        if not (isinstance(settings, dict) and isinstance(watch := settings.get("watch"), dict)):
            return settings

        def column(name: Any) -> Any:
            watched = isinstance(name, str) and name in watch and name not in SIGNALS
            return component_column(name) if watched else name

        settings = dict(settings)
        if isinstance(units := settings.get("units"), dict):
            settings["units"] = {column(name): unit for name, unit in units.items()}
        if isinstance(window := settings.get("window"), dict) and isinstance(window.get("on_change"), list | tuple):
            settings["window"] = window | {"on_change": [column(name) for name in window["on_change"]]}
        return settings

    @field_validator("watch", mode="before")
    @classmethod
    def _has_two_names(cls, watch: Any) -> Any:
        if isinstance(watch, list | str):
            raise ValueError("give each temperature a name of your own, as in `watch: {gearbox_bearing: Gb1t_avg}`")
        return watch

    @field_validator("watch")
    @classmethod
    def _usable_names(cls, watch: dict[str, str]) -> dict[str, str]:
        if len(watch) > MOST_WATCHED:
            raise ValueError(f"{len(watch)} temperatures are too many; keep the {MOST_WATCHED} that matter most")
        for component, source in watch.items():
            if not re.fullmatch(COMPONENT_NAME, component):
                raise ValueError(
                    f"{component!r} cannot name a component: use up to 48 of a-z, 0-9 and _, beginning with a letter. "
                    "Your name comes first and the source's second, as in `gearbox_bearing: Gb1t_avg`"
                )
            if component in ("time", "turbine", *SIGNALS):
                raise ValueError(f"{component!r} is a signal; put it under `columns`, or give the part another name")
            if not source.strip():
                raise ValueError(f"{component} needs the name of its column or tag, as in `{component}: Gb1t_avg`")
        return watch

    @model_validator(mode="after")
    def _watched_once(self) -> Self:
        taken = {source: f"columns.{signal}" for signal, source in self.columns.items()}
        for component, source in self.watch.items():
            if source in taken:
                raise ValueError(f"watch.{component} and {taken[source]} both name {source!r}; remove one of them")
            taken[source] = f"watch.{component}"
        for name in self.units:
            if component_of(name) and name not in self.watched:
                raise ValueError(f"units.{name}: {component_of(name)} is not under `watch`; add it, or remove this")
        return self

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
    component = component_of(signal)
    names = UNIT_NAMES.get("temperature_c" if component else signal)
    if not names:
        raise ValueError(
            f"{signal!r} is not a signal with a unit; those are {', '.join(UNIT_NAMES)}, and the names under `watch`"
        )
    key = spelling.strip().lower().removeprefix("°") or "deg"
    for name in names:
        if name.lower() == _IN_WORDS.get(key, key):
            return name
    raise ValueError(f"{spelling!r} is not a unit of {component or signal}; use one of {', '.join(names)}")
