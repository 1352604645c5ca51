"""A commented config, drafted from recorded files."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import Any
from zoneinfo import available_timezones

import yaml

from monitor.config import Config
from monitor.config.source import MOST_WATCHED
from monitor.inputs.files import Recording, open_recording
from monitor.inputs.files.data_quality import (
    Finding,
    Survey,
    files_of,
    findings,
    likely_power_units,
    likely_units,
    survey,
    window_minutes,
)
from monitor.inputs.files.plausible import PowerTooLargeError
from monitor.inputs.files.thermometers import Thermometer, thermometers
from monitor.inputs.units import find_unit, unit_of
from monitor.records import DAY_MS, component_of, iso

_ORDER = (
    "farm",
    "turbines",
    "window",
    "baseline",
    "columns",
    "watch",
    "units",
    "files",
    "status_codes",
    "mqtt",
    "http",
)
_REMARKS = {
    "turbines": "Others are discovered. With one listed, a file that names no turbine is taken as that one.",
    "columns": "Signal: its name in the source. Live messages are read by these names too.",
    "watch": "Temperatures to watch for overheating. Your name for the part: its name in the source.",
    "units": "Signal: its unit in the source, for live messages too.",
    "mqtt": "A file says nothing of the broker: edit this before `run`.",
}


@dataclass(frozen=True)
class Entry:
    value: Any
    remark: str = ""
    active: bool = True  # otherwise it is written as a comment


@dataclass(frozen=True)
class Draft:
    text: str
    notes: list[str]


def draft(paths: Sequence[Path], given: Config) -> Draft:
    """Settings in `given` are kept. Raises `InputError` where a file is bad or ambiguous."""
    config, recording, surveys = _read(paths, given)
    offered = thermometers(recording.unread_names, given.watch)
    if not given.watch and (chosen := {one.component: one.source for one in offered if one.of_drivetrain}):
        watching = given.model_copy(update={"watch": dict(islice(chosen.items(), MOST_WATCHED))})
        config, recording, surveys = _read(paths, watching)
    watch = _watch(offered, config, surveys)
    guessed = {signal: unit for signal, unit in config.units.items() if signal not in given.units}
    farm, turbines = _ratings(surveys, given)
    if any(likely_power_units(one, files_of(one, recording), config)[:1] == ["pu"] for one in surveys):
        farm = Entry(farm.value, "power may be a share of rated: enter the nameplate's value", active=False)
        turbines = {name: {} for name in turbines}
    period = max(one.period_ms or 0 for one in surveys)
    settings: dict[str, Any] = {
        "farm": {
            "name": Entry(given.farm.name, "stands for {farm} in topics, and labels the metrics"),
            "rated_power_kw": farm,
            "timezone": _timezone(recording),
        },
        "turbines": turbines,
        "window": {"minutes": Entry(window_minutes(period), f"rows are {period / 1000:g} s apart" * bool(period))},
        "baseline": {"until": _until(surveys)},
        "columns": _columns(recording),
        "watch": watch,
        "units": _units(recording, guessed, watch),
        "files": _files(recording),
        "mqtt": {key: Entry(getattr(given.mqtt, key)) for key in ("host", "port", "topic")},
        "http": {key: Entry(getattr(given.http, key)) for key in ("host", "port")},
        "state_dir": Entry("state", "relative to this file"),
    }
    kept = given.model_dump(mode="json", exclude_unset=True)
    if "units" in kept:
        kept["units"] = {component_of(signal) or signal: unit for signal, unit in given.units.items()}
    _overlay(settings, kept)
    doubts = [f"{signal} is taken as {unit}, from its values alone." for signal, unit in guessed.items()]
    doubts += dict.fromkeys(
        f"{one.message}; {one.advice}." for one in findings(surveys, recording, config) if _is_of_reading(one)
    )
    first, last = min(one.first for one in surveys), max(one.last for one in surveys)
    lines = [_comment(f"Drafted by `turbine-monitor init` from data of {iso(first)[:10]} to {iso(last)[:10]}.")]
    lines += [_comment(f"To check: {doubt}") for doubt in doubts]
    for key in dict.fromkeys((*_ORDER, *settings)):
        if settings.get(key):
            lines += ["", *([_comment(_REMARKS[key])] if key in _REMARKS else []), *_lines({key: settings[key]})]
    return Draft("\n".join(lines) + "\n", recording.notes + [f"To check: {doubt}" for doubt in doubts])


def _is_of_reading(finding: Finding) -> bool:
    return finding.kind in ("units", "rated_power") or finding.setting in ("farm.timezone", "columns.turbine")


def _read(paths: Sequence[Path], config: Config) -> tuple[Config, Recording, list[Survey]]:
    """Where nobody states a unit and every turbine's values point to the same one, read again in that."""
    try:
        recording = open_recording(paths, config)
    except PowerTooLargeError as error:
        config = config.model_copy(update={"units": config.units | {"power_kw": error.unit}})
        recording = open_recording(paths, config)
    surveys = survey(recording, config)
    likely = [likely_units(one) for one in surveys]
    for one, units in zip(surveys, likely, strict=True):
        # A share needs a rating, and a small turbine's kW may be right: `findings` leaves those to the user.
        power = likely_power_units(one, files_of(one, recording), config)
        if power and power[0] in ("W", "MW") and "power_kw" not in config.units:
            units["power_kw"] = power[0]
    guessed = {
        signal: unit
        for signal, unit in likely[0].items()
        if find_unit(signal, unit)
        and all(other.get(signal) == unit for other in likely)
        and all(signal in mapping.assumed_units for mapping in recording.mappings)
        and not (signal == "power_kw" and config.rated_power_kw(surveys[0].name))
    }
    if not guessed:
        return config, recording, surveys
    config = config.model_copy(update={"units": config.units | guessed})
    recording = open_recording(paths, config)
    return config, recording, survey(recording, config)


def _agreed(values: Iterable[str | None]) -> str | None:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def _ratings(surveys: Sequence[Survey], given: Config) -> tuple[Entry, dict[str, Any]]:
    ratings = {one.name: rating for one in surveys if (rating := one.rating()) and rating.kw <= 50_000}
    shown = [rating.kw for rating in ratings.values() if rating.reached]
    turbines: dict[str, Any] = {one.name: {} for one in surveys}
    if not shown:
        most = max((rating.kw for rating in ratings.values()), default=2_000)
        return Entry(most, "the data never shows full power: enter the nameplate's value", active=False), turbines
    farm_kw, remark = given.farm.rated_power_kw or median_low(shown), "estimated; the nameplate's value is better"
    for name, rating in ratings.items():
        differs = rating.kw > 1.08 * farm_kw or (rating.reached and rating.kw < 0.92 * farm_kw)
        if differs and not given.farm.rated_power_kw:
            turbines[name] = {"rated_power_kw": Entry(rating.kw, remark)}
    return Entry(farm_kw, remark), turbines


def _timezone(recording: Recording) -> Entry:
    zones = {mapping.timezone for mapping in recording.mappings} - {None}
    if not zones:
        return Entry("UTC", "of stamps that carry none; those in the data all do")
    zone = _agreed(zones)
    name = zone if zone and (zone == "UTC" or zone in available_timezones()) else "UTC"
    return Entry(name, "of stamps that carry none; for local time, a name such as Europe/Paris")


def _until(surveys: Sequence[Survey]) -> Entry:
    first, last = min(one.first for one in surveys), max(one.last for one in surveys)
    until = first + min(365 * DAY_MS, (last - first) // 2) + DAY_MS - 1
    return Entry(f"{iso(until)[:10]}T00:00:00Z", "the end of a period known to be healthy, best a year", active=False)


def _columns(recording: Recording) -> dict[str, Entry]:
    """A name that is set must be in every file, so it is set only if it is. In wide tables names vary by turbine."""
    mappings, columns = recording.mappings, {}
    narrow = all(mapping.shape == "narrow" for mapping in mappings)
    for signal in dict.fromkeys(signal for mapping in mappings for signal in mapping.columns):
        if component_of(signal):
            continue
        names = [mapping.columns.get(signal) for mapping in mappings]
        if (name := _agreed(names)) and (narrow or signal in ("time", "turbine")):
            columns[signal] = Entry(name)
        else:
            columns[signal] = Entry(next(filter(None, names), ""), "recognised, and may vary", active=False)
    return columns


def _watch(offered: Sequence[Thermometer], config: Config, surveys: Sequence[Survey]) -> dict[str, Entry]:
    """Those that were read and have believable values are set. The others are left to the user."""
    watch = {component: Entry(source) for component, source in config.watch.items()}
    for component, source, _ in offered:
        if component not in config.watch:
            watch[component] = Entry(source, active=False)
        elif not any(one.temperatures(config.watched_columns[component]) for one in surveys):
            watch[component] = Entry(source, "it has no believable value", active=False)
    return watch


def _units(recording: Recording, guessed: Mapping[str, str], watch: Mapping[str, Entry]) -> dict[str, Entry]:
    """A unit that was only assumed stays a comment: setting it would silence the reader's doubts."""
    mappings, units = recording.mappings, {}
    for signal in dict.fromkeys(signal for mapping in mappings for signal in reversed(mapping.units)):
        unit = _agreed(mapping.units[signal] for mapping in mappings if signal in mapping.units)
        if component := component_of(signal):
            unit = guessed.get(signal, unit)
            if unit and unit != "C":
                remark = "guessed from the values: check it" * (signal in guessed)
                units[component] = Entry(unit, remark, active=watch[component].active)
        elif signal in guessed:
            units[signal] = Entry(guessed[signal], "guessed from the values: check it")
        elif any(signal in mapping.assumed_units for mapping in mappings):
            units[signal] = Entry(unit_of(signal, None).name, "assumed", active=False)
        elif unit:
            units[signal] = Entry(unit, active=all(mapping.shape == "narrow" for mapping in mappings))
    return units


def _files(recording: Recording) -> dict[str, Entry]:
    files = {"stamps": Entry("end", "if a stamp marks the end of its period", active=False)}
    if order := _agreed(mapping.date_order for mapping in recording.mappings if mapping.date_order):
        files["date_order"] = Entry(order)
    return files


def _overlay(settings: dict[str, Any], given: Mapping[str, Any]) -> None:
    for key, value in given.items():
        if isinstance(value, dict) and isinstance(settings.setdefault(key, {}), dict):
            _overlay(settings[key], value)
            settings[key] = settings[key] or Entry({})
        elif value is not None:
            settings[key] = Entry(value)


def _lines(settings: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for key, entry in settings.items():
        if isinstance(entry, Entry):
            line = f"{indent}{'' if entry.active else '# '}{_scalar(key)}: {_scalar(entry.value)}"
            yield f"{line}  {_comment(entry.remark)}" if entry.remark else line
        else:
            yield f"{indent}{_scalar(key)}:{'' if entry else ' {}'}"
            yield from _lines(entry, indent + "  ")


def _scalar(value: Any) -> str:
    """One line, on which a name such as 010, NO or `a: b` is still text to any YAML reader."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    plain = not isinstance(value, str) or (re.fullmatch(r"[A-Za-z][\w/]*", value) and yaml.safe_load(value) == value)
    style = None if plain else '"'
    return yaml.safe_dump([value], default_flow_style=True, default_style=style, allow_unicode=True, width=2**30)[1:-2]


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
