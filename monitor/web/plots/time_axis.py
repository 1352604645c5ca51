"""What the plots over time share: one axis, lines that break where data is missing, and shaded periods."""

import textwrap
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from monitor.outputs.evidence import Evidence, Means
from monitor.records import DAY_MS, HOUR_MS, Floats, Kind
from monitor.web.plots.figure import (
    BROWN,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Trace,
    as_text,
    clock_times,
    decimals,
    line,
    rounded,
    see_through,
)

_ALARM_COLOURS = {Kind.UNDERPERFORMANCE: RED, Kind.DERATING: ORANGE, Kind.ICING: SKY, Kind.STOPPED: INK}
_ALARM_COLOURS |= {Kind.SENSOR_FAULT: PINK, Kind.NO_DATA: GREY, Kind.HEADING_SHIFT: GREEN, Kind.OVERHEATING: BROWN}
_SHADE_OPACITY = 0.16
# Of an exclusion's label, so that the legend fits a phone.
_LABEL_CHARACTERS = 36
# Room after the last point, as a share of the axis, so that its mark shows whole.
_END_MARGIN = 0.01


def time_layout(evidence: Evidence, zone: str, y_title: str, **y_axis: Any) -> dict[str, Any]:
    """The axes of a plot over time. All of a turbine's span the same period, and zoom together."""
    return {
        "xaxis": {"type": "date", "range": clock_times(_extent(evidence), zone), "hoverformat": "%Y-%m-%d %H:%M"},
        "yaxis": {"title": {"text": as_text(y_title)}, **y_axis},
        # The shading's own axis, on which 0 to 1 is the plot's height.
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        "hovermode": "x unified",
    }


def mean_line(name: str, means: Means, values: Floats, zone: str, colour: str, *, unit: str) -> Trace:
    """One value for each step of `means`. The line breaks where no window came."""
    step = int(np.diff(means.time).min()) if len(means.time) > 1 else means.step_ms
    gaps = np.flatnonzero(np.diff(means.time) > step) + 1
    time, values = np.insert(means.time, gaps, means.time[gaps - 1] + step), np.insert(values, gaps, np.nan)
    digits = decimals(values)
    hover = f"%{{y:,.{digits}f}} {unit}"
    return line(name, clock_times(time, zone), rounded(values, digits), colour, hover=hover, width=1.1)


def averaging(means: Means) -> str:
    """A sentence on what one point of a `mean_line` is."""
    if means.of_single_windows or means.step_ms < HOUR_MS:
        return "Each point is one window."
    count, unit = (means.step_ms // DAY_MS, "day") if means.step_ms >= DAY_MS else (means.step_ms // HOUR_MS, "hour")
    return f"Each point is the mean of {f'{count} {unit}s' if count > 1 else f'one {unit}'}."


def shading(evidence: Evidence, zone: str, kinds: Collection[Kind]) -> list[Trace]:
    """The alarms of these kinds and the excluded periods, with one entry of the legend for each sort.

    A loss of performance is shaded from its raising, as its onset is only an estimate; other faults from their onset.
    """
    first, last = _extent(evidence)
    periods = defaultdict(list)
    for span in evidence.alarms:
        alarm = span.raised
        if alarm.kind in kinds:
            label = f"{alarm.kind.replace('_', ' ').capitalize()} alarm"
            start = alarm.time if alarm.kind == Kind.UNDERPERFORMANCE else min(alarm.onset, alarm.time)
            end = span.cleared.time if span.cleared else last
            periods[label, _ALARM_COLOURS.get(alarm.kind, PINK)].append((start, end))
    for period in evidence.excluded:
        label = textwrap.shorten(f"Excluded: {period.reason}", _LABEL_CHARACTERS, placeholder="…").rstrip(":")
        periods[label, BROWN].append((period.start, period.end))

    traces = []
    for (label, colour), spans in periods.items():
        if shown := [(max(start, first), min(end, last)) for start, end in spans if end > first and start < last]:
            traces.append(_shade(label, colour, shown, zone))
    return traces


def _shade(label: str, colour: str, periods: list[tuple[int, int]], zone: str) -> Trace:
    """One outline for all the periods: it runs along the plot's foot, and rises to its top for each."""
    corners = [time for start, end in sorted(periods) for time in (start, start, end, end)]
    return {
        "name": as_text(label),
        "x": clock_times(corners, zone),
        "y": [0, 1, 1, 0] * len(periods),
        "yaxis": "y2",
        "mode": "none",
        "fill": "toself",
        "fillcolor": see_through(colour, _SHADE_OPACITY),
        "hoverinfo": "skip",
    }


def _extent(evidence: Evidence) -> tuple[int, int]:
    """The first and last time on the axis, in ms."""
    times = [*evidence.windows.means.time[:1], *evidence.windows.means.time[-1:]]
    times += [point.time for point in evidence.chart[:1] + evidence.chart[-1:]]
    first, last = int(min(times)), int(max(times))
    return first, last + max(round(_END_MARGIN * (last - first)), HOUR_MS)
