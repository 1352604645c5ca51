"""A month's windows as tables with a row for every window of the month and a column a turbine."""

from dataclasses import dataclass

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import Span
from monitor.engine.baseline.reference import apparent_rated_kw
from monitor.engine.windows.aggregate import valid_ranges
from monitor.engine.windows.flags import idle_kw
from monitor.records import COLUMN, Flag, Floats, Ints, Kind, Mask
from monitor.render.order import natural_key
from monitor.studies.report.month import Month, local_time
from monitor.studies.report.source import NoDataError, Record, end_of, is_dismissed, overlaps

# With no rating in the config, turbines whose highest power is within this factor of the farm's usual one are taken
# for one type. Were each given its own, a loss at all wind speeds would pass for a smaller turbine.
_SAME_TYPE = 1.3
# One that stayed under this share of it has hardly run, and says nothing of its type. Tuning.
_HARDLY_RAN = 0.25


@dataclass(frozen=True)
class Grid:
    """What no window reported is NaN, and flagged `missing`."""

    names: list[str]
    time: Ints
    hours: float  # of one window
    rated_kw: Floats  # of each turbine
    flag: Ints
    wind_ms: Floats
    power_kw: Floats  # NaN too where it is beyond what the turbine can make
    status: Floats
    density_kgm3: Floats
    expected_kw: Floats
    impossible: Mask  # a power was reported, and cannot be true
    alarms: list[tuple[int, Span]]  # those that touch the month, each with its turbine's column
    dismissed_before: list[tuple[int, Span]]  # a turbine's last of a kind before the month: its fault may go on

    @property
    def measured(self) -> Mask:
        return np.isfinite(self.power_kw)

    @property
    def idle(self) -> Mask:
        return self.power_kw <= np.array([idle_kw(rated) for rated in self.rated_kw])

    @property
    def is_learning(self) -> Mask:
        """For each turbine, whether it ran with no model for any of the month."""
        return np.logical_or.reduce(self.flagged(Flag.OK) & np.isnan(self.expected_kw))

    def flagged(self, *flags: Flag) -> Mask:
        """Which windows have any of these flags."""
        return np.isin(self.flag, [int(flag) for flag in flags])

    def rows(self, span: Span) -> slice:
        """From an alarm's onset to its clearing."""
        return slice(*self.time.searchsorted([span.raised.onset, end_of(span)]).tolist())


def month_grid(record: Record, month: Month, config: Config) -> Grid:
    """Of the turbines that reported in the month, or were known to be silent in it."""
    windows = record.windows.take((record.windows["time"] >= month.start) & (record.windows["time"] < month.end))
    alarms = [span for span in record.alarms if overlaps(span, month.start, month.end)]
    reported = {record.names[index] for index in np.unique(windows["turbine"]).tolist()} - {config.farm.met_mast}
    if not reported:
        first, last = (f"{local_time(time, month.zone):%Y-%m-%d}" for time in (record.start, record.end - 1))
        raise NoDataError(" ".join((f"there is no data for {month}; it runs from {first} to {last}.", *record.notes)))
    silent = {span.raised.turbine for span in alarms if span.raised.kind == Kind.NO_DATA}
    names = sorted(
        (name for name in set(record.names) if name in reported | silent and name != config.farm.met_mast),
        key=natural_key,
    )
    column_of = {name: column for column, name in enumerate(names)}
    columns = np.array([column_of.get(name, -1) for name in record.names])[windows["turbine"]]
    windows, columns = windows.take(columns >= 0), columns[columns >= 0]
    step = config.window.ms
    time = np.arange(-(-month.start // step) * step, month.end, step)
    rows = (windows["time"] - time[0]) // step

    def table(name: str, absent: float = np.nan) -> Floats:
        values = np.full((len(time), len(names)), absent, dtype=float)
        values[rows, columns] = windows[name]
        return values

    power_kw, flag = table("power_kw"), table("flag", Flag.MISSING).astype(np.int64)
    low, high = np.array([valid_ranges(config.rated_power_kw(name)) for name in names])[..., COLUMN["power_kw"]].T
    impossible = (power_kw < low) | (power_kw > high)
    power_kw[impossible] = np.nan
    earlier = [span for span in record.alarms if end_of(span) <= month.start and span.raised.turbine in column_of]
    last_of_kind = {(column_of[span.raised.turbine], span.raised.kind): span for span in earlier}
    return Grid(
        names=names,
        time=time,
        hours=config.window.hours,
        rated_kw=_ratings(power_kw, names, config),
        flag=flag,
        wind_ms=table("wind_speed_ms"),
        power_kw=power_kw,
        status=table("status"),
        density_kgm3=table("air_density_kgm3"),
        expected_kw=table("expected_power_kw"),
        impossible=impossible,
        alarms=[(column_of[span.raised.turbine], span) for span in alarms if span.raised.turbine in column_of],
        dismissed_before=[(column, span) for (column, _), span in last_of_kind.items() if is_dismissed(span)],
    )


def median_of_others(table: Floats) -> Floats:
    """For each cell, the median of the rest of its row, without NaN. NaN where there is no other."""
    known = np.isfinite(table)
    order = np.argsort(table, axis=1)  # NaN comes last
    ranked, place = np.take_along_axis(table, order, axis=1), np.argsort(order, axis=1)
    others = known.sum(axis=1, keepdims=True) - known

    def of_others(rank: Ints) -> Floats:
        skipping_own = rank + (rank >= place)
        return np.take_along_axis(ranked, skipping_own.clip(0, table.shape[1] - 1), axis=1)

    return np.where(others > 0, (of_others((others - 1) // 2) + of_others(others // 2)) / 2, np.nan)


def ratio_of_sums(above: Floats, below: Floats, least_windows: float = 1) -> Floats:
    """For each column, over the rows that both tables have. NaN where those are too few."""
    both = np.isfinite(above) & np.isfinite(below)
    divisor = below.sum(axis=0, where=both)
    enough = (both.sum(axis=0) >= least_windows) & (divisor > 0)
    return above.sum(axis=0, where=both) / np.where(enough, divisor, np.nan)


def _ratings(power_kw: Floats, names: list[str], config: Config) -> Floats:
    tops = np.array([apparent_rated_kw(own[own > 0]) if (own > 0).any() else 0.0 for own in power_kw.T])
    running = tops[tops > idle_kw(tops.max(initial=0.0))]
    usual = float(np.median(running)) if len(running) else 1.0
    another_type = (tops > _SAME_TYPE * usual) | ((tops < usual / _SAME_TYPE) & (tops > _HARDLY_RAN * usual))
    apparent = np.where(another_type, tops, usual)
    return np.array([config.rated_power_kw(name) or own for name, own in zip(names, apparent, strict=True)])
