"""The `schedules` key: stops and power caps that a turbine is meant to keep."""

import calendar
import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from monitor.config.section import Section

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
           "november", "december")  # fmt: skip
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LEAP_YEAR = 2000
_DASH = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"


def _ends(value: Any, pattern: str, example: str) -> list[str]:
    """The groups of `pattern` at both ends of a range, which is written "A to B", "A-B" or [A, B]."""
    text = " to ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if match := re.fullmatch(pattern + _DASH + pattern, text.strip()):
        return list(match.groups())
    raise ValueError(f"write a range such as {example}, not {text!r}")


def _hours(value: Any) -> tuple[int, int]:
    parts = [int(part or 0) for part in _ends(value, r"(\d{1,2})(?::([0-5]\d))?", "21:00 to 05:00")]
    start, end = 60 * parts[0] + parts[1], 60 * parts[2] + parts[3]
    if max(start, end) > 24 * 60:
        raise ValueError("a time of day lies between 00:00 and 24:00")
    if start == end:
        raise ValueError("it begins when it ends; leave the key out for the whole day")
    return start, end


def _dates(value: Any) -> tuple[int, int]:
    parts = [int(part) for part in _ends(value, r"(\d\d)-(\d\d)", "04-15 to 10-31 (month, then day)")]
    for month, day in (parts[:2], parts[2:]):
        if not (1 <= month <= len(_MONTHS) and 1 <= day <= calendar.monthrange(_LEAP_YEAR, month)[1]):
            raise ValueError(f"{month:02}-{day:02} is not a date; write the month, then the day")
    return 100 * parts[0] + parts[1], 100 * parts[2] + parts[3]


def _sector(value: Any) -> tuple[float, float]:
    start, end = map(float, _ends(value, r"(\d+(?:\.\d+)?)°?", "330 to 30 (clockwise)"))
    if max(start, end) > 360:
        raise ValueError("a direction lies between 0 and 360")
    if start == end:
        raise ValueError("it begins where it ends; leave the key out for all directions")
    return start, end


def _numbered(value: Any, names: tuple[str, ...], example: str) -> tuple[int, ...]:
    """From 1. Each item is a name, its first three letters, a number, or a range of these that may wrap around."""

    def number(word: str) -> int:
        for index, name in enumerate(names, 1):
            if word.strip().lower() in (name, name[:3], str(index), f"{index:02}"):
                return index
        raise ValueError(f"{word.strip()!r} is not known; write {example}")

    chosen: list[int] = []
    for item in value if isinstance(value, list | tuple) else str(value).split(","):
        ends = re.split(_DASH, str(item), maxsplit=1)
        first, last = number(ends[0]), number(ends[-1])
        chosen += [(first - 1 + step) % len(names) + 1 for step in range((last - first) % len(names) + 1)]
    return tuple(chosen)


def _months(value: Any) -> tuple[int, ...]:
    return _numbered(value, _MONTHS, "months such as [6, 7, 8] or apr to oct")


def _weekdays(value: Any) -> tuple[int, ...]:
    return _numbered(value, _WEEKDAYS, "days such as [sat, sun] or mon to fri")


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


class Schedule(Section):
    """It is in force when all its conditions hold. Times and dates are those of `farm.timezone`."""

    name: str = Field(default="schedule", min_length=1, max_length=128)
    turbines: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()  # none means all
    stop: bool = False
    cap_kw: float | None = Field(default=None, gt=0, le=50_000)
    hours: Annotated[tuple[int, int] | None, BeforeValidator(_hours)] = None  # in minutes of the day
    weekdays: Annotated[tuple[int, ...], BeforeValidator(_weekdays)] = ()
    months: Annotated[tuple[int, ...], BeforeValidator(_months)] = ()
    dates: Annotated[tuple[int, int] | None, BeforeValidator(_dates)] = None  # 415 is 15 April
    first_day: date | None = None
    last_day: date | None = None
    direction_deg: Annotated[tuple[float, float] | None, BeforeValidator(_sector)] = None
    wind_above_ms: float | None = Field(default=None, ge=0, le=75)
    wind_below_ms: float | None = Field(default=None, gt=0, le=75)
    temperature_above_c: float | None = Field(default=None, ge=-60, le=60)
    temperature_below_c: float | None = Field(default=None, ge=-60, le=60)

    @field_validator("*", mode="before")
    @classmethod
    def _not_blank(cls, value: Any) -> Any:
        """A condition that is left blank would widen the schedule without a word."""
        if value is None:
            raise ValueError("has no value")
        return value

    @field_serializer("hours")
    def _hours_as_written(self, hours: tuple[int, int] | None) -> str | None:
        return " to ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in hours) if hours else None

    @field_serializer("dates")
    def _dates_as_written(self, dates: tuple[int, int] | None) -> str | None:
        return " to ".join(f"{day // 100:02}-{day % 100:02}" for day in dates) if dates else None

    @model_validator(mode="after")
    def _can_apply(self) -> Self:
        if self.stop == (self.cap_kw is not None):
            raise ValueError("give either `stop: true` or a `cap_kw`")
        if self.months and self.dates:
            raise ValueError("give either `months` or `dates`")
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise ValueError("first_day must not be after last_day")
        for above, below in (("wind_above_ms", "wind_below_ms"), ("temperature_above_c", "temperature_below_c")):
            low, high = getattr(self, above), getattr(self, below)
            if low is not None and high is not None and low >= high:
                raise ValueError(f"{above} must be less than {below}")
        conditions = [key for key, value in self if key not in ("name", "turbines", "stop") and value not in (None, ())]
        if self.stop and not conditions:
            raise ValueError("a stop needs a condition, such as `hours`: without one, no stop would ever be raised")
        return self
