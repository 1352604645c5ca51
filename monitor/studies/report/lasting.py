"""The energy that a lasting loss took in each window, from its onset.

In any one month the model is a percent or two off, which is much beside a loss of ten. So the loss is measured from
the model times two corrections: how the healthy turbines did against theirs on the same day, and how this turbine
did against them before the onset.
"""

import numpy as np

from monitor.engine.alarms.life_cycle import Span
from monitor.records import DAY_MS, Flag, Floats, Ints, Kind, Mask
from monitor.studies.report.causes import Cause
from monitor.studies.report.grid import Grid, median_of_others, ratio_of_sums
from monitor.studies.report.potential import Potential
from monitor.studies.report.source import BEFORE_ONSET_MS, Record, end_of, is_dismissed

# Fewer days than this before an onset say less of a turbine's level than its model does. Tuning.
_LEAST_DAYS_BEFORE = 10
# The chart that needs no neighbours. What it alone has seen may be a loss that they share.
_SOLO_CHART = "klf_solo"


def is_lasting_loss(span: Span) -> bool:
    """An underperformance alarm that was not dismissed, and did not turn out to have lost nothing."""
    lost_nothing = span.cleared is not None and span.cleared.cost.lost_kwh == 0
    return span.raised.kind == Kind.UNDERPERFORMANCE and not is_dismissed(span) and not lost_nothing


def lasting_loss_kw(grid: Grid, potential: Potential, cause: Ints, record: Record) -> Floats:
    """Signed, so that the scatter cancels. Zero outside the alarms."""
    lost_kw = np.zeros_like(grid.power_kw)
    losses = [(column, span) for column, span in grid.alarms if is_lasting_loss(span)]
    if not losses:
        return lost_kw
    usable = grid.flagged(Flag.OK) & potential.by_model
    days, day_of_row = np.unique(grid.time // DAY_MS * DAY_MS, return_inverse=True)
    sums = [np.zeros((len(days), len(grid.names))) for _ in range(2)]
    for total, values in zip(sums, (grid.power_kw, grid.expected_kw), strict=True):
        np.add.at(total, day_of_row, np.where(usable, values, 0))
    others = _others_ratio(sums[0], sums[1], _in_alarm(days, grid.names, record))[day_of_row]
    levels = _levels_before([span for _, span in losses], record)

    for (column, span), (alone, beside_others) in zip(losses, levels, strict=True):
        rows = grid.rows(span), column
        level = np.where(np.isnan(others[rows]), alone, others[rows] * beside_others)
        if span.raised.fired_by == _SOLO_CHART:
            level[:] = alone
        due_kw = potential.kw[rows] * np.where(potential.by_model[rows], level, 1.0)
        short_kw = due_kw - grid.power_kw[rows]
        free = (cause[rows] == Cause.NONE) & ~grid.idle[rows] & np.isfinite(short_kw)
        share = max(short_kw[free].sum() / due_kw[free].sum(), 0.0) if due_kw[free].any() else 0.0
        # A weak turbine can look derated or iced. Only what it lacks beyond its usual share is put down to those.
        held = np.isin(cause[rows], (Cause.DERATING, Cause.ICING)) & ~grid.idle[rows] & np.isfinite(short_kw)
        lost_kw[rows] = np.select([free, held], [short_kw, np.minimum(short_kw, share * due_kw)], 0.0)
    return lost_kw


def _levels_before(losses: list[Span], record: Record) -> list[tuple[float, float]]:
    """Power over expected power before each onset: by itself, and over the same ratio of the other turbines."""
    days, row = np.unique(record.daily["time"], return_inverse=True)
    if not len(days):
        return [(1.0, 1.0)] * len(losses)
    power, expected = np.zeros((2, len(days), len(record.names)))
    np.add.at(power, (row, record.daily["turbine"]), record.daily["power_kw"])
    np.add.at(expected, (row, record.daily["turbine"]), record.daily["expected_power_kw"])
    in_alarm = _in_alarm(days, record.names, record)
    others = _others_ratio(power, expected, in_alarm)
    levels = []
    for span in losses:
        column, onset_day = record.names.index(span.raised.turbine), span.raised.onset // DAY_MS * DAY_MS
        before = (days >= onset_day - BEFORE_ONSET_MS) & (days < onset_day)
        rows = before & ~in_alarm[:, column] & (expected[:, column] > 0), column
        alone, beside = (
            float(np.nan_to_num(ratio_of_sums(power[rows], due, _LEAST_DAYS_BEFORE), nan=1.0))
            for due in (expected[rows], expected[rows] * others[rows])
        )
        levels.append((alone, beside))
    return levels


def _others_ratio(power: Floats, expected: Floats, in_alarm: Mask) -> Floats:
    return median_of_others(power / np.where((expected > 0) & ~in_alarm, expected, np.nan))


def _in_alarm(days: Ints, names: list[str], record: Record) -> Mask:
    """The days on which a turbine's power or wind speed was no guide."""
    in_alarm = np.zeros((len(days), len(names)), dtype=bool)
    for span in record.alarms:
        misleads = is_lasting_loss(span) or (span.raised.kind == Kind.SENSOR_FAULT and not is_dismissed(span))
        if misleads and span.raised.turbine in names:
            in_alarm[(days + DAY_MS > span.raised.onset) & (days < end_of(span)), names.index(span.raised.turbine)] = (
                True
            )
    return in_alarm
