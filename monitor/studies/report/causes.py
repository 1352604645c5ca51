"""Why each window made less than it could: its flag, read with the windows around it and with the alarms."""

from enum import IntEnum

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import Span
from monitor.records import Flag, Ints, Kind, Mask, Status
from monitor.studies.report.grid import Grid
from monitor.studies.report.potential import Potential
from monitor.studies.report.source import is_dismissed


class Cause(IntEnum):
    """In the order of the waterfall. The names, in lower case, are those of the lost energy metric."""

    NONE = 0
    STOPPED = 1
    MAINTENANCE = 2
    CURTAILMENT = 3
    DERATING = 4
    ICING = 5
    HIGH_WIND = 6
    UNDERPERFORMANCE = 7

    @property
    def key(self) -> str:
        return self.name.lower()


LOSSES = tuple(cause for cause in Cause if cause)
ALARM_CAUSES = {
    Kind.STOPPED: Cause.STOPPED,
    Kind.DERATING: Cause.DERATING,
    Kind.ICING: Cause.ICING,
    Kind.UNDERPERFORMANCE: Cause.UNDERPERFORMANCE,
}
_BY_FLAG = {
    Flag.STOPPED: Cause.STOPPED,
    Flag.MAINTENANCE: Cause.MAINTENANCE,
    Flag.CURTAILED: Cause.CURTAILMENT,
    Flag.DERATED: Cause.DERATING,
    Flag.ICING: Cause.ICING,
    Flag.HIGH_WIND: Cause.HIGH_WIND,
}
_BY_STATUS = {
    Status.STOPPED: Cause.STOPPED,
    Status.MAINTENANCE: Cause.MAINTENANCE,
    Status.CURTAILED: Cause.CURTAILMENT,
    Status.ICING: Cause.ICING,
}
# A turbine that has stood for this long in good wind is out of service, and not just slow to start. Tuning.
_OUTAGE_HOURS = 1.0


def window_causes(grid: Grid, potential: Potential, config: Config) -> Ints:
    """A `Cause` for each window. A lasting loss is no window's cause: see `lasting`."""
    cause = np.select([grid.flag == flag for flag in _BY_FLAG], list(_BY_FLAG.values()), Cause.NONE)
    # With no sound wind speed, the flag says only that.
    by_status = np.select([grid.status == code for code in _BY_STATUS], list(_BY_STATUS.values()), Cause.NONE)
    cause = np.where(cause == Cause.NONE, by_status, cause)
    cause[(cause == Cause.NONE) & grid.idle & potential.good_wind] = Cause.STOPPED

    could_turn = grid.wind_ms >= config.farm.cut_in_ms
    cause[(cause == Cause.NONE) & _in_outage(grid, cause == Cause.STOPPED, could_turn)] = Cause.STOPPED
    # The window in which a turbine trips or starts holds part of the stop.
    partly = grid.flagged(Flag.OUTLIER, Flag.DERATED) & (grid.power_kw < potential.kw)
    cause[partly & _next_to((cause == Cause.STOPPED) & grid.idle)] = Cause.STOPPED

    for column, span in grid.dismissed_before + grid.alarms:
        if is_dismissed(span) and span.raised.kind in ALARM_CAUSES:
            during = cause[_dismissed_rows(grid, column, span, cause[:, column]), column]
            during[during == ALARM_CAUSES[span.raised.kind]] = Cause.NONE
    return np.where(grid.measured, cause, Cause.NONE).astype(np.int64)


def _dismissed_rows(grid: Grid, column: int, span: Span, cause: Ints) -> slice:
    """A fault that is dismissed while it lasts stays so until the turbine runs free of it, or it is raised anew."""
    rows, kind = grid.rows(span), span.raised.kind
    of_its_kind = [one for at, one in grid.alarms if at == column and one.raised.kind == kind]
    limit = min((grid.rows(one).start for one in of_its_kind if one.raised.time > span.raised.time), default=len(cause))
    free = (cause != ALARM_CAUSES[kind]) & grid.flagged(Flag.OK)[:, column]
    free_hours = np.cumsum(free[rows.stop : limit]) * grid.hours
    return slice(rows.start, rows.stop + int((free_hours < _OUTAGE_HOURS).sum()))


def _in_outage(grid: Grid, stopped: Mask, could_turn: Mask) -> Mask:
    """Light wind does not end a stop: the lulls within one, and the light wind at its ends, are part of it."""
    outage, idle = np.zeros_like(stopped), grid.idle
    for column in np.flatnonzero(stopped.any(axis=0)):
        edges = np.flatnonzero(np.diff(idle[:, column], prepend=False, append=False))
        for start, end in edges.reshape(-1, 2).tolist():
            rows = start + np.flatnonzero(stopped[start:end, column])
            if len(rows) * grid.hours >= _OUTAGE_HOURS:
                outage[start:end, column] = could_turn[start:end, column]
                outage[rows[0] : rows[-1], column] = True
    return outage


def _next_to(marked: Mask) -> Mask:
    beside = np.zeros_like(marked)
    beside[1:] |= marked[:-1]
    beside[:-1] |= marked[1:]
    return beside
