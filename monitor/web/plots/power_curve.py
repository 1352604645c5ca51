"""Power against wind speed: the windows by flag, under the healthy and the present curve."""

import math

import numpy as np

from monitor.outputs.evidence import Evidence
from monitor.records import Z90, Flag
from monitor.web.plots.figure import (
    BLUE,
    BROWN,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    Plot,
    Trace,
    band,
    clock_times,
    decimals,
    dots,
    line,
    rounded,
)

# A window whose readings are missing or impossible has no place on the plot.
_FLAGS = {
    Flag.OK: ("Running", "#8FB4CF"),
    Flag.LOW_WIND: ("Low wind", GREY),
    Flag.HIGH_WIND: ("Storm", GREY),
    Flag.STOPPED: ("Stopped", RED),
    Flag.CURTAILED: ("Curtailed", GREEN),
    Flag.DERATED: ("Derated", ORANGE),
    Flag.ICING: ("Iced", BLUE),
    Flag.OUTLIER: ("Outlier", PINK),
    Flag.FROZEN: ("Stuck sensor", INK),
    Flag.MAINTENANCE: ("Maintenance or excluded", BROWN),
}
_CURVES = {"reference": ("Healthy curve", INK), "current": ("Present curve", RED)}
# A browser draws this many dots of a flag without a wait.
_MOST_DOTS = 2_000
# The curves reach at least the usual rated wind speed.
_LEAST_TOP_MS, _CURVE_STEP_MS = 12.0, 0.25


def power_curve(evidence: Evidence, zone: str) -> Plot | None:
    """The curves have their 90% credible bands."""
    windows = evidence.windows
    time, wind, power, flags = (windows[name] for name in ("time", "wind_speed_ms", "power_kw", "flag"))
    drawable = np.isfinite(wind) & np.isfinite(power) & np.isin(flags, list(_FLAGS))
    if not drawable.any():
        return None
    traces, digits = [], decimals(power[drawable])
    for flag, (label, colour) in _FLAGS.items():
        if len(rows := np.flatnonzero(drawable & (flags == flag))):
            rows = rows[:: math.ceil(len(rows) / _MOST_DOTS)]
            hover = f"{label}<br>%{{y:,}} kW at %{{x:.1f}} m/s<br>%{{customdata|%Y-%m-%d %H:%M}}<extra></extra>"
            size = 3 if flag in (Flag.OK, Flag.LOW_WIND) else 4
            trace = dots(label, rounded(wind[rows], 2), rounded(power[rows], digits), colour, hover=hover, size=size)
            traces.append(trace | {"customdata": clock_times(time[rows], zone)})

    drawn, total = sum(len(trace["x"]) for trace in traces), int(windows.flags[list(_FLAGS)].sum())
    caption = "Each dot is one window."
    if drawn < total:
        caption += f" {drawn:,} of {total:,} are drawn, and those with a fault are thinned least."
    if evidence.status.curves:
        traces += _curves(evidence, top_ms=max(_LEAST_TOP_MS, float(wind[drawable].max())))
        caption += " The curves have the weather taken out, and their bands are 90% intervals."
    layout = {
        "xaxis": {"title": {"text": "Wind speed (m/s)"}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": "Power (kW)"}},
        "hovermode": "closest",
    }
    return Plot("curve", "Power curve", caption, traces, layout)


def _curves(evidence: Evidence, top_ms: float) -> list[Trace]:
    assert evidence.status.curves
    wind = np.arange(0, top_ms + _CURVE_STEP_MS, _CURVE_STEP_MS)
    x, traces = rounded(wind, 2), []
    for name, (mean, sd) in evidence.status.curves.at(wind).items():
        label, colour = _CURVES[name]
        traces += band(x, rounded(mean - Z90 * sd, 2), rounded(mean + Z90 * sd, 2), colour)
        hover = f"{label}<br>%{{y:,.1f}} kW at %{{x:.2f}} m/s<extra></extra>"
        traces.append(line(label, x, rounded(mean, 2), colour, hover=hover, width=1.6))
    return traces
