"""Turbines against each other and against the warranted curve.

Nothing here uses a turbine's own past, so a loss that its baseline has learned as normal can show.
"""

from dataclasses import dataclass

import numpy as np

from monitor.records import Flag, Floats, Mask
from monitor.studies.report.bins import Curve, binned_curves, normalised_wind_ms
from monitor.studies.report.grid import Grid, median_of_others, ratio_of_sums
from monitor.studies.report.potential import LEAST_HOURS, Potential

# Physics: a nacelle anemometer that is 1% off moves a month's energy by 2 to 3%, so a smaller gap
# than this says nothing of the turbine.
BEHIND_PCT = 4.0
# A curve whose top is further than this share from a turbine's rating is of another type. Tuning.
_SAME_RATING = 0.15
# Even in a calm month a turbine reaches this share of its rating. Tuning.
_CALM_MONTH_TOP = 0.25
# The step, in wind speed, by which the weight of an anemometer's error is measured.
_ONE_PERCENT = 0.01
_WIND_STEPS_MS = np.arange(0, 40, 0.25)


@dataclass(frozen=True)
class Standing:
    """For each turbine, in percent of energy while it ran freely. NaN where there is too little to compare."""

    curve_pct: Floats  # against the others' median power curve, at its own wind speed
    output_pct: Floats  # against the others' median power in the same windows, with no anemometer
    pct_per_wind_pct: float  # what an anemometer that is 1% off does to `curve_pct`, in this month's wind


def against_neighbours(grid: Grid, potential: Potential) -> Standing:
    """Turbines of different sizes are compared as shares of their ratings."""
    running, wind_ms = _running(grid, potential), normalised_wind_ms(grid)
    curves = binned_curves(grid, wind_ms, running)
    shares = np.column_stack([curve.at(_WIND_STEPS_MS) for curve in curves]) / grid.rated_kw
    others_curves = [Curve(_WIND_STEPS_MS, kw) for kw in (median_of_others(shares) * grid.rated_kw).T]
    on_others_curve_kw = _along(others_curves, wind_ms)
    power_kw = np.where(running, grid.power_kw, np.nan)
    output_kw = np.where(grid.flagged(Flag.OK), grid.power_kw, np.nan)
    others_output_kw = median_of_others(output_kw / grid.rated_kw) * grid.rated_kw

    as_read_kw = np.where(running, _along(curves, wind_ms), np.nan)
    read_higher_kw = _along(curves, wind_ms * (1 + _ONE_PERCENT))
    return Standing(
        curve_pct=_percent_above(power_kw, on_others_curve_kw, grid),
        output_pct=_percent_above(output_kw, others_output_kw, grid),
        pct_per_wind_pct=float(_percent_above(read_higher_kw.ravel(), as_read_kw.ravel(), grid)),
    )


def against_warranted(
    grid: Grid, potential: Potential, warranted: Curve, density_kgm3: float
) -> tuple[Floats, list[Curve]]:
    """Each turbine's energy in percent above the curve's, and its measured curve at the same density."""
    running, wind_ms = _running(grid, potential), normalised_wind_ms(grid, density_kgm3)
    above_pct = _percent_above(np.where(running, grid.power_kw, np.nan), warranted.at(wind_ms), grid)
    return above_pct, binned_curves(grid, wind_ms, running)


def is_of_type(warranted: Curve, rated_kw: float, *, is_stated: bool) -> bool:
    """Whether the curve can be this turbine's. A rating that is not stated is only the most that the month showed."""
    share = rated_kw / warranted.power_kw.max()
    least = 1 - _SAME_RATING if is_stated else _CALM_MONTH_TOP
    return bool(least <= share <= 1 + _SAME_RATING)


def _running(grid: Grid, potential: Potential) -> Mask:
    return grid.flagged(Flag.OK) & ~potential.blind


def _along(curves: list[Curve], wind_ms: Floats) -> Floats:
    return np.column_stack([curve.at(wind) for curve, wind in zip(curves, wind_ms.T, strict=True)])


def _percent_above(power_kw: Floats, reference_kw: Floats, grid: Grid) -> Floats:
    return 100 * (ratio_of_sums(power_kw, reference_kw, LEAST_HOURS / grid.hours) - 1)
