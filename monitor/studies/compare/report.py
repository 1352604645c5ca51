"""A comparison's plots, and its report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from monitor.render.figures import BLUE, GREY, INK, RED, SKY, drawing, inline, new_figure
from monitor.render.html import render
from monitor.studies.compare.study import Comparison
from monitor.studies.compare.summary import second_name, summary

_WIND = "Wind speed (m/s)"
_COLOUR_QUANTILE = 0.98  # tuning: the colours span this share of the cells, so that a wild one does not pale the rest


def report(comparison: Comparison, farm: str, result: dict[str, Any]) -> str:
    """The HTML page. `result` is the comparison's summary."""
    return render("compare.html", farm=farm, evidence=evidence(comparison, result))


def evidence(comparison: Comparison, result: dict[str, Any] | None = None) -> dict[str, Any]:
    """What compare_parts.html shows. `result` is the comparison's summary, if the caller has it."""
    result = result or summary(comparison)
    with drawing:
        difference = _map(comparison) if comparison.grid.second_input else _difference(comparison)
        plots = {"difference": difference, "curves": _curves(comparison)}
    old, new = ({one.centre_ms: one for one in bins} for bins in comparison.bins)
    bins = [(centre, old.get(centre), new.get(centre)) for centre in sorted(old | new)]
    return {"result": result, "plots": plots, "second": second_name(comparison), "bins": bins}


def _difference(comparison: Comparison) -> str:
    figure, (axes, site) = new_figure(2, 5.4)
    _share_height(axes, site)
    curves = comparison.curves
    wind = comparison.grid.centres()[:, 0]
    difference, band = (comparison.on_grid(values)[:, 0] for values in (curves.difference, curves.band))
    axes.fill_between(wind, -band, band, color=GREY, alpha=0.45, lw=0, label=f"{100 * comparison.confidence:g}% band")
    for beyond, colour, label in ((difference < -band, RED, "less"), (difference > band, BLUE, "more")):
        if beyond.any():
            edge = np.clip(difference, -band, band)
            axes.fill_between(wind, edge, difference, beyond, color=colour, lw=0, label=f"significantly {label}")
    axes.plot(wind, difference, color=INK, lw=1.3, label="difference")
    axes.axhline(0, color=INK, lw=0.5)
    # The band flares where data is thin, and would flatten the rest.
    limit_kw = 1.3 * max(np.abs(curves.difference).max(), np.median(curves.band))
    axes.set(ylabel="Difference (kW)", ylim=(-limit_kw, limit_kw))
    axes.legend(loc="upper left", frameon=False, fontsize=9)
    step = comparison.grid.wind_edges[1] - comparison.grid.wind_edges[0]
    site.fill_between(wind, comparison.on_grid(comparison.hours)[:, 0] / step, color=SKY, lw=0)
    site.set(xlabel=_WIND, ylabel="Hours a year\nper m/s", ylim=(0, None))
    return inline(figure)


def _map(comparison: Comparison) -> str:
    figure, (axes,) = new_figure(1, 5.4)
    grid = comparison.grid
    curves = comparison.curves
    limit_kw = float(np.quantile(np.abs(curves.difference), _COLOUR_QUANTILE)) + 1e-6
    values = comparison.on_grid(curves.difference).T
    mesh = axes.pcolormesh(grid.wind_edges, grid.second_edges, values, cmap="RdBu", vmin=-limit_kw, vmax=limit_kw)
    figure.colorbar(mesh, label="Difference (kW)")
    centres = grid.centres()[comparison.tested]
    axes.plot(*centres[curves.differs].T, "o", color=INK, mec="white", mew=0.6, ms=4)
    name = second_name(comparison)
    axes.set(xlabel=_WIND, ylabel=name[0].upper() + name[1:], xlim=(grid.wind_edges[0], centres[:, 0].max() + 0.5))
    return inline(figure)


def _curves(comparison: Comparison) -> str:
    with_cp = any(one.cp is not None for bins in comparison.bins for one in bins)
    figure, rows = new_figure(1 + with_cp, 5.4)
    for side, bins, colour in zip((comparison.reference, comparison.subject), comparison.bins, (INK, RED), strict=True):
        wind = [one.wind_speed_ms for one in bins]
        rows[0].plot(wind, [one.power_kw for one in bins], ".-", color=colour, lw=1, ms=4, label=f" {side.label}")
        if with_cp:
            rows[1].plot(wind, [one.cp or np.nan for one in bins], ".-", color=colour, lw=1, ms=4)
    if with_cp:
        _share_height(*rows)
        rows[1].set_ylabel("Cp")
    rows[0].set_ylabel("Power (kW)")
    for text in rows[0].legend(loc="lower right", frameon=False, fontsize=9).get_texts():
        text.set_parse_math(False)  # a turbine's name is text, whatever it holds
    rows[-1].set_xlabel("Wind speed at 1.225 kg/m³ (m/s)")
    return inline(figure)


def _share_height(upper: Axes, lower: Axes) -> None:
    """Give the upper plot two thirds."""
    top, bottom = upper.get_position(), lower.get_position()
    upper.set_position((top.x0, top.y0 - 0.4 * top.height, top.width, 1.4 * top.height))
    lower.set_position((bottom.x0, bottom.y0, bottom.width, 0.6 * bottom.height))
