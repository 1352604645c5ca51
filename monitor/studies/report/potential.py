"""What each turbine could have made in each window, from the best witness that there is."""

from dataclasses import dataclass

import numpy as np

from monitor.config import Config
from monitor.engine.windows.flags import AT_REST_BELOW_MS, GOOD_WIND_MARGIN_MS
from monitor.records import Flag, Floats, Kind, Mask
from monitor.studies.report.bins import binned_curves, normalised_wind_ms
from monitor.studies.report.grid import Grid, median_of_others, ratio_of_sums
from monitor.studies.report.source import is_dismissed

# A turbine's usual share of the others' power, or its own curve, needs this much of the month. Tuning.
LEAST_HOURS = 24.0


@dataclass(frozen=True)
class Potential:
    kw: Floats  # NaN where no witness can tell
    blind: Mask  # its own anemometer is absent, dead or in alarm
    good_wind: Mask  # enough for a healthy turbine to run, by its own anemometer or else by the others'
    by_model: Mask
    by_own_curve: Mask  # the month's own, while there is no model yet


def potential_power(grid: Grid, config: Config) -> Potential:
    """The model's expected power; with no model, the month's own curve; with no wind speed, the other turbines."""
    good_wind_ms = config.farm.cut_in_ms + GOOD_WIND_MARGIN_MS
    blind = _doubted(grid)
    others_wind_ms = median_of_others(np.where(blind, np.nan, grid.wind_ms))
    blind |= (grid.wind_ms < AT_REST_BELOW_MS) & (others_wind_ms >= good_wind_ms)

    by_model = ~blind & np.isfinite(grid.expected_kw)
    own_kw = np.where(by_model, grid.expected_kw, np.where(blind, np.nan, _by_own_curve_kw(grid, blind, config)))
    # A turbine with no sound anemometer can still speak for the others by what it makes.
    producing_kw = np.where(grid.flagged(Flag.OK), grid.power_kw, np.nan)
    others = median_of_others(np.where(np.isnan(own_kw), producing_kw, own_kw) / grid.rated_kw)
    usual_kw = ratio_of_sums(own_kw, others, LEAST_HOURS / grid.hours)
    highest_kw = np.fmax(grid.rated_kw, np.fmax.reduce(own_kw, axis=0))
    by_others_kw = np.minimum(others * np.where(np.isnan(usual_kw), grid.rated_kw, usual_kw), highest_kw)
    return Potential(
        kw=np.where(np.isnan(own_kw), by_others_kw, own_kw),
        blind=blind,
        good_wind=np.where(blind, others_wind_ms, grid.wind_ms) >= good_wind_ms,
        by_model=by_model,
        by_own_curve=np.isfinite(own_kw) & ~by_model,
    )


def _doubted(grid: Grid) -> Mask:
    doubted = np.isnan(grid.wind_ms) | grid.flagged(Flag.FROZEN, Flag.OUT_OF_RANGE)
    for column, span in grid.alarms:
        if span.raised.kind == Kind.SENSOR_FAULT and not is_dismissed(span):
            doubted[grid.rows(span), column] = True
    return doubted


def _by_own_curve_kw(grid: Grid, blind: Mask, config: Config) -> Floats:
    wind_ms = normalised_wind_ms(grid)
    running = grid.flagged(Flag.OK) & ~blind
    running &= running.sum(axis=0) * grid.hours >= LEAST_HOURS
    curves = binned_curves(grid, wind_ms, running)
    power_kw = np.column_stack([curve.at(wind) for curve, wind in zip(curves, wind_ms.T, strict=True)])
    for column, curve in enumerate(curves):
        if len(curve.wind_ms):
            # In more wind than it ran in, it would have made at least as much as it did then.
            power_kw[wind_ms[:, column] > curve.wind_ms[-1], column] = curve.power_kw[-1]
            power_kw[wind_ms[:, column] < min(curve.wind_ms[0], config.farm.cut_in_ms + 1), column] = 0.0
    out_of_range = (grid.wind_ms < config.farm.cut_in_ms) | (grid.wind_ms > config.farm.cut_out_ms)
    return np.where(out_of_range, 0.0, np.maximum(power_kw, 0))
