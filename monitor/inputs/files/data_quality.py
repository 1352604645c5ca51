"""What recorded data is good for, turbine by turbine, and the setting that mends each fault."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.recorded import usable_windows
from monitor.engine.windows.aggregate import valid_ranges
from monitor.engine.windows.flags import idle_kw
from monitor.inputs.files import Recording
from monitor.inputs.files.power_scale import (
    LARGEST_KW,
    apparent_size_kw,
    likelier_power_units,
    shared_name,
    unit_advice,
)
from monitor.inputs.files.recording import FileMapping
from monitor.inputs.units import UNITS, unit_of, units_of
from monitor.records import (
    COLUMN,
    COMPONENT_RANGE_C,
    HOUR_MS,
    MINUTE_MS,
    Floats,
    Ints,
    Samples,
    component_of,
    groups,
    iso,
)

_REQUIRED = ("wind_speed_ms", "power_kw")
# How long a working sensor may show one value. The other signals can rightly stand still.
_FROZEN_HOURS = {"wind_speed_ms": 2, "power_kw": 2, "wind_direction_deg": 24, "temperature_c": 24}
# Enough rows for any quantile, and a bound on memory at any sampling rate.
_KEPT_ROWS = 500_000
_FEWEST = 20
# Signal: the units that its median gives away, each with the span that the median then has.
_MEDIANS: dict[str, dict[str, tuple[float, float]]] = {
    "temperature_c": {"K": (210, 335), "F": (45, 130)},
    "pressure_hpa": {"Pa": (50_000, 110_000), "kPa": (50, 110), "bar": (0.5, 1.1), "inHg": (20, 33)},
    "air_density_kgm3": {"g/m3": (600, 1_700)},
    "turbulence_intensity": {"%": (2, 100)},
    "humidity_pct": {"ratio": (0.05, 1.05)},
}
# A winding can run at 120 °C, so only a median above that gives Fahrenheit away.
_COMPONENT_MEDIANS: dict[str, tuple[float, float]] = {"K": (250, 450), "F": (125, 240)}


@dataclass(frozen=True)
class Finding:
    turbine: str
    kind: str
    message: str
    advice: str
    setting: str | None = None


@dataclass(frozen=True)
class Rating:
    kw: float
    reached: bool  # whether the wind was strong enough to show it; otherwise it is a lower bound


class Survey:
    """One turbine's rows, counted as they pass in time order."""

    def __init__(self, name: str, config: Config, stride: int) -> None:
        self.name, self._config, self._stride = name, config, stride
        self._column = {signal: index for index, signal in enumerate(config.signals)}
        self._frozen_hours = _FROZEN_HOURS | dict.fromkeys(config.watched, _FROZEN_HOURS["temperature_c"])
        self.watched = config.watched
        self.rows = self.duplicates = self.autumn_duplicates = self.first = self.last = 0
        self.steps, self.frozen = Counter[int](), Counter[str]()
        self.missing, self.outside = np.zeros((2, len(config.signals)), dtype=np.int64)
        self.usable: Floats = np.zeros(0)  # the times of windows that a baseline could learn from
        self._runs: dict[str, tuple[float, int]] = {}  # signal: its last value, and since when
        self._kept: list[Floats] = []
        self._highest_kw = 0.0

    def add(self, time: Ints, values: Floats) -> None:
        steps = np.diff(time, prepend=self.last if self.rows else time[0] - 1)
        repeats = time[steps == 0]
        self.duplicates += len(repeats)
        self.autumn_duplicates += sum(_clocks_go_back(int(hour)) for hour in np.unique(repeats // HOUR_MS))
        # Stamps wobble by milliseconds.
        steps = steps if self.rows else steps[1:]
        sizes, counts = np.unique(np.where(steps >= 500, (steps + 500) // 1000 * 1000, steps), return_counts=True)
        self.steps.update({int(size): int(count) for size, count in zip(sizes, counts, strict=True) if size})
        self.first, self.last = self.first or int(time[0]), int(time[-1])
        low, high = valid_ranges(self._config.rated_power_kw(self.name), len(self.watched))
        absent = np.isnan(values)
        self.missing += absent.sum(axis=0)
        self.outside += ((values < low) | (values > high)).sum(axis=0)
        for signal in self._frozen_hours:
            present = ~absent[:, self._column[signal]]
            if present.any():
                self._count_frozen(signal, time[present], values[present])
        self._kept.append(values[-self.rows % self._stride :: self._stride].copy())
        self.rows += len(time)

    def _count_frozen(self, signal: str, time: Ints, values: Floats) -> None:
        series = values[:, self._column[signal]]
        value, since = self._runs.get(signal, (np.nan, 0))
        began = np.maximum.accumulate(np.where(series != np.append(value, series[:-1]), time, since))
        self._runs[signal] = float(series[-1]), int(began[-1])
        stuck = time - began >= self._frozen_hours[signal] * HOUR_MS
        if signal == "wind_speed_ms":
            stuck &= series >= 0.5
        elif signal == "power_kw":
            # A stopped turbine and one at full power both hold their value.
            highest_kw = np.maximum(np.maximum.accumulate(series), self._highest_kw).clip(max=LARGEST_KW)
            self._highest_kw = float(highest_kw[-1])
            size_kw = self._config.rated_power_kw(self.name) or highest_kw
            stuck &= (series > idle_kw(1.0) * size_kw) & (values[:, COLUMN["wind_speed_ms"]] < 11)
        self.frozen[signal] += int(stuck.sum())

    def has(self, signal: str) -> bool:
        return bool(self.missing[self._column[signal]] < self.rows)

    def values(self, signal: str) -> Floats:
        return np.concatenate([part[:, self._column[signal]] for part in self._kept])

    @property
    def period_ms(self) -> int | None:
        return self.steps.most_common(1)[0][0] if self.steps else None

    @property
    def gaps(self) -> dict[int, int]:
        """Lengths and their counts. A pause shorter than a window loses none."""
        period = self.period_ms or 0
        longest = max(1.5 * period, self._config.window.ms)
        return {step - period: count for step, count in self.steps.items() if step > longest}

    def by_signal(self, counts: Ints) -> dict[str, int]:
        """Signals that the turbine never has are left out, unless required. So is status: a log marks only events."""
        return {
            signal: int(counts[column])
            for signal, column in self._column.items()
            if counts[column] and signal != "status" and (signal in _REQUIRED or self.has(signal))
        }

    def rating(self) -> Rating | None:
        wind, power = self.values("wind_speed_ms"), self.values("power_kw")
        producing = np.sort(power[np.isfinite(power) & (power > 0)])
        if len(producing) < 5:
            return None
        # Spikes are few, and stand apart from the values below them.
        near_top = producing[-max(len(producing) // 100, 3) - 1]
        level = power[(wind >= 12) & (power >= 0.85 * near_top) & (power <= 1.5 * near_top)]
        reached = len(level) >= 3
        kw = float(np.quantile(level, 0.95, method="lower") if reached else near_top)
        # Nameplates are round: 2,050 or 850.
        decade = 10 ** np.floor(np.log10(kw))
        grain = decade / (20 if kw < 5 * decade else 10)
        return Rating(float(f"{round(kw / grain) * grain:.4g}"), reached)

    def temperatures(self, signal: str) -> dict[str, float] | None:
        """Of the believable values, if there are any."""
        values, (low, high) = self.values(signal), COMPONENT_RANGE_C
        values = values[(values >= low) & (values <= high)]
        if not len(values):
            return None
        return {"median_c": round(float(np.median(values)), 1), "highest_c": round(float(values.max()), 1)}

    def summary(self) -> dict[str, Any]:
        rating = self.rating()
        return {
            "turbine": self.name,
            "from": iso(self.first),
            "to": iso(self.last),
            "rows": self.rows,
            "period_s": self.period_ms and self.period_ms / 1000,
            "gaps": sum(self.gaps.values()),
            "gap_hours": round(sum(length * count for length, count in self.gaps.items()) / HOUR_MS, 2),
            "duplicates": self.duplicates,
            "missing": self.by_signal(self.missing),
            "out_of_range": self.by_signal(self.outside),
            "frozen": dict(+self.frozen),
            "watched": {component_of(signal): self.temperatures(signal) for signal in self.watched},
            "estimated_rated_power_kw": rating.kw if rating and rating.reached else None,
            "usable_windows": len(self.usable),
            "enough_for_baseline": len(self.usable) >= self._config.baseline.min_windows,
        }


def _clocks_go_back(hour: int) -> bool:
    """Whether this is a night on which Europe or North America repeats an hour."""
    at = datetime.fromtimestamp(hour * 3_600, UTC)
    return at.weekday() == 6 and at.hour <= 3 and (10, 25) <= (at.month, at.day) <= (11, 7)


def survey(recording: Recording, config: Config) -> list[Survey]:
    stride = (recording.rows or 0) // _KEPT_ROWS + 1
    surveys: dict[str, Survey] = {}

    def counted() -> Iterator[Samples]:
        for batch in recording.batches():
            for code, rows in groups(batch.turbine):
                name = batch.names[code]
                surveys.setdefault(name, Survey(name, config, stride)).add(batch.time[rows], batch.values[rows])
            yield batch

    for name, windows in usable_windows(counted(), config).items():
        surveys[name].usable = windows["time"].copy()
    return [surveys[name] for name in sorted(surveys)]


def window_minutes(period_ms: int) -> int:
    """The shortest window, from the usual ten minutes up, that always holds a row."""
    return next((minutes for minutes in (10, 12, 15, 20, 30) if minutes * MINUTE_MS >= period_ms), 60)


def likely_units(turbine: Survey) -> dict[str, str]:
    """Signals other than power whose values, as read, look like another unit than the signal's own."""
    likely = {}
    for signal in (*UNITS, *turbine.watched):
        values = turbine.values(signal)
        values = values[np.isfinite(values)]
        if len(values) < _FEWEST:
            continue
        median = np.median(values)
        medians = _COMPONENT_MEDIANS if signal in turbine.watched else _MEDIANS.get(signal, {})
        for unit, (low, high) in medians.items():
            if low <= median <= high:
                likely[signal] = unit
        least, most = np.quantile(values, [0.002, 0.998])
        # In degrees, wind never keeps so close to north for a day, and a feathered blade stands near 90.
        if signal == "wind_direction_deg" and len(values) >= 144 and least >= -3.2 and 1 < most <= 6.3:
            likely[signal] = "rad"
        if signal == "pitch_deg" and median < 0.1 and 1.45 < most < 1.65:
            likely[signal] = "rad"
    if rating := turbine.rating():
        wind, power = turbine.values("wind_speed_ms"), turbine.values("power_kw")
        # Turbines make half their power at 7 to 10 m/s. Curtailment moves rows to stronger wind, never weaker.
        half = wind[(np.abs(power / rating.kw - 0.5) < 0.15) & np.isfinite(wind)]
        if len(half) >= 5 and (speed := np.quantile(half, 0.25)) > 13:
            likely["wind_speed_ms"] = "km/h" if speed > 20 else "knots or mph"
    return likely


def likely_power_units(turbine: Survey, files: Sequence[FileMapping], config: Config) -> list[str]:
    """The units that power may be in, the likeliest first. None if it fits the one that it was read in."""
    rating = turbine.rating()
    size_kw = apparent_size_kw(turbine.values("wind_speed_ms"), turbine.values("power_kw"))
    if rating and (rating.reached or rating.kw > LARGEST_KW):
        size_kw = rating.kw
    files = [mapping for mapping in files if "power_kw" in mapping.units]
    if not size_kw or not files:
        return []
    read_in, stated = unit_of("power_kw", files[0].units["power_kw"]), "power_kw" not in files[0].assumed_units
    period_ms = turbine.period_ms or config.window.ms
    return likelier_power_units(size_kw, read_in, config.rated_power_kw(turbine.name), period_ms, stated=stated)


def files_of(turbine: Survey, recording: Recording) -> list[FileMapping]:
    return [mapping for mapping in recording.mappings if turbine.name in mapping.turbines]


def findings(surveys: list[Survey], recording: Recording, config: Config) -> list[Finding]:
    found: list[Finding] = []
    sizes_kw = [rating.kw for one in surveys if (rating := one.rating()) and rating.reached]
    one_size = not sizes_kw or max(sizes_kw) <= 1.1 * min(sizes_kw)
    for turbine in surveys:
        files = files_of(turbine, recording)
        of_scale = list(_of_scale(turbine, files, config, one_size=one_size))
        found += of_scale
        found += _of_times(turbine, config, in_utc=any(mapping.timezone == "UTC" for mapping in files))
        found += _of_values(turbine, {_signal_of(one) for one in of_scale})
        found += _of_watched(turbine, config)
        found += _of_baseline(turbine, config)
    for name in config.turbines:
        if name not in recording.turbines:
            advice = "check its spelling under turbines"
            found.append(Finding(name, "absent", "is in the config but in no file", advice, "turbines"))
    return found


def _of_scale(turbine: Survey, files: Sequence[FileMapping], config: Config, *, one_size: bool) -> Iterator[Finding]:
    """If the turbines are of `one_size`, the farm's rating can serve them all."""
    likely = {signal: unit.split(" or ") for signal, unit in likely_units(turbine).items()}
    rating, rated_kw = turbine.rating(), config.rated_power_kw(turbine.name)
    if power_units := likely_power_units(turbine, files, config):
        likely["power_kw"] = power_units
    for signal, units in likely.items():
        if not (mapping := next((one for one in files if signal in one.units), None)):
            continue
        read_in = mapping.units[signal]
        if signal != "power_kw" and read_in != unit_of(signal, None).name:
            # Converted once too often, or from the wrong unit: the values as read do not say which is right.
            units = [unit.name for unit in units_of(signal) if unit.name != read_in]
        column = None
        if signal not in mapping.assumed_units:
            names = () if mapping.shape == "narrow" else mapping.turbines
            column = min((shared_name(mapping.columns[signal], name) for name in (None, *names)), key=len)
        others = " or ".join(unit for unit in units if unit != read_in)
        message = f"{signal} is read in {read_in} but {'may be' if read_in in units else 'looks like'} {others}"
        advice = unit_advice(signal, units, config, column)
        if signal == "power_kw" and rated_kw:
            advice += "; or correct rated_power_kw"
        yield Finding(turbine.name, "units", message, advice, f"units.{component_of(signal) or signal}")
    if not rating or not rated_kw or "power_kw" in likely:
        return
    if rating.kw > 1.1 * rated_kw or (rating.reached and rating.kw < 0.85 * rated_kw):
        own = config.turbines.get(turbine.name)
        has_its_own = (own and own.rated_power_kw) or not one_size
        setting = f"turbines.{turbine.name}.rated_power_kw" if has_its_own else "farm.rated_power_kw"
        message = f"power reaches about {rating.kw:,g} kW, but rated power is {rated_kw:,g} kW"
        yield Finding(turbine.name, "rated_power", message, f"set {setting} to the nameplate's value", setting)


def _of_times(turbine: Survey, config: Config, *, in_utc: bool) -> Iterator[Finding]:
    name, period, gaps = turbine.name, turbine.period_ms or 0, turbine.gaps
    if period > config.window.ms:
        message = f"rows are {period / MINUTE_MS:g} minutes apart, and windows are {config.window.minutes} long"
        advice = f"set window.minutes to {window_minutes(period)}" if period <= HOUR_MS else "export finer rows"
        yield Finding(name, "period", message, advice, "window.minutes")
    if gaps:
        message = f"gaps: {sum(gaps.values()):,}, the longest {max(gaps) / HOUR_MS:,.1f} h"
        advice = "long ones raise no_data (alarms.no_data_minutes)"
        yield Finding(name, "gaps", message, advice, "alarms.no_data_minutes")
    if turbine.duplicates:
        message = f"rows with a duplicate time: {turbine.duplicates:,}"
        if turbine.duplicates > 0.3 * turbine.rows:
            advice = "if these are several turbines, set columns.turbine"
            yield Finding(name, "duplicates", message, advice, "columns.turbine")
        elif in_utc and turbine.autumn_duplicates:
            advice = "some are in the night when clocks go back, so the times look local; set farm.timezone"
            yield Finding(name, "duplicates", message, advice, "farm.timezone")
        else:
            yield Finding(name, "duplicates", message, "the first is used, unless only it shows a stop")


def _signal_of(finding: Finding) -> str:
    return (finding.setting or "").removeprefix("units.") if finding.kind == "units" else "power_kw"


def _of_values(turbine: Survey, misscaled: set[str]) -> Iterator[Finding]:
    """Values of a `misscaled` signal are out of range for that reason, which has its own advice."""
    outside = {name: count for name, count in turbine.by_signal(turbine.outside).items() if name not in misscaled}
    for kind, counts, advice, setting in (
        ("missing", turbine.by_signal(turbine.missing), "if a signal should be there, check columns", "columns"),
        (
            "out_of_range",
            outside,
            "they are not used; list codes for no data in files.missing",
            "files.missing",
        ),
        ("frozen", +turbine.frozen, "check the sensor, and export without filling gaps forward", None),
    ):
        if counts:
            listed = ", ".join(f"{signal} {count:,}" for signal, count in counts.items())
            yield Finding(turbine.name, kind, f"{kind.replace('_', ' ')} values: {listed}", advice, setting)


def _of_watched(turbine: Survey, config: Config) -> Iterator[Finding]:
    for component, signal in config.watched_columns.items():
        if not turbine.has(signal):
            message = f"{component} is not watched, as no row has a value of {config.watch[component]!r}"
            yield Finding(turbine.name, "watch", message, f"check watch.{component}", f"watch.{component}")


def _of_baseline(turbine: Survey, config: Config) -> Iterator[Finding]:
    name, needed = turbine.name, config.baseline.min_windows
    if len(turbine.usable) < needed:
        message = f"{len(turbine.usable):,} usable windows, and a baseline needs {needed:,}"
        advice = "give a longer record, or lower baseline.min_windows"
        yield Finding(name, "baseline", message, advice, "baseline.min_windows")
    elif config.baseline.until:
        until = config.time_ms(config.baseline.until)
        if (before := int((turbine.usable < until).sum())) < needed:
            message = f"{before:,} usable windows before baseline.until, and a baseline needs {needed:,}"
            yield Finding(name, "baseline", message, "learning goes on past it; set it later", "baseline.until")
        elif until > turbine.last:
            message = "the data ends before baseline.until, so a replay judges none of it"
            yield Finding(name, "baseline", message, "set it earlier", "baseline.until")
