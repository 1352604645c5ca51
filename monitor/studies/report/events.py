"""The month's losses as events: a spell of one cause on one turbine, or on several at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.engine.alarms.life_cycle import Span
from monitor.records import HOUR_MS, MINUTE_MS
from monitor.studies.report.causes import ALARM_CAUSES, LOSSES, Cause
from monitor.studies.report.grid import Grid
from monitor.studies.report.lasting import is_lasting_loss
from monitor.studies.report.ledger import Ledger
from monitor.studies.report.source import is_dismissed, overlaps

# A cause that comes back within this long is the same event: a cap or ice shows only while there is wind. Tuning.
_PAUSE_MS = 6 * HOUR_MS
# Turbines that stop and start within this long of each other have one reason. Tuning.
_TOGETHER_MS = 30 * MINUTE_MS
# These come from outside, so spells that overlap are one event.
_SHARED = (Cause.CURTAILMENT, Cause.ICING, Cause.HIGH_WIND)


@dataclass
class Event:
    """`start`, `end` and `lost_kwh` are of its part within the month."""

    cause: Cause
    columns: set[int]
    start: int
    end: int
    lost_kwh: float


def costliest_events(grid: Grid, ledger: Ledger, most: int) -> list[Event]:
    """The costliest first."""
    events = [event for cause in LOSSES for event in _joined(_spells(grid, ledger, cause))]
    return sorted((event for event in events if event.lost_kwh >= 1), key=lambda event: -event.lost_kwh)[:most]


def alarms_of(event: Event, grid: Grid) -> list[Span]:
    """The alarms that were raised for it."""
    return [
        span
        for column, span in grid.alarms
        if column in event.columns and ALARM_CAUSES.get(span.raised.kind) == event.cause
        if overlaps(span, event.start, event.end) and not is_dismissed(span)
    ]


def _spells(grid: Grid, ledger: Ledger, cause: Cause) -> Iterator[Event]:
    lost_kwh, window_ms = ledger.lost_kwh(cause), round(grid.hours * HOUR_MS)
    if cause == Cause.UNDERPERFORMANCE:
        all_rows = np.arange(len(grid.time))
        runs = [(column, all_rows[grid.rows(span)]) for column, span in grid.alarms if is_lasting_loss(span)]
    else:
        runs = []
        for column, has_cause in enumerate((ledger.cause == cause).T):
            rows = np.flatnonzero(has_cause)
            runs += [(column, run) for run in np.split(rows, 1 + np.flatnonzero(np.diff(grid.time[rows]) > _PAUSE_MS))]
    for column, rows in runs:
        if len(rows):
            start, end = int(grid.time[rows[0]]), int(grid.time[rows[-1]]) + window_ms
            yield Event(cause, {column}, start, end, float(lost_kwh[rows, column].sum()))


def _joined(spells: Iterator[Event]) -> list[Event]:
    events: list[Event] = []
    still_open: list[Event] = []
    for spell in sorted(spells, key=lambda spell: spell.start):
        still_open = [event for event in still_open if event.end > spell.start]
        if same := next((event for event in still_open if _is_part_of(spell, event)), None):
            same.columns |= spell.columns
            same.end = max(same.end, spell.end)
            same.lost_kwh += spell.lost_kwh
        else:
            events.append(spell)
            still_open.append(spell)
    return events


def _is_part_of(spell: Event, event: Event) -> bool:
    together = spell.start - event.start <= _TOGETHER_MS and abs(spell.end - event.end) <= _TOGETHER_MS
    return spell.cause in _SHARED or (together and spell.cause != Cause.UNDERPERFORMANCE)
