"""What a plot is, and the traces that it is made of. The keys are plotly.js's; the common look is in `plots.js`."""

import base64
import gzip
import html
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from monitor.engine.windows.local_time import local_ms

Trace = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three quiet ones.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY, BROWN, INK = "#9AA5AE", "#8C6D31", "#222222"
# The higher levels take twice as long, to save a tenth.
_GZIP_LEVEL = 4
# A line of fewer points shows each as a dot, or a lone point would not be seen.
_FEW_POINTS = 30
_SIGNIFICANT_DIGITS = 4


@dataclass(frozen=True)
class Plot:
    """A figure with its words. One that `is_statistics` is kept one click down."""

    name: str
    title: str
    caption: str
    traces: list[Trace]
    layout: dict[str, Any]
    is_statistics: bool = False

    @property
    def packed(self) -> str:
        """The figure's JSON, gzipped and in base64, which makes a report several times smaller."""
        figure = msgspec.json.encode({"data": self.traces, "layout": self.layout})
        return base64.b64encode(gzip.compress(figure, _GZIP_LEVEL, mtime=0)).decode()


def as_text(words: str) -> str:
    """Plotly reads HTML in its labels, so whatever a user has named goes through this."""
    return html.escape(words, quote=False)


def clock_times(time_ms: ArrayLike, zone: str) -> list[str]:
    """As the farm's clocks show them. They are text, as plotly would move a number to the browser's zone."""
    times, index = np.unique(np.asarray(time_ms, dtype=np.int64), return_inverse=True)
    if not len(times):
        return []
    return list(np.datetime_as_string(local_ms(times, zone).astype("datetime64[ms]"), unit="m")[index].tolist())


def rounded(values: ArrayLike, digits: int = 0) -> list[float]:
    """NaN becomes null in the JSON, which breaks a line."""
    return list((np.round(np.asarray(values, dtype=float), digits) + 0.0).tolist())


def decimals(values: ArrayLike) -> int:
    """How many give the largest value four digits: none for the power of a large turbine, three for a small one's."""
    largest = float(np.nanmax(np.abs(values), initial=1.0))
    return max(_SIGNIFICANT_DIGITS - len(f"{largest:.0f}"), 0)


def line(name: str, x: list[Any], y: list[float], colour: str, *, hover: str, width: float = 1.4) -> Trace:
    """`hover` is how a value reads under the pointer, such as `%{y:.0f} kW`."""
    return {
        "name": as_text(name),
        "x": x,
        "y": y,
        "mode": "lines+markers" if len(x) < _FEW_POINTS else "lines",
        "line": {"color": colour, "width": width},
        "hovertemplate": hover,
    }


def dots(name: str, x: list[Any], y: list[float], colour: str, *, hover: str, **marker: Any) -> Trace:
    """Points that no line joins."""
    style = {"color": colour, **marker}
    return {"name": as_text(name), "x": x, "y": y, "mode": "markers", "marker": style, "hovertemplate": hover}


def band(x: list[Any], low: list[float], high: list[float], colour: str) -> list[Trace]:
    """An interval around a line."""
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    return [edge | {"y": low}, edge | {"y": high, "fill": "tonexty", "fillcolor": see_through(colour, 0.2)}]


def level(y: float, colour: str) -> dict[str, Any]:
    """A fixed line across the plot, for the layout's `shapes`."""
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": {"color": colour, "width": 1}}


def see_through(colour: str, opacity: float) -> str:
    """A colour of the form `#RRGGBB`, with an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
