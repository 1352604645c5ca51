"""A replay's turbine metrics as OpenMetrics, for `promtool tsdb create-blocks-from openmetrics`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.engine.results import Results
from monitor.engine.status import TurbineStatus
from monitor.outputs import series
from monitor.outputs.evidence import Evidence
from monitor.records import HOUR_MS, MINUTE_MS, ChartPoint, Floats, Kind, groups

_FIELDS = ("time", *(field for field, _ in series.OF_WINDOW.values()))
_DAILY_OF_COMPONENTS = ("turbine_component_rise_kelvin", "turbine_component_rise_limit_kelvin", "turbine_component_hot")
_STEP_MS = 10 * MINUTE_MS


class Backfill:
    """Every series has a sample each 10 minutes, and the curves each hour. Each is stamped when it was known."""

    def __init__(self, config: Config) -> None:
        self._farm, self._width = config.farm.name, config.window.ms
        self._components = config.watched_columns
        self._fields = (*_FIELDS, *config.watched)
        self._windows: dict[str, list[Floats]] = defaultdict(list)
        self._chart: dict[str, list[ChartPoint]] = defaultdict(list)
        self._daily: dict[str, dict[tuple[str, str], list[tuple[float, float]]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def add(self, results: Results, statuses: Sequence[TurbineStatus]) -> None:
        """Called about once a day of data, which is how often lost energy, baselines and curves then change."""
        windows = results.windows
        for index, rows in groups(windows["turbine"]):
            self._windows[results.names[index]].append(
                np.column_stack([windows[field][rows] for field in self._fields])
            )
        for point in results.chart:
            self._chart[point.turbine].append(point)
        for status in statuses if len(windows) else ():
            for name, labels, value in (
                *series.books(status),
                *series.angles(status),
                *(one for one in series.components(status) if one[0] in _DAILY_OF_COMPONENTS),
                *series.curve_points(status.curves),
            ):
                self._daily[status.name][name, labels].append((windows["time"].max() + self._width, value))

    def write(self, path: Path, turbines: Sequence[Evidence]) -> None:
        tables = {name: np.concatenate(parts) for name, parts in self._windows.items()}
        start = min((table[0, 0] for table in tables.values()), default=0) // _STEP_MS * _STEP_MS
        end = max((table[-1, 0] for table in tables.values()), default=0) + self._width
        grid = np.arange(start, end + 1, _STEP_MS)
        stamps = np.array([f" {time // 1000:.0f}\n" for time in grid.tolist()], dtype=object)
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for name, text in series.HELP.items():
                family, kind = (name.removesuffix("_total"), "counter") if name.endswith("_total") else (name, "gauge")
                file.write(f"# HELP {family} {text}\n# TYPE {family} {kind}\n")
                for turbine in (one for one in turbines if one.status.name in tables):
                    own = series.turbine_labels(self._farm, turbine.status.name)
                    for labels, values in self._series(name, turbine, tables[turbine.status.name], grid):
                        known = np.isfinite(values)
                        pairs = zip(values[known].tolist(), stamps[known].tolist(), strict=True)
                        file.writelines(f"{name}{{{own}{labels}}} {value:.10g}{stamp}" for value, stamp in pairs)
            file.write("# EOF\n")

    def _series(self, name: str, turbine: Evidence, table: Floats, grid: Floats) -> Iterator[tuple[str, Floats]]:
        ends, column = table[:, 0] + self._width, dict(zip(self._fields, table.T, strict=True))
        heard = ends[np.isfinite(column["power_kw"])]
        last_seen = _held(zip(heard, heard, strict=True), grid)
        live = np.where(grid - _held(zip(ends, ends, strict=True), grid) < max(self._width, _STEP_MS), 1.0, np.nan)
        # Recorded windows are all that there is of the trailing means.
        if window := series.OF_WINDOW.get(name.replace("_trailing", "")):
            yield "", live * _held(zip(ends, column[window[0]] * window[1], strict=True), grid)
        elif name == "turbine_residual_watts":
            yield (
                "",
                live * _held(zip(ends, 1e3 * (column["power_kw"] - column["expected_power_kw"]), strict=True), grid),
            )
        elif name == "turbine_component_temperature_celsius":
            for component, own in self._components.items():
                yield f',component="{component}"', live * _held(zip(ends, column[own], strict=True), grid)
        elif field := series.OF_CHART.get(name):
            points = sorted(self._chart[turbine.status.name], key=lambda point: point.time)
            yield "", live * _held(((point.time, getattr(point, field)) for point in points), grid)
        elif name == "turbine_alarm_active":
            for kind in Kind:
                active = np.zeros(len(grid))
                for span in (span for span in turbine.alarms if span.raised.kind == kind):
                    active[(grid >= span.raised.time) & (grid < (span.cleared.time if span.cleared else math.inf))] = 1
                yield f',kind="{kind}"', active
        elif name == "turbine_last_seen_timestamp_seconds":
            yield "", last_seen / 1000
        elif name == "turbine_data_age_seconds":
            yield "", (grid - last_seen) / 1000
        hourly = np.where(grid % HOUR_MS == 0, 1.0, np.nan) if name == "turbine_curve_power_watts" else 1.0
        for (family, labels), daily in self._daily[turbine.status.name].items():
            if family == name:
                yield labels, hourly * _held(daily, grid)


def _held(points: Iterable[tuple[float, float]], grid: Floats) -> Floats:
    """At each time of the grid, the latest value so far."""
    times, values = np.array([(-math.inf, math.nan), *points]).T
    return values[np.searchsorted(np.maximum.accumulate(times), grid, side="right") - 1]
