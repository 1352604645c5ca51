"""The config's keys, with their defaults and limits."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from monitor.config.network import Http, Mqtt
from monitor.config.payload import Payload
from monitor.config.schedules import Schedule
from monitor.config.section import Section
from monitor.config.source import SHARES_OF_RATED, SourceSettings
from monitor.records import DAY_MS, MINUTE_MS, SIGNALS, component_of, to_ms


def _moment(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and re.fullmatch(r"[+-]?[\d.]+", value)):
        raise ValueError("write a date, such as 2015-01-01 or 2015-01-01T00:00:00Z")
    if isinstance(value, date) and not isinstance(value, datetime):
        return value.isoformat()
    return value


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as UTC or Europe/Paris") from None
    return name


Moment = Annotated[datetime, BeforeValidator(_moment)]
RatedPower = Annotated[float, Field(gt=0, le=50_000)]


class Farm(Section):
    name: str = Field(default="farm", min_length=1, max_length=128)
    rated_power_kw: RatedPower | None = None
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    cut_in_ms: float = Field(default=3.0, ge=1, le=6)
    cut_out_ms: float = Field(default=25.0, ge=15, le=40)
    elevation_m: float = Field(default=0.0, ge=-500, le=5_000)
    met_mast: str | None = None
    price_per_mwh: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    currency: str = Field(default="", max_length=16)
    power_curve: Path | None = None
    power_curve_density_kgm3: float = Field(default=1.225, ge=0.6, le=1.7)


class Turbine(Section):
    rated_power_kw: RatedPower | None = None


class Window(Section):
    minutes: int = Field(default=10, ge=1, le=60)
    lateness_s: float = Field(default=120.0, ge=0, le=86_400)
    horizon_days: float = Field(default=7.0, ge=0, le=31)
    min_coverage: float = Field(default=0.5, ge=0, le=1)
    peer_wait_minutes: float = Field(default=60.0, ge=0, le=1_440)
    on_change: tuple[str, ...] = ()
    hold_minutes: float = Field(default=1_440.0, gt=0)

    @field_validator("on_change")
    @classmethod
    def _known_signals(cls, signals: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in signals if name not in SIGNALS and not component_of(name)]:
            raise ValueError(
                f"{unknown[0]!r} is not a signal; the signals are {', '.join(SIGNALS)}, and the names under `watch`"
            )
        return signals

    @field_validator("minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if 60 % minutes:
            raise ValueError("must divide 60, so that windows align with the clock")
        return minutes

    @property
    def ms(self) -> int:
        return self.minutes * MINUTE_MS

    @property
    def horizon_ms(self) -> int:
        return round(self.horizon_days * DAY_MS)

    @property
    def hours(self) -> float:
        return self.minutes / 60


class Baseline(Section):
    until: Moment | None = None
    min_windows: int = Field(default=1_000, ge=100)
    refit_days: int = Field(default=180, ge=7)


class Alarms(Section):
    run_length_days: float = Field(default=365.0, ge=30, le=3_650)
    large_loss_pct: float = Field(default=10.0, ge=1, le=50)
    small_loss_pct: float = Field(default=4.0, ge=1, le=50)
    peers: bool = True
    no_data_minutes: float = Field(default=60.0, gt=0)
    stopped_minutes: float = Field(default=120.0, gt=0)


class Limits(Section):
    time_jump_hours: float = Field(default=24.0, ge=1)
    turbines: int = Field(default=2_000, ge=1)
    payload_bytes: int = Field(default=4_194_304, ge=64)
    nesting: int = Field(default=32, ge=2, le=200)
    name_length: int = Field(default=128, ge=1, le=1_024)


class Storage(Section):
    window_days: int = Field(default=1_100, ge=1)
    dead_letters: int = Field(default=1_000, ge=0)


class Log(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["json", "text"] = "json"


class Config(SourceSettings):
    farm: Farm = Farm()
    turbines: dict[str, Turbine] = Field(default_factory=dict)
    window: Window = Window()
    baseline: Baseline = Baseline()
    alarms: Alarms = Alarms()
    schedules: tuple[Schedule, ...] = ()
    mqtt: Mqtt = Mqtt()
    payload: Payload = Payload()
    http: Http = Http()
    limits: Limits = Limits()
    storage: Storage = Storage()
    log: Log = Log()
    state_dir: Path = Path("state")

    @field_validator("turbines", mode="before")
    @classmethod
    def _bare_names(cls, turbines: Any) -> Any:
        if isinstance(turbines, dict):
            return {name: {} if settings is None else settings for name, settings in turbines.items()}
        return turbines

    @field_validator("schedules", mode="before")
    @classmethod
    def _is_a_list(cls, schedules: Any) -> Any:
        if not isinstance(schedules, list | tuple):
            raise ValueError("expected a list: begin each schedule with a dash, as in `- name: night noise`")
        return schedules

    @model_validator(mode="after")
    def _losses_in_order(self) -> Self:
        if self.alarms.small_loss_pct > self.alarms.large_loss_pct:
            raise ValueError("alarms.small_loss_pct must not exceed alarms.large_loss_pct")
        return self

    @model_validator(mode="after")
    def _shares_have_a_rating(self) -> Self:
        rated = self.farm.rated_power_kw or any(one.rated_power_kw for one in self.turbines.values())
        for signal, unit in self.units.items():
            if signal in ("power_kw", "power_limit_kw") and unit in SHARES_OF_RATED and not rated:
                raise ValueError(f"units.{signal} is {unit}, a share of rated power; set farm.rated_power_kw")
        return self

    @model_validator(mode="after")
    def _held_are_watched(self) -> Self:
        if unknown := [name for name in self.window.on_change if name not in self.signals]:
            raise ValueError(
                f"window.on_change: {component_of(unknown[0])} is not under `watch`; add it, or remove this"
            )
        return self

    def rated_power_kw(self, turbine: str) -> float | None:
        own = self.turbines.get(turbine)
        return (own.rated_power_kw if own else None) or self.farm.rated_power_kw

    def scheduled_but_unknown(self, known: Collection[str]) -> list[str]:
        """The turbines that `schedules` names and that are not among these."""
        named = (name for schedule in self.schedules for name in schedule.turbines)
        return list(dict.fromkeys(name for name in named if name not in known))

    def time_ms(self, moment: datetime) -> int:
        """A moment that the user wrote; without an offset it is in the farm's time zone."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=ZoneInfo(self.farm.timezone))
        return to_ms(moment.astimezone(UTC))
