"""The statistics of a window's samples."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.config import Config
from monitor.config.by_exception import ByException
from monitor.engine.windows.on_change import HeldValues
from monitor.records import (
    COLUMN,
    COMPONENT_RANGE_C,
    SIGNAL_RANGES,
    SIGNALS,
    Floats,
    Ints,
    Mask,
    Windows,
    all_watched,
    rearranged,
)

_WIND, _POWER = COLUMN["wind_speed_ms"], COLUMN["power_kw"]
_REQUIRED = [_WIND, _POWER]
# A window takes the worst status and the lowest limit, not their means.
_EXTREMES: dict[str, np.ufunc] = {"status": np.fmax, "power_limit_kw": np.fmin}
# Angles are averaged around the circle: these to between 0 and 360, and the relative ones to between -180 and 180.
_COMPASS_SIGNALS = ("wind_direction_deg", "nacelle_deg")
_RELATIVE_ANGLES = ("vane_deg",)
# As shares of rated power. Physics: a turbine neither draws nor overshoots by this much for minutes on end.
_LOWEST_POWER, _HIGHEST_POWER = -0.2, 1.3
# The usual number of samples is the median of this many windows. Tuning: it outvotes two odd ones.
_RATE_MEMORY = 5
# Stands in for an infinite reading, which later arithmetic would turn into NaN.
_HUGE = 1e12


def valid_ranges(rated_kw: float | None, watched: int = 0) -> tuple[Floats, Floats]:
    """The lowest and highest believable value of each signal, as in `SIGNALS`, and of so many temperatures."""
    low, high = np.array([*SIGNAL_RANGES.values(), *[COMPONENT_RANGE_C] * watched]).T
    if rated_kw:
        low[_POWER] = _LOWEST_POWER * rated_kw
        high[_POWER] = _HIGHEST_POWER * rated_kw
    return low, high


class _Spans:
    """Which samples belong to each window. Samples run along the last axis."""

    def __init__(self, starts: Ints, samples: int) -> None:
        self.starts = starts
        self.sizes = np.diff(starts, append=samples)
        self.single = len(starts) == samples

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """Recorded data has a sample a window, which `reduceat` would only copy, and slowly."""
        return values if self.single else operation.reduceat(values, self.starts, axis=-1)


@dataclass
class Aggregator:
    """Remembers how many wind and power samples recent windows had, which is how coverage is known at any rate."""

    recent_counts: Floats = field(default_factory=lambda: np.zeros((_RATE_MEMORY, len(_REQUIRED))))
    held: HeldValues = field(default_factory=HeldValues)

    def windows(
        self, time: Ints, values: Floats, config: Config, rated_kw: float | None, watched: tuple[str, ...] = ()
    ) -> Windows:
        """`time` is sorted and unique. A value outside its range is left out of the means, and ends a hold.

        Minus infinity is no reading at all: it is sent only to end a hold.
        """
        # A temperature that these samples lack may yet be held from earlier ones.
        wanted = all_watched(watched, config.watched)
        values, signals = rearranged(values, watched, wanted), (*SIGNALS, *wanted)
        width = config.window.ms
        window_start = time // width * width
        spans = _Spans(np.flatnonzero(np.diff(window_start, prepend=-1)), len(time))
        starts = window_start[spans.starts]
        low, high = valid_ranges(rated_kw, len(wanted))
        sent = np.ascontiguousarray(values.T)  # a row a signal
        valid = (sent >= low[:, None]) & (sent <= high[:, None])
        counts = spans.reduce(np.add, valid[_REQUIRED].astype(float))
        usual = self._usual_counts(counts)
        coverage = _coverage(time, valid[_REQUIRED], counts, usual, spans, width)

        if config.window.on_change:
            # Where wind and power come once a window, they are a logger's means and not changes.
            of_means = (np.maximum(counts, usual) <= 1).all(axis=0) & isinstance(config.window, ByException)
            held = self.held.weigh(time, signals, values, valid.T, np.repeat(of_means, spans.sizes), config, rated_kw)
            held_spans = _Spans(held.first_rows, len(held.values))
            held_share = held_spans.reduce(np.add, held.weights.T[_REQUIRED]).round(9)
            is_held = np.isin([SIGNALS[row] for row in _REQUIRED], config.window.on_change)
            coverage = np.where(is_held[:, None], held_share, coverage)
            columns = _statistics(signals, held.values.T, held.weights.T, held_spans, counts[_WIND])
        else:
            columns = _statistics(signals, sent, valid, spans, counts[_WIND])

        for row in _REQUIRED:
            # With no good value, keep the bad one: it is flagged, and shows what was sent.
            means = columns[SIGNALS[row]]
            highest_sent = spans.reduce(np.fmax, np.where(np.isneginf(sent[row]), np.nan, sent[row])).clip(
                -_HUGE, _HUGE
            )
            columns[SIGNALS[row]] = np.where(np.isnan(means), highest_sent, means)
        if config.farm.met_mast:  # which may yet bring the wind
            coverage[_WIND, np.isnan(columns["wind_speed_ms"])] = 1.0
        return Windows({"time": starts, "samples": spans.sizes, "coverage": coverage.min(axis=0), **columns})

    def _usual_counts(self, counts: Floats) -> Floats:
        """The median of the windows before each."""
        seen = np.concatenate((self.recent_counts.T, counts), axis=1)
        self.recent_counts = seen[:, -_RATE_MEMORY:].T.copy()
        if seen.max() <= 1:  # as in recorded data; fewer than one is never asked for
            return np.ones_like(counts)
        return np.sort(sliding_window_view(seen[:, :-1], _RATE_MEMORY, axis=1))[..., _RATE_MEMORY // 2]


def _coverage(time: Ints, valid: Mask, counts: Floats, usual: Floats, spans: _Spans, width: int) -> Floats:
    """The lesser of the share of the window that the samples span, and of the usual number of them."""
    if spans.single and usual.max() <= 1:  # where one sample is usual, it is all or nothing
        return counts.copy()
    stamps = np.where(valid, time, np.nan)
    first_to_last = spans.reduce(np.fmax, stamps) - spans.reduce(np.fmin, stamps)
    spanned_ms = first_to_last * counts / np.maximum(counts - 1, 1)
    share_spanned = np.where(counts > 1, spanned_ms / width, 1.0)
    share_of_usual = counts / np.maximum(usual, 1)
    return np.minimum(np.minimum(share_spanned, share_of_usual), 1.0)


def _statistics(
    signals: tuple[str, ...], values: Floats, weighed: Floats | Mask, spans: _Spans, wind_count: Floats
) -> dict[str, Floats]:
    """A column of windows for each signal that has any value. Values and their weights have a row a signal."""
    present = [row for row in range(len(signals)) if row in _REQUIRED or weighed[row].any()]
    names = [signals[row] for row in present]
    values = values[present]
    weights = weighed[present].astype(float)
    valid = weights > 0
    filled = np.where(valid, values, 0.0)
    totals = spans.reduce(np.add, weights)
    totals = np.where(totals == 0, np.nan, totals)

    def mean(series: Floats, row: int | slice) -> Floats:
        return spans.reduce(np.add, series * weights[row]) / totals[row]

    columns = dict(zip(names, mean(filled, slice(None)), strict=True))
    for row, name in enumerate(names):
        if name in _COMPASS_SIGNALS or name in _RELATIVE_ANGLES:
            angle = np.radians(filled[row])
            direction = np.degrees(np.arctan2(mean(np.sin(angle), row), mean(np.cos(angle), row)))
            direction = np.round(direction, 9)  # from -180 to 180
            columns[name] = direction % 360 if name in _COMPASS_SIGNALS else direction
        elif name in _EXTREMES:
            columns[name] = spans.reduce(_EXTREMES[name], np.where(valid[row], values[row], np.nan))

    deviation = filled[_WIND] - np.repeat(columns["wind_speed_ms"], spans.sizes)
    between = mean(deviation**2, _WIND)
    variance = between * wind_count / np.where(wind_count > 1, wind_count - 1, np.nan)
    if "wind_speed_std_ms" in names:
        # Samples that bring a standard deviation are summaries: their variances add to that between them.
        row = names.index("wind_speed_std_ms")
        within = mean(filled[row] ** 2, row)
        variance = np.where(np.isnan(within), variance, within + between)
    return columns | {"wind_speed_std_ms": np.sqrt(variance)}
