"""The report of an upgrade study."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from monitor.records import DAY_MS, Floats
from monitor.render.figures import BLUE, GREY, INK, ORANGE, date_axis, days, drawing, inline, new_figure
from monitor.render.html import render
from monitor.studies.upgrade.pairs import Pairs
from monitor.studies.upgrade.study import Upgrade, Uplift
from monitor.studies.upgrade.summary import summarise

_LABELS = {
    "wind_speed_ms": "Wind speed (m/s)",
    "wind_direction_deg": "Wind direction (°)",
    "air_density_kgm3": "Air density (kg/m³)",
    "wind_shear": "Wind shear",
    "turbulence_intensity": "Turbulence intensity",
    "control_power_kw": "Control power (kW)",
}
# All are tuning, for legibility.
_LEAST_WINDOWS = 10  # behind a plotted mean
_DENSITY_BINS = 72  # 5° each, for direction
_SMOOTHING_BINS = 1.2


def page(study: Upgrade) -> str:
    """The report, as HTML."""
    with drawing:
        plots = {
            "timeline": _timeline(study.uplift),
            "by_wind": _by_wind(study.uplift),
            "densities": _densities(study.pairs) if study.pairs else None,
        }
    return render("upgrade.html", result=summarise(study), labels=_LABELS, **plots)


def _excess(uplift: Uplift, keys: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
    """The keys with more than a few windows, and for each the measured and the expected mean power."""
    values, group, count = np.unique(keys[rows], return_inverse=True, return_counts=True)
    made, expected = (
        np.bincount(group, power[rows]) / count for power in (uplift.data.turbine["power_kw"], uplift.step.expected)
    )
    shown = (count >= _LEAST_WINDOWS) & (expected > 0)
    return values[shown], made[shown], expected[shown]


def _timeline(uplift: Uplift) -> str:
    figure, (axes,) = new_figure()
    time, week = uplift.data.turbine["time"], 7 * DAY_MS
    middle, made, expected = _excess(uplift, uplift.at + ((time - uplift.at) // week + 0.5) * week)
    sizes = 6 + 40 * expected / expected.max(initial=1)
    colours = [BLUE if moment > uplift.at else ORANGE for moment in middle]
    axes.scatter(days(middle), 100 * (made / expected - 1), s=sizes, c=colours, lw=0, zorder=3)
    after = days([time[uplift.data.split], time[-1]])
    axes.fill_between(after, uplift.low_pct, uplift.high_pct, color=BLUE, alpha=0.15, lw=0, label="90% interval")
    axes.plot(after, [uplift.pct] * 2, color=BLUE, label="uplift")
    axes.axhline(0, color=INK, lw=0.6)
    axes.axvline(float(days(uplift.at)), color=INK, lw=0.8, ls="--")
    axes.set_ylabel("Energy above expected (%)")
    axes.legend(frameon=False, fontsize=9)
    date_axis(axes)
    return inline(figure)


def _by_wind(uplift: Uplift) -> str:
    figure, (axes,) = new_figure()
    bins, split = np.round(uplift.data.control_mean("wind_speed_ms")), uplift.data.split
    for label, rows, colour in (("before", slice(split), ORANGE), ("after", slice(split, None), BLUE)):
        wind, made, expected = _excess(uplift, bins, rows)
        axes.plot(wind, made - expected, "o-", ms=4, color=colour, label=label)
    axes.axhline(0, color=INK, lw=0.6)
    axes.set(xlabel="Wind speed at the controls (m/s)", ylabel="Power above expected (kW)")
    axes.legend(frameon=False, fontsize=9)
    return inline(figure)


def _densities(pairs: Pairs) -> list[tuple[str, str]]:
    plots = []
    for covariate in pairs.covariates:
        figure, (axes,) = new_figure(height=2.8)
        sets = [covariate.before, covariate.matched_before, covariate.matched_after]
        if degrees := covariate.name.endswith("_deg"):
            sets = [values % 360 for values in sets]
        edges = np.histogram_bin_edges(np.concatenate(sets), _DENSITY_BINS, (0, 360) if degrees else None)
        shares = [np.histogram(values, edges)[0] / len(values) for values in sets]
        mode = "wrap" if degrees else "reflect"
        everything, before, after = (gaussian_filter1d(one, _SMOOTHING_BINS, mode=mode) for one in shares)
        middles = (edges[1:] + edges[:-1]) / 2
        axes.fill_between(middles, everything, color=GREY, alpha=0.5, lw=0, label="all before")
        axes.plot(middles, before, color=ORANGE, label="matched before")
        axes.plot(middles, after, color=BLUE, ls="--", label="matched after")
        axes.set(xlabel=_LABELS[covariate.name], ylabel="Density", yticks=[], ylim=(0, None))
        axes.legend(frameon=False, fontsize=9)
        plots.append((_LABELS[covariate.name], inline(figure)))
    return plots
