"""The statistics of a window's samples."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.config import Config
from monitor.engine.on_change import Held
from monitor.records import COLUMN, SIGNAL_RANGES, SIGNALS, Floats, Ints, Mask, Windows

_WIND, _POWER = COLUMN["wind_speed_ms"], COLUMN["power_kw"]
_REQUIRED = [_WIND, _POWER]
_EXTREMES: dict[str, np.ufunc] = {"status": np.fmax, "power_limit_kw": np.fmin}
_RATE_MEMORY = 5
# Stands in for an infinite reading, which later arithmetic would turn into NaN.
_HUGE = 1e12


def valid_ranges(rated_kw: float | None) -> tuple[Floats, Floats]:
    """The lowest and highest believable value of each signal."""
    low, high = np.array(list(SIGNAL_RANGES.values())).T
    if rated_kw:
        low[_POWER], high[_POWER] = -0.2 * rated_kw, 1.3 * rated_kw
    return low, high


class _Spans:
    """Which samples belong to each window. Samples run along the last axis."""

    def __init__(self, starts: Ints, samples: int) -> None:
        self.starts, self.sizes = starts, np.append(starts[1:], samples) - starts
        self.single = len(starts) == samples

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """Recorded data has a sample a window, which `reduceat` would only copy, and slowly."""
        return values if self.single else operation.reduceat(values, self.starts, axis=-1)


@dataclass
class Aggregator:
    """Remembers how many samples recent windows had, which is how coverage is known at any rate."""

    recent_counts: Floats = field(default_factory=lambda: np.zeros((_RATE_MEMORY, 2)))
    held: Held = field(default_factory=Held)

    def windows(self, time: Ints, raw: Floats, config: Config, rated_kw: float | None) -> Windows:
        """`time` is sorted and unique. A value outside its range is left out of the means."""
        width = config.window.ms
        slot = time // width
        spans = _Spans(np.flatnonzero(np.append(True, slot[1:] != slot[:-1])), len(time))
        slots = slot[spans.starts] * width
        low, high = valid_ranges(rated_kw)
        sent = np.ascontiguousarray(raw.T)  # a row a signal
        valid = (sent >= low[:, None]) & (sent <= high[:, None])
        coverage = self._coverage(time, valid[_REQUIRED], spans, width)

        if config.window.on_change:
            values, weights, firsts = self.held.weigh(time, np.where(valid, sent, np.nan).T, slots, config)
            filled = _Spans(firsts, len(values))
            timed = np.isin(SIGNALS[:2], config.window.on_change)[:, None]
            coverage = np.where(timed, filled.reduce(np.add, weights.T[_REQUIRED]).round(9), coverage)
            columns = _statistics(values.T, weights.T, filled)
        else:
            columns = _statistics(sent, valid, spans)

        for row in _REQUIRED:
            # With no good value, keep the bad one: it is flagged, and shows what was sent.
            means = columns[SIGNALS[row]]
            np.copyto(means, spans.reduce(np.fmax, sent[row]).clip(-_HUGE, _HUGE), where=np.isnan(means))
        if config.farm.met_mast:  # which may yet bring the wind
            coverage[_WIND, np.isnan(columns["wind_speed_ms"])] = 1.0
        windows = Windows.blank(len(slots))
        windows["time"], windows["samples"], windows["coverage"] = slots, spans.sizes, coverage.min(axis=0)
        for name, column in columns.items():
            windows[name] = column
        return windows

    def _coverage(self, time: Ints, valid: Mask, spans: _Spans, width: int) -> Floats:
        """The lesser of the share of the window that the samples span, and of the usual number of them."""
        counts = spans.reduce(np.add, valid.astype(float))
        seen = np.concatenate((self.recent_counts.T, counts), axis=1)
        self.recent_counts = seen[:, -_RATE_MEMORY:].T.copy()
        if spans.single and seen.max() <= 1:  # where one sample is usual, it is all or nothing
            return counts
        stamps = np.where(valid, time, np.nan)
        span = spans.reduce(np.fmax, stamps) - spans.reduce(np.fmin, stamps)
        spanned = np.where(counts > 1, span * counts / np.maximum(counts - 1, 1) / width, 1.0)
        usual = np.sort(sliding_window_view(seen[:, :-1], _RATE_MEMORY, axis=1))[..., _RATE_MEMORY // 2]
        return np.minimum(np.minimum(spanned, counts / np.maximum(usual, 1)), 1.0)


def _statistics(values: Floats, weighed: Floats | Mask, spans: _Spans) -> dict[str, Floats]:
    """A column of windows for each signal that has any value. Values and their weights have a row a signal."""
    present = [row for row in range(len(SIGNALS)) if row in _REQUIRED or weighed[row].any()]
    names = [SIGNALS[row] for row in present]
    values, weights = values[present], weighed[present].astype(float)
    valid = weights > 0
    filled = np.where(valid, values, 0.0)
    totals = spans.reduce(np.add, weights)
    totals = np.where(totals == 0, np.nan, totals)

    def mean(series: Floats, row: int | slice) -> Floats:
        return spans.reduce(np.add, series * weights[row]) / totals[row]

    columns = dict(zip(names, mean(filled, slice(None)), strict=True))
    for row, name in enumerate(names):
        if name == "wind_direction_deg":
            angle = np.radians(filled[row])
            direction = np.degrees(np.arctan2(mean(np.sin(angle), row), mean(np.cos(angle), row)))
            columns[name] = np.round(direction, 9) % 360
        elif name in _EXTREMES:
            columns[name] = spans.reduce(_EXTREMES[name], np.where(valid[row], values[row], np.nan))

    between = mean((filled[_WIND] - np.repeat(columns["wind_speed_ms"], spans.sizes)) ** 2, _WIND)
    count = spans.reduce(np.add, valid[_WIND].astype(float))
    variance = between * count / np.where(count > 1, count - 1, np.nan)
    if "wind_speed_std_ms" in names:
        # Samples that bring a standard deviation are summaries: their variances add to that between them.
        row = names.index("wind_speed_std_ms")
        within = mean(filled[row] ** 2, row)
        variance = np.where(np.isnan(within), variance, within + between)
    return columns | {"wind_speed_std_ms": np.sqrt(variance)}


def derive(windows: Windows, config: Config) -> None:
    """Fill in turbulence intensity and air density (IEC 61400-12-1, annex F) where they were not sent."""
    wind = windows["wind_speed_ms"]
    intensity = windows["wind_speed_std_ms"] / np.where(wind > 0.5, wind, np.nan)
    np.copyto(windows["turbulence_intensity"], intensity, where=np.isnan(windows["turbulence_intensity"]))

    kelvin = windows["temperature_c"] + 273.15
    standard_hpa = 1013.25 * (1 - 2.25577e-5 * config.farm.elevation_m) ** 5.25588
    pascal = 100 * np.where(np.isnan(windows["pressure_hpa"]), standard_hpa, windows["pressure_hpa"])
    vapour = np.nan_to_num(windows["humidity_pct"]) / 100 * 2.05e-5 * np.exp(0.0631846 * kelvin)
    density = (pascal / 287.05 - vapour * (1 / 287.05 - 1 / 461.5)) / kelvin
    np.copyto(windows["air_density_kgm3"], density, where=np.isnan(windows["air_density_kgm3"]))
