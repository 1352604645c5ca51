"""The fleet's weekly power curves: one joint fit, and what stands out in it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.models.monotone_fpca.model import MonotoneFPCA
from monitor.models.monotone_fpca.rivals import SingleCurves, TwoStep
from monitor.records import DAY_MS, HOUR_MS, LATEST_MS, Floats, Ints, Windows, groups
from monitor.studies.curves.findings import LEAST_WEEKS, WEEK_MS, Findings, WeeklyCurves, find

_MONDAY_MS = 4 * DAY_MS  # the epoch was a Thursday

# All are tuning, and wind speeds are in m/s.
_LEAST_HOURS = 24  # usable in a week: fewer show one spell of weather, and no curve
_ABOVE_CUT_IN_MS = 1  # the curves start here, where idling no longer thins the points,
_LEVEL_SHARE = 0.95  # and end at this share of full power, beyond which the curvature is noise
_LEAST_RANGE_MS = 3.0  # a shorter rise has no shape to compare
_BIN_MS = 0.5  # of the binned curve that shows where power levels off
_LEAST_BIN_WINDOWS = 10  # for a steady median
_GRID_POINTS = 41  # about 0.2 m/s apart
_DENSITY_SHARE = 0.5  # of a turbine's windows must have an air density, for the rest to be interpolated


@dataclass(frozen=True)
class CurvesStudy:
    """The fitted weekly curves, what stands out in them, and how the data was prepared."""

    farm: str
    curves: WeeklyCurves
    model: MonotoneFPCA
    findings: Findings
    held_out_rmse_kw: dict[str, float]  # by estimator
    left_out: list[str]  # turbines with too few weeks
    density_corrected: bool
    scaled_to_kw: float | None  # the common rating, if the turbines' own differ


@dataclass(frozen=True)
class _Points:
    time: Ints
    wind_ms: Floats
    power_kw: Floats

    def take(self, rows: np.ndarray) -> "_Points":
        return _Points(self.time[rows], self.wind_ms[rows], self.power_kw[rows])


def study_curves(
    windows: Mapping[str, Windows],
    config: Config,
    *,
    since: int = 0,
    until: int = LATEST_MS,
    components: int | None = None,
) -> CurvesStudy:
    """Fit one curve for each turbine and week of the usable `windows`.

    `since` and `until` are in ms since the epoch. Without `components`, cross-validation chooses their number.
    """
    if since >= until:
        raise InputError("the period must start before it ends")
    model = MonotoneFPCA(components)
    chosen = {name: one.take((one["time"] >= since) & (one["time"] < until)) for name, one in sorted(windows.items())}
    chosen = {name: one for name, one in chosen.items() if len(one)}
    if not chosen:
        raise InputError("there are no usable windows in this period")
    ratings = {name: rating for name in chosen if (rating := config.rated_power_kw(name))}
    common_kw = float(np.median(list(ratings.values()))) if len(set(ratings.values())) > 1 else None
    scales = {name: common_kw / kw for name, kw in ratings.items()} if common_kw else {}
    points, corrected = _points(chosen, scales)
    low, high = _rising_range(list(points.values()), config)

    weeks = {name: _weeks(one, low, high, config) for name, one in points.items()}
    names = [name for name in weeks if len(weeks[name]) >= LEAST_WEEKS]
    if not names:
        raise InputError(
            f"too little data: it takes a turbine with {LEAST_WEEKS} weeks that each have {_LEAST_HOURS} usable hours "
            f"between {low:g} and {high:g} m/s, and the most here is {max(map(len, weeks.values()))}"
        )
    rows = [(index, start, week) for index, name in enumerate(names) for start, week in weeks[name].items()]
    pairs = [(week.wind_ms, week.power_kw) for _, _, week in rows]
    # Neighbouring windows share their errors, so whole days are held out.
    days = [week.time // DAY_MS for _, _, week in rows]
    model.fit(pairs, blocks=days)
    count = model.scores.shape[1]
    rmse = {
        "joint": model.cv_rmse[count],
        "two_step": TwoStep(count).fit(pairs, blocks=days).cv_rmse,
        "single": SingleCurves().fit(pairs, blocks=days).cv_rmse,
    }

    grid = np.linspace(low, high, _GRID_POINTS)
    edges = np.concatenate(([low], (grid[1:] + grid[:-1]) / 2, [high]))
    curves = WeeklyCurves(
        names=names,
        turbine=np.array([index for index, _, _ in rows]),
        start=np.array([start for _, start, _ in rows]),
        wind_ms=grid,
        power_kw=np.array([model.predict(i, grid) for i in range(len(rows))]),
        hours=np.array([np.histogram(wind, edges)[0] for wind, _ in pairs]) * config.window.ms / HOUR_MS,
    )
    left_out = sorted(set(windows) - set(names))
    return CurvesStudy(config.farm.name, curves, model, find(curves), rmse, left_out, corrected, common_kw)


def _points(windows: Mapping[str, Windows], scales: Mapping[str, float]) -> tuple[dict[str, _Points], bool]:
    """Wind at the site's usual air density (IEC 61400-12-1), if every turbine has one, and whether it has."""
    densities = {name: one["air_density_kgm3"] for name, one in windows.items()}
    corrected = all(np.isfinite(density).mean() > _DENSITY_SHARE for density in densities.values())
    usual = np.nanmedian(np.concatenate(list(densities.values()))) if corrected else np.nan
    points = {}
    for name, one in windows.items():
        wind = one["wind_speed_ms"]
        if corrected:
            known = np.isfinite(densities[name])
            wind = wind * np.cbrt(np.interp(one["time"], one["time"][known], densities[name][known]) / usual)
        points[name] = _Points(one["time"].astype(np.int64), wind, one["power_kw"] * scales.get(name, 1.0))
    return points, corrected


def _rising_range(points: list[_Points], config: Config) -> tuple[float, float]:
    """The wind speeds, in m/s, from just above cut-in to where the curve levels off."""
    wind = np.concatenate([one.wind_ms for one in points])
    power = np.concatenate([one.power_kw for one in points])
    bins = np.rint(wind / _BIN_MS).astype(np.int64)
    medians = {
        number * _BIN_MS: np.median(power[rows]) for number, rows in groups(bins) if len(rows) >= _LEAST_BIN_WINDOWS
    }
    top = max(medians.values(), default=0.0)
    low = config.farm.cut_in_ms + _ABOVE_CUT_IN_MS
    high = min((speed for speed, median in medians.items() if median >= _LEVEL_SHARE * top), default=low)
    if high - low < _LEAST_RANGE_MS:
        raise InputError(f"too little data: power must be seen to rise from {low:g} to {low + _LEAST_RANGE_MS:g} m/s")
    return low, high


def _weeks(points: _Points, low: float, high: float, config: Config) -> dict[int, _Points]:
    """The weeks with enough hours from `low` to `high` m/s, by their start: Monday 00:00 UTC."""
    points = points.take((points.wind_ms >= low) & (points.wind_ms <= high))
    return {
        week * WEEK_MS + _MONDAY_MS: points.take(rows)
        for week, rows in groups((points.time - _MONDAY_MS) // WEEK_MS)
        if len(rows) * config.window.ms >= _LEAST_HOURS * HOUR_MS
    }
