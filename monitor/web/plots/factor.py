"""The KL-divergence factor as a share of its threshold, marked with why each point did or did not raise an alarm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.engine.alarms.life_cycle import Span
from monitor.outputs.evidence import Evidence
from monitor.records import LATEST_MS, ChartPoint, Kind
from monitor.web.plots.figure import BLUE, GREEN, GREY, INK, PINK, RED, Plot, clock_times, dots, level, line, rounded
from monitor.web.plots.time_axis import shading, time_layout


class _Mark(NamedTuple):
    label: str
    reason: str
    colour: str
    symbol: str
    size: int


# For a point over the limit that was stored without a verdict.
_UNRECORDED = "unrecorded"
# By `ChartPoint.verdict`. The later are drawn on top.
_MARKS = {
    "in_alarm": _Mark("Alarm stands", "It stands until the power is back", RED, "circle", 4),
    _UNRECORDED: _Mark("Reason not recorded", "Stored by an earlier version", GREY, "circle", 6),
    "unconfirmed": _Mark(
        "No alarm: loss not confirmed",
        "The witnesses do not confirm<br>a loss, or it costs too little",
        INK,
        "circle-open",
        7,
    ),
    "anemometer": _Mark("No alarm: anemometer", "The wind reading moved,<br>and not the power", PINK, "diamond", 9),
    "raised": _Mark("Alarm raised", "Over the limit, and the<br>witnesses confirm a loss", RED, "triangle-up", 13),
    "cleared": _Mark("Alarm cleared", "The loss is no longer seen", GREEN, "triangle-down", 13),
}
# By `ChartPoint.chart`.
_TESTS = {
    "klf_short": "quick test for a large loss",
    "klf_long": "slow test for a small loss",
    "klf_solo": "test without neighbours",
    "klf_pitch": "test after a change of pitch",
}
_TICKS = (0, 1, 3, 10, 30, 100, 300, 1_000, 10_000)
# The axis reaches at least this share, and this much higher than the highest point.
_LEAST_TOP, _HEADROOM = 2.0, 1.1
_CAPTION = (
    "Three tests look for a loss. The line is the KL-divergence factor of the one nearest to its limit, as a multiple "
    "of that limit. Over the limit, an alarm is raised only if the witnesses (the anemometer and the neighbours) "
    "confirm a loss that costs enough; each mark says what was decided. An alarm then stands until the power is back. "
    "A point takes twelve hours of free running, so there is none in a calm, a stop or an excluded period."
)


def factor(evidence: Evidence, zone: str) -> Plot | None:
    """Each chart has its own threshold, so only a share of it gives a limit that stays in one place."""
    points = evidence.chart
    if not points:
        return None
    time = clock_times([point.time for point in points], zone)
    share = np.array([point.klf / point.threshold for point in points])
    height = _height(share)
    course = line(
        "Evidence of a loss", time, height, BLUE, hover="%{customdata:.2f} × the limit<br>%{text}<extra></extra>"
    )
    traces = [course | {"customdata": rounded(share, 2), "text": [_TESTS.get(point.chart, "") for point in points]}]

    losses = [span for span in evidence.alarms if span.raised.kind == Kind.UNDERPERFORMANCE]
    verdicts = np.array([_verdict(point, losses) for point in points])
    for verdict, mark in _MARKS.items():
        if rows := np.flatnonzero(verdicts == verdict).tolist():
            x, y = [time[row] for row in rows], [height[row] for row in rows]
            hover = f"<b>{mark.label}</b><br>{mark.reason}<extra></extra>"
            traces.append(dots(mark.label, x, y, mark.colour, hover=hover, symbol=mark.symbol, size=mark.size))
    traces += shading(evidence, zone, (Kind.UNDERPERFORMANCE, Kind.SENSOR_FAULT))

    limit, top = _height([1, np.nanmax(share, initial=_LEAST_TOP)])
    ticks = {"tickvals": _height(_TICKS), "ticktext": ["limit" if tick == 1 else f"{tick:,}" for tick in _TICKS]}
    span = [top * (1 - _HEADROOM) / 2, top * _HEADROOM]
    layout = time_layout(evidence, zone, "Multiple of the limit", range=span, fixedrange=True, **ticks)
    # A mark is told only when the pointer is on its own point.
    layout |= {"shapes": [level(limit, RED)], "hoverdistance": 4}
    return Plot("factor", "Why it did or did not alarm", _CAPTION, traces, layout, is_statistics=True)


def _verdict(point: ChartPoint, losses: list[Span]) -> str:
    """A point that was stored without one is explained by the alarms, as far as they can."""
    if point.verdict:
        return point.verdict
    if point.klf <= point.threshold:
        return ""
    for span in losses:
        if span.raised.time <= point.time < (span.cleared.time if span.cleared else LATEST_MS):
            return "raised" if point.time == span.raised.time else "in_alarm"
    return _UNRECORDED


def _height(share: ArrayLike) -> list[float]:
    """Linear near zero and logarithmic far above the limit, where a large loss takes the factor."""
    return rounded(np.arcsinh(np.maximum(share, 0)), 3)
