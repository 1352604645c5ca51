"""Where two power curves differ, and what that is worth in the site's wind."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from monitor.errors import InputError
from monitor.models.fungp.model import FunGP, fungp
from monitor.records import DAY_MS, HOUR_MS, Floats, Ints, Mask, Windows
from monitor.studies.compare.iec_bins import Bin, binned_curve
from monitor.studies.compare.pairs import DIRECTION, Pairs, Side, pair, weather_corrected_power

_YEAR_HOURS = 8_766  # 365.25 days

# The grid. All are tuning, and wind speeds are in m/s.
# A grid point is tested when its cell holds this many windows of each side, from this many blocks. With fewer, the
# band has no scatter to go by.
_CELL_MS = 0.5
_CELL_WINDOWS = 8
_CELL_BLOCKS = 3
_LEAST_TESTED_MS = 2 * _CELL_MS  # a single cell is no curve
_STEP_MS = 0.1  # between grid points, which is how finely a region is placed
_STEP_WITH_SECOND_MS = 0.25  # coarser, as each step then has a row of cells
_SECOND_CELLS = 12  # 30° each, for direction
_SECOND_QUANTILES = (1e-3, 0.999)  # the second input's range, without its stray readings

# Tuning: the likelihood follows the smooth curve, and would smear a local change over the wind speeds beside it.
_LONGEST_MS = 1.2
# Tuning: a smooth fit overshoots on both sides of a step, by up to this share of it and this many m/s away.
_OVERSHOOT = 0.2
_OVERSHOOT_MS = 1.5
# Tuning: calm hours are not among the usable windows but are part of the year. A longer gap is missing data.
_LONGEST_CALM_MS = 3 * DAY_MS

# Numerical.
_EDGE_ROUNDING = 1e-6  # puts a value that lies on an edge into a definite cell
_ROUNDING = 1e-9
_LEAST_KWH = 1e-12


@dataclass(frozen=True)
class Grid:
    """Cells of wind speed by cells of the second input. With one input there is a single, endless one of those."""

    wind_edges: Floats
    second_edges: Floats
    second_input: str | None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.wind_edges) - 1, len(self.second_edges) - 1

    def centres(self) -> Floats:
        """One row a cell, counted row by row: its wind speed in m/s, and its second input if there is one."""
        axes = [self.wind_edges, self.second_edges] if self.second_input else [self.wind_edges]
        middles = [(edges[1:] + edges[:-1]) / 2 for edges in axes]
        return np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, len(axes))

    def second(self, windows: Windows) -> Floats:
        """Each window's second input, or zero without one."""
        values = windows[self.second_input] if self.second_input else np.zeros(len(windows))
        return values % 360 if self.second_input == DIRECTION else values

    def cells(self, windows: Windows) -> Ints:
        """Each window's cell, counted row by row; -1 outside the grid."""
        row = np.searchsorted(self.wind_edges, windows["wind_speed_ms"] + _EDGE_ROUNDING) - 1
        column = np.searchsorted(self.second_edges, self.second(windows), "right") - 1
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return np.where(inside, row * self.shape[1] + column, -1)

    def inputs(self, windows: Windows) -> Floats:
        """Rounded far finer than any curve bends, so that the fit has few distinct points."""
        if not self.second_input:
            return np.round(windows["wind_speed_ms"], 2)[:, None]
        step = np.ptp(self.second_edges) / (2 * _SECOND_CELLS)
        second = self.second_edges[0] + ((self.second(windows) - self.second_edges[0]) // step + 0.5) * step
        return np.column_stack((np.round(windows["wind_speed_ms"], 1), second))


@dataclass(frozen=True)
class Region:
    """Neighbouring cells that differ the same way. The ranges are those of the box around them."""

    wind_ms: tuple[float, float]
    second: tuple[float, float] | None
    difference_kw: float
    difference_pct: float
    difference_mwh_per_year: float
    significant_mwh_per_year: float


@dataclass(frozen=True)
class Comparison:
    """The subject against the reference. `curves` and `hours` have a value for each `tested` cell of `grid`."""

    reference: Side
    subject: Side
    confidence: float
    pairs: Pairs
    grid: Grid
    tested: Mask
    curves: FunGP
    hours: Floats  # of the site's year
    site_days: float
    energy_share: float  # of the site's energy, in the tested cells
    bins: tuple[list[Bin], list[Bin]]

    def mwh(self, power_kw: Floats) -> float:
        """The energy a year, in the site's wind, of a power for each tested cell."""
        return float(self.hours @ power_kw) / 1_000

    def pct(self, mwh: float) -> float:
        """As a percentage of the reference's energy a year."""
        return 100 * mwh / self.mwh(self.curves.first)

    def margin_mwh(self) -> float:
        """Half the width of the interval for the whole difference in energy a year."""
        assert self.curves.errors
        return self.curves.errors.margin(self.hours / 1_000, self.confidence)

    def on_grid(self, values: Floats) -> Floats:
        """Values of the tested cells on the whole grid, with NaN elsewhere."""
        whole = np.full(len(self.tested), np.nan)
        whole[self.tested] = values
        return whole.reshape(self.grid.shape)

    def regions(self) -> list[Region]:
        """Where the curves differ significantly, the largest in energy first."""
        found = []
        curves = self.curves
        grid = self.grid
        for sign in (-1, 1):
            labels, _ = ndimage.label(sign * self.on_grid(curves.significant) > 0)
            for number, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
                inside = labels.ravel()[self.tested] == number
                hours = (self.hours + _ROUNDING) * inside
                change_kwh = hours @ curves.difference
                reference_kwh = max(hours @ curves.first, _LEAST_KWH)
                region = Region(
                    _range(grid.wind_edges, rows),
                    _range(grid.second_edges, columns) if grid.second_input else None,
                    difference_kw=round(float(change_kwh / hours.sum()), 1),
                    difference_pct=round(float(100 * change_kwh / reference_kwh), 2),
                    difference_mwh_per_year=round(float(change_kwh) / 1_000, 2),
                    significant_mwh_per_year=round(self.mwh(curves.significant * inside), 2),
                )
                found.append(region)
        return sorted(found, key=lambda region: -abs(region.difference_mwh_per_year))


def compare(
    reference: Side,
    subject: Side,
    site: Windows,
    window_ms: int,
    *,
    second_input: str | None = None,
    confidence: float = 0.9,
    rotor_diameter_m: float | None = None,
) -> Comparison:
    """Match the weather, then test with funGP. `site` is one turbine's usable windows, to weight the result."""
    pairs = pair(reference, subject, second_input)
    sides = pairs.reference, pairs.subject
    grid = _grid(pairs, second_input)
    tested = _supported(grid, pairs, sides[0]) & _supported(grid, pairs, sides[1])
    if tested.sum() * (grid.wind_edges[1] - grid.wind_edges[0]) < _LEAST_TESTED_MS - _ROUNDING:
        raise InputError(
            f"{reference.label} and {subject.label} share too little wind: no range of 1 m/s has enough windows of both"
            + "; try without a second input" * bool(second_input)
        )
    x = [grid.inputs(side) for side in sides]
    y = weather_corrected_power(pairs, second_input)
    blocks = (pairs.blocks(sides[0]), pairs.blocks(sides[1]))
    longest = [_LONGEST_MS, np.inf][: x[0].shape[1]]
    curves = fungp(x[0], y[0], x[1], y[1], grid.centres()[tested], confidence, blocks=blocks, longest=longest)
    curves = replace(curves, band=curves.band + _overshoot(curves, grid.centres()[tested]))

    site_ms = float(np.minimum(np.diff(site["time"]), _LONGEST_CALM_MS).sum()) + window_ms
    cells = grid.cells(site)
    counted = (cells >= 0) & tested[cells]
    hours = np.bincount(cells[counted], minlength=len(tested))[tested] * window_ms / site_ms * _YEAR_HOURS
    if hours @ curves.first <= 0:
        raise InputError(f"{reference.label} makes no energy in the wind that it shares with {subject.label}")
    share = float(site["power_kw"][counted].sum() / site["power_kw"].sum())
    old, new = (binned_curve(side.windows, window_ms, rotor_diameter_m) for side in (reference, subject))
    site_days = site_ms / HOUR_MS / 24
    return Comparison(reference, subject, confidence, pairs, grid, tested, curves, hours, site_days, share, (old, new))


def between(windows: Windows, start: float, end: float) -> Windows:
    """The windows from `start` up to `end`, both in ms since the epoch."""
    return windows.take((windows["time"] >= start) & (windows["time"] < end))


def _grid(pairs: Pairs, second_input: str | None) -> Grid:
    wind = pairs.subject["wind_speed_ms"]
    step = _STEP_WITH_SECOND_MS if second_input else _STEP_MS
    low = wind.min() // _CELL_MS * _CELL_MS
    high = (wind.max() // _CELL_MS + 1) * _CELL_MS
    second = np.array([-np.inf, np.inf])
    if second_input:
        values = pairs.subject[second_input]
        least, most = (0, 360) if second_input == DIRECTION else np.quantile(values, _SECOND_QUANTILES)
        second = np.linspace(least, most + _EDGE_ROUNDING, _SECOND_CELLS + 1)
    return Grid(np.linspace(low, high, round((high - low) / step) + 1), second, second_input)


def _supported(grid: Grid, pairs: Pairs, windows: Windows) -> Mask:
    """The grid points whose cell holds enough distinct windows of one side, from enough blocks."""
    finer = round(_CELL_MS / (grid.wind_edges[1] - grid.wind_edges[0]))
    coarse = Grid(grid.wind_edges[::finer], grid.second_edges, grid.second_input)
    windows = windows.take(np.unique(windows["time"], return_index=True)[1])
    cells = coarse.cells(windows)
    size = coarse.shape[0] * coarse.shape[1]
    visits = np.unique(pairs.blocks(windows)[cells >= 0].astype(int) * size + cells[cells >= 0]) % size
    enough = np.bincount(cells[cells >= 0], minlength=size) >= _CELL_WINDOWS
    enough &= np.bincount(visits, minlength=size) >= _CELL_BLOCKS
    return enough.reshape(coarse.shape).repeat(finer, axis=0).ravel()


def _overshoot(curves: FunGP, x: Floats) -> Floats:
    """How much of the difference at each point may be the echo of a significant, opposite one beside it."""
    reach = np.array([_OVERSHOOT_MS, _ROUNDING])[: x.shape[1]]
    near = (np.abs(x[:, None] - x[curves.differs]) <= reach).all(axis=2)
    opposite = -np.sign(curves.difference)[:, None] * curves.difference[curves.differs]
    return _OVERSHOOT * (near * opposite).max(axis=1, initial=0)


def _range(edges: Floats, cells: slice) -> tuple[float, float]:
    return round(float(edges[cells.start]), 3), round(float(edges[cells.stop]), 3)
