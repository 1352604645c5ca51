"""The page of a study of weekly curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from monitor.records import Floats, groups
from monitor.render.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    date_axis,
    days,
    drawing,
    inline,
    new_figure,
)
from monitor.render.html import render
from monitor.studies.curves.findings import WEEK_MS
from monitor.studies.curves.study import CurvesStudy

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, "#8C6D31")
_MOST_PANELS = 4  # tuning: components that a figure has room for
_WIND = "Wind speed (m/s)"


def curves_page(study: CurvesStudy, summary: Mapping[str, Any]) -> str:
    """The report, as HTML."""
    with drawing:
        plots = {
            "energy": _energy(study),
            "curves": _curves(study),
            "curvature": _curvature(study),
            "effects": _effects(study),
            "scores": _scores(study),
        }
    return render("curves.html", result=summary, plots=plots, density_corrected=study.density_corrected)


def _standing_out(study: CurvesStudy) -> list[int]:
    return [row for spell in study.findings.spells for row in spell.rows]


def _over_time(axes: Axes, study: CurvesStudy, values: Floats) -> None:
    """A line a turbine, broken at missing weeks, with rings on the weeks that stand out."""
    curves = study.curves
    marked = _standing_out(study)
    time = days(curves.start + WEEK_MS // 2)
    for index, rows in groups(curves.turbine):
        breaks = np.flatnonzero(np.diff(curves.start[rows]) > WEEK_MS) + 1
        x = np.insert(time[rows], breaks, np.nan)
        y = np.insert(values[rows], breaks, np.nan)
        axes.plot(x, y, ".-", ms=2, lw=0.9, color=_COLOURS[index] if len(curves.names) <= len(_COLOURS) else GREY)
    axes.plot(time[marked], values[marked], "o", ms=6, mfc="none", color=RED)
    date_axis(axes)


def _name_turbines(axes: Axes, study: CurvesStudy) -> None:
    if len(names := study.curves.names) <= len(_COLOURS):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.25 * (high - low))
        legend = axes.legend(axes.lines[: len(names)], names, loc="upper left", frameon=False, ncols=4, fontsize=8)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _energy(study: CurvesStudy) -> str:
    figure, (axes,) = new_figure()
    _over_time(axes, study, study.findings.energy_pct)
    _name_turbines(axes, study)
    axes.set_ylabel("Energy against expected (%)")
    return inline(figure)


def _curves(study: CurvesStudy) -> str:
    figure, (axes,) = new_figure()
    curves = study.curves
    seen = curves.hours > 0
    within = np.logical_or.accumulate(seen, axis=1) & np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    lines = [
        np.column_stack((curves.wind_ms, power))[rows] for power, rows in zip(curves.power_kw, within, strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, label="one turbine's week"))
    if marked := [lines[row] for row in _standing_out(study)]:
        axes.add_collection(LineCollection(marked, colors=RED, linewidths=0.7, label="stands out"))
    axes.plot(curves.wind_ms, study.model.mean_curve(curves.wind_ms), color=INK, lw=1.5, label="mean")
    axes.set(xlabel=_WIND, ylabel="Power (kW)")
    axes.legend(loc="upper left", frameon=False, fontsize=9)
    return inline(figure)


def _curvature(study: CurvesStudy) -> str:
    figure, (mean, parts) = new_figure(2)
    wind = study.curves.wind_ms
    mean.plot(wind, study.model.mean_curvature(wind), color=INK)
    mean.axhline(0, color=INK, lw=0.6)
    mean.set_ylabel("Mean (per m/s)")
    for number, component in enumerate(study.model.components(wind).T[:_MOST_PANELS], 1):
        parts.plot(wind, component, color=_COLOURS[number - 1], label=str(number))
    parts.set(xlabel=_WIND, ylabel="Components")
    parts.legend(frameon=False, ncols=_MOST_PANELS, fontsize=9)
    return inline(figure)


def _effects(study: CurvesStudy) -> str:
    """How the weekly curves move with each score, their level and slope included."""
    figure, (axes,) = new_figure()
    curves = study.curves
    scores = study.model.scores
    slopes = np.linalg.lstsq(scores, curves.power_kw - curves.power_kw.mean(axis=0), rcond=1e-6)[0]
    for number, effect in enumerate((slopes * scores.std(axis=0)[:, None])[:_MOST_PANELS], 1):
        axes.plot(curves.wind_ms, effect, color=_COLOURS[number - 1], label=f"component {number}")
    axes.axhline(0, color=INK, lw=0.6)
    axes.set(xlabel=_WIND, ylabel="Change in power (kW)")
    axes.legend(frameon=False, fontsize=9)
    return inline(figure)


def _scores(study: CurvesStudy) -> str:
    scores = study.model.scores.T[:_MOST_PANELS]
    figure, panels = new_figure(len(scores), max(4.4, 1.5 * len(scores)))
    for number, (axes, values) in enumerate(zip(panels, scores, strict=True), 1):
        _over_time(axes, study, values)
        axes.set_ylabel(f"Score {number}")
    _name_turbines(panels[0], study)
    return inline(figure)
