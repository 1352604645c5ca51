"""Colours, axes and inline images, for every plot."""

import base64
import io
import threading

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from monitor.records import DAY_MS, Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY, INK = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#BBBBBB", "#222222",
)  # fmt: skip

# Matplotlib's font and text caches are not safe across threads.
drawing = threading.RLock()


def new_figure(rows: int = 1, height: float = 4.4, *, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, as a layout engine would take longer than the drawing."""
    figure = Figure(figsize=(6.4, height), dpi=130)
    figure.subplots_adjust(left=0.125, right=0.975, bottom=0.55 / height, top=1 - 0.12 / height, hspace=0.12)
    axes = list(figure.subplots(rows, sharex=share_x, squeeze=False)[:, 0])
    for one in axes:
        one.grid(color="#E8E8E8", linewidth=0.7)
        one.set_axisbelow(True)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def inline(figure: Figure) -> str:
    png = io.BytesIO()
    # The default compression takes half as long again.
    FigureCanvasAgg(figure).print_png(png, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def days(time_ms: ArrayLike) -> Floats:
    """Matplotlib counts days from the Unix epoch."""
    return np.asarray(time_ms, dtype=float) / DAY_MS


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
