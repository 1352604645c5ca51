"""A turbine's plots, as images that a page can hold inline."""

from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.outputs.evidence import Evidence
from monitor.records import FLAG_NAMES, Z90, Flag, Kind
from monitor.render.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    date_axis,
    days,
    drawing,
    inline,
    new_figure,
)

_FLAG_COLOURS = {
    Flag.OK: "#8FB4CF", Flag.LOW_WIND: GREY, Flag.HIGH_WIND: GREY, Flag.STOPPED: RED, Flag.CURTAILED: GREEN,
    Flag.DERATED: ORANGE, Flag.ICING: BLUE, Flag.OUTLIER: PINK, Flag.FROZEN: INK, Flag.MAINTENANCE: "#8C6D31",
}  # fmt: skip


@cache
def _kept_figure(rows: int, height: float) -> tuple[Figure, list[Axes]]:
    figure, axes = new_figure(rows, height)
    for one in axes:
        # Left to itself, Matplotlib lays all tick labels out once more to place these.
        one.yaxis.set_label_coords(-0.115, 0.5)
        one.xaxis.set_label_coords(0.5, -0.075)
    return figure, axes


def _wiped_figure(rows: int, height: float) -> tuple[Figure, list[Axes]]:
    """Axes and ticks take a third of a plot's time to make, so every turbine is drawn on the same ones.

    Only the data and its limits are wiped: a plot must make all its other settings every time.
    """
    figure, axes = _kept_figure(rows, height)
    for one in axes:
        for artist in (*one.lines, *one.collections, *one.patches, *filter(None, [one.get_legend()])):
            artist.remove()
        one.relim()
        one.set_xlim(0, 1, auto=True)
        one.set_ylim(0, 1, auto=True)
    return figure, axes


def turbine_plots(evidence: Evidence) -> tuple[str, str | None]:
    """The power curve and the timeline."""
    return power_curve(evidence), timeline(evidence)


def power_curve(evidence: Evidence) -> str:
    """The windows by flag, under the reference and current curves with their 90% credible bands."""
    with drawing:
        figure, (axes,) = _wiped_figure(1, 4.4)
        windows, top = evidence.windows, 12.0
        for flag, colour in _FLAG_COLOURS.items():
            if (rows := windows["flag"] == flag).any():
                wind, power = windows["wind_speed_ms"][rows], windows["power_kw"][rows]
                size = 3 if flag in (Flag.OK, Flag.LOW_WIND) else 5
                axes.plot(wind, power, ".", ms=size, mew=0, color=colour, label=FLAG_NAMES[flag].replace("_", " "))
                top = max(top, float(np.nanmax(wind, initial=0)))
        if curves := evidence.status.curves:
            wind = np.linspace(0, top, 120)
            for (name, (mean, sd)), colour in zip(curves.at(wind).items(), (INK, RED), strict=True):
                axes.fill_between(wind, mean - Z90 * sd, mean + Z90 * sd, color=colour, alpha=0.25, lw=0, zorder=3)
                axes.plot(wind, mean, color=colour, lw=1.3, label=f"{name} curve", zorder=4)
        axes.set(xlabel="Wind speed (m/s)", ylabel="Power (kW)", xlim=(0, top))
        if axes.lines:
            axes.legend(loc="upper left", frameon=False, markerscale=2.5, fontsize=9)
        return inline(figure)


def timeline(evidence: Evidence) -> str | None:
    """The performance ratio, the factor against its threshold, and the tempGP residual. Alarms are shaded."""
    if not evidence.chart:
        return None
    with drawing:
        figure, (ratio, factor, residual) = _wiped_figure(3, 5.6)
        series = {
            name: np.array([getattr(point, name) for point in evidence.chart]) for name in vars(evidence.chart[0])
        }
        time, dot = days(series["time"]), "." if len(evidence.chart) < 30 else ""
        ratio.fill_between(time, 100 * series["ratio_low"], 100 * series["ratio_high"], color=BLUE, alpha=0.2, lw=0)
        ratio.plot(time, 100 * series["performance_ratio"], color=BLUE, lw=1, marker=dot)
        ratio.axhline(100, color=INK, lw=0.6)
        ratio.set_ylabel("Performance (%)")

        factor.plot(time, series["klf"], color=BLUE, lw=1, marker=dot, label="factor")
        factor.step(time, series["threshold"], color=RED, lw=1, where="post", label="threshold")
        factor.set_yscale("symlog", linthresh=2, linscale=1.5)
        top = 1.3 * max(series["klf"].max(), series["threshold"].max(), 1.5)
        ticks = [tick for tick in (0, 1, 2, 10, 100, 1000) if tick <= top]
        factor.set_yticks(ticks, [str(tick) for tick in ticks])
        factor.set(ylabel="KL factor", ylim=(0, top))
        factor.legend(loc="upper left", frameon=False, ncols=2, fontsize=9)

        windows = evidence.windows
        ok = (windows["flag"] == Flag.OK) & np.isfinite(windows["expected_power_kw"])
        when, gap = days(windows["time"][ok]), (windows["power_kw"] - windows["expected_power_kw"])[ok]
        residual.plot(when, gap, ".", ms=2, mew=0, color=GREY, label="power less expected")
        residual.plot(when, windows["temporal_residual_kw"][ok], color=BLUE, lw=0.5, label="its course")
        residual.set_ylabel("Residual (kW)")
        residual.legend(loc="upper left", frameon=False, ncols=2, markerscale=4, fontsize=9)

        start, end = min(time[0], when.min(initial=time[0])), max(time[-1], when.max(initial=0)) + 0.05
        for span in evidence.alarms:
            if span.raised.kind == Kind.UNDERPERFORMANCE:
                for axes in (ratio, factor, residual):
                    until = days(span.cleared.time) if span.cleared else end
                    axes.axvspan(float(days(span.raised.time)), float(until), color=RED, alpha=0.12, lw=0)
        residual.set_xlim(start, end)
        date_axis(residual)
        return inline(figure)
