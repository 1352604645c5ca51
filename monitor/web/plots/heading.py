"""The heading against the neighbours', and the vane's angle, day by day."""

import numpy as np

from monitor.outputs.evidence import Evidence
from monitor.records import DAY_MS, Kind
from monitor.web.plots.figure import BLUE, GREY, INK, Plot, clock_times, dots, level, rounded
from monitor.web.plots.time_axis import shading, time_layout

# The axis always spans this, in degrees, so that a healthy turbine's scatter does not look like a fault.
_LEAST_RANGE_DEG = (-15, 15)


def heading(evidence: Evidence, zone: str) -> Plot | None:
    """Only the days that lie in the period of the other plots."""
    daily, shown = evidence.status.daily_angles, evidence.windows.means.time
    if not (len(daily) and len(shown)):
        return None
    traces = []
    for column, name, colour in (("vane_deg", "Vane", GREY), ("nacelle_deg", "Heading against neighbours", BLUE)):
        days = daily.take(np.isfinite(daily[column]) & (daily["time"] + DAY_MS > shown[0]))
        if len(days):
            noon = clock_times(days["time"] + DAY_MS // 2, zone)
            traces.append(dots(name, noon, rounded(days[column], 1), colour, hover="%{y:+.1f}°", size=5))
    if not traces:
        return None
    traces += shading(evidence, zone, (Kind.HEADING_SHIFT,))
    layout = time_layout(evidence, zone, "Angle (°)", autorangeoptions={"include": _LEAST_RANGE_DEG})
    caption = (
        "Each point is a day of running, for up to a year back. Zero is the turbine's own usual angle, so a step "
        "shows that something has moved, and not which level faces the wind."
    )
    return Plot("heading", "Heading and vane", caption, traces, layout | {"shapes": [level(0, INK)]})
