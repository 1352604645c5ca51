"""The watched temperatures over time."""

from itertools import cycle

import numpy as np

from monitor.outputs.evidence import Evidence
from monitor.records import DAY_MS, Kind
from monitor.web.plots.figure import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Plot,
    clock_times,
    level,
    line,
    rounded,
)
from monitor.web.plots.time_axis import shading, time_layout

_COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY)
_DASHES = ("solid", "dash", "dot")
# The axis always spans this, in kelvin, so that a healthy component's ripple does not look like a fault.
_LEAST_RANGE_K = (-4, 8)


def temperature_rise(evidence: Evidence, zone: str) -> Plot | None:
    """Each component's daily rise over its healthy level."""
    shown = evidence.windows.means.time
    styles = cycle((colour, dash) for dash in _DASHES for colour in _COLOURS)
    traces, limits_k = [], []
    for component, (colour, dash) in zip(evidence.status.components if len(shown) else (), styles, strict=False):
        noon = component.days + DAY_MS // 2
        rows = (noon >= shown[0]) & (noon <= shown[-1])
        if not np.isfinite(component.rises_k[rows]).any():
            continue
        # A point for every day, so that the line breaks at one that was not judged.
        time = np.arange(noon[rows][0], noon[rows][-1] + 1, DAY_MS)
        rises_k = np.full(len(time), np.nan)
        rises_k[time.searchsorted(noon[rows])] = component.rises_k[rows]
        name = component.name.replace("_", " ").capitalize()
        trace = line(name, clock_times(time, zone), rounded(rises_k, 1), colour, hover="%{y:+.1f} K")
        traces.append(trace | {"mode": "lines+markers", "marker": {"size": 3}, "line": trace["line"] | {"dash": dash}})
        limits_k += [component.limit_k] if component.limit_k else []
    if not traces:
        return None
    caption = "How much warmer each component ran than load, weather and its neighbours explain: one point a day."
    if limits_k:
        span = " to ".join(dict.fromkeys(f"{one:.1f}" for one in (min(limits_k), max(limits_k))))
        caption += f" An alarm takes three days or more above the component's limit, at present {span} K."
    traces += shading(evidence, zone, (Kind.OVERHEATING,))
    layout = time_layout(evidence, zone, "Rise (K)", autorangeoptions={"include": _LEAST_RANGE_K})
    return Plot("heat", "Temperatures", caption, traces, layout | {"shapes": [level(0, INK)]})
