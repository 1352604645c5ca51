"""What a report is made from: the engine's windows and alarms, out of recorded files or a daemon's state."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import Span, spans
from monitor.engine.engine import Engine
from monitor.engine.fits import Mapper
from monitor.engine.results import Results
from monitor.errors import InputError
from monitor.records import DAY_MS, HOUR_MS, LATEST_MS, Flag, Kind, Samples, Windows, window_keys
from monitor.store import inbox, results, window_queries
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import Connection, connect, transaction
from monitor.store.settings import compare_with_state
from monitor.studies.report.month import Month, last_full_month, local_time

COLUMNS = ("time", "turbine", "flag", "wind_speed_ms", "power_kw", "status", "air_density_kgm3", "expected_power_kw")
# A lasting loss is measured from the turbine's level over this long before it. Tuning: of 20 to 365 days, this
# best foretold the next two months of La Haute Borne's turbines, as their levels drift.
BEFORE_ONSET_MS = 30 * DAY_MS
# An export that was cut in another time zone than the farm's can lack this much of a month.
_EXPORT_SLACK_MS = 14 * HOUR_MS
# The daemon's newest windows wait for late samples and for their neighbours before they are stored.
_STATE_SLACK_MS = 2 * HOUR_MS
# The last full month begins no earlier than this before the data ends.
_TWO_MONTHS_MS = 63 * DAY_MS


class NoDataError(InputError):
    """There is nothing to report on."""


@dataclass(frozen=True)
class Record:
    """`windows["turbine"]` indexes `names`. Of a window that comes twice, the later one counts."""

    names: list[str]
    windows: Windows
    alarms: list[Span]
    daily: Windows  # as `window_queries.daily_sums` has them, at least for the time before each lasting loss
    start: int  # of all the data, in whatever month
    end: int
    notes: tuple[str, ...] = ()


def replayed(
    batches: Iterable[Samples], config: Config, period: tuple[int, int] | None, mapper: Mapper = map
) -> Record:
    """All the samples go through the engine, as a loss can be raised long after it began.

    Windows are kept for `period`, or without one for the last two months.
    """
    engine = Engine(config, mapper=mapper)
    since, until = period or (0, LATEST_MS)
    kept: list[Windows] = []
    daily, alarms, start, end = [], [], LATEST_MS, 0
    for found in _results(engine, batches):
        alarms += found.alarms
        if not len(found.windows):
            continue
        time = found.windows["time"]
        start, end = min(start, int(time.min())), max(end, int(time.max()) + config.window.ms)
        daily.append(_daily_sums(found.windows))
        if (wanted := (time >= since) & (time < until)).any():
            kept.append(_narrowed(found.windows).take(wanted))
        if period is None:
            kept = [table for table in kept if table["time"].max() >= end - _TWO_MONTHS_MS]
    if not end:
        raise NoDataError("the files gave no window to report on; `turbine-monitor check FILE` says why")
    return Record(engine.farm.names, Windows.concat(kept), spans(alarms), Windows.concat(daily), start, end)


def from_files(
    batches: Iterable[Samples], config: Config, month: Month | None, mapper: Mapper = map
) -> tuple[Record, Month]:
    """The record of `month`, or of the last full one."""
    record = replayed(batches, config, (month.start, month.end) if month else None, mapper)
    return record, month or last_full_month(record.start, record.end, config.farm.timezone, _EXPORT_SLACK_MS)


def from_state(config: Config, month: Month | None, *, with_pending: bool = False) -> tuple[Record, Month]:
    """The same from the daemon's state, which is only read.

    `with_pending` puts what the daemon has yet to analyse of the month through a copy of its engine.
    """
    compare_with_state(config)  # it refuses another window length, with which every energy would be wrong
    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        extent = window_queries.extent(db)
        pending = Results(results.names(db))
        if with_pending and (extent is None or extent[1] + config.window.ms < _month(month, extent, config).end):
            pending = _pending(db, config)
        times = [*(extent or ()), *pending.windows["time"].tolist()]
        if not times:
            raise NoDataError("the daemon has not analysed any data yet, so there is nothing to report on")
        month = _month(month, (min(times), max(times)), config)
        stored = window_queries.columns(db, COLUMNS, month.start, month.end)
        alarms = spans(results.alarms(db) + pending.alarms)
        daily = Windows.concat([window_queries.daily_sums(db, *period) for period in _before_losses(alarms, month)])
    start, end = min(times), max(times) + config.window.ms
    windows = Windows.concat([stored, _narrowed(pending.windows)])
    return Record(pending.names, windows, alarms, daily, start, end, _retention(month, start, end, config)), month


def _month(asked: Month | None, extent: tuple[int, int], config: Config) -> Month:
    return asked or last_full_month(extent[0], extent[1] + config.window.ms, config.farm.timezone, _STATE_SLACK_MS)


def _results(engine: Engine, batches: Iterable[Samples]) -> Iterator[Results]:
    for batch in batches:
        yield engine.process(batch)
    yield engine.finish()


def _pending(db: Connection, config: Config) -> Results:
    stored = StoredEngine(db, config)
    found = [stored.take(entry) for entry in inbox.entries(db, stored.position)]
    found.append(stored.engine.finish())
    windows = Windows.concat([_narrowed(one.windows) for one in found])
    return Results(found[-1].names, windows, alarms=[alarm for one in found for alarm in one.alarms])


def _narrowed(windows: Windows) -> Windows:
    return Windows({name: windows[name] for name in COLUMNS})


def _daily_sums(windows: Windows) -> Windows:
    windows = _narrowed(windows).take(windows.flagged(Flag.OK) & np.isfinite(windows["expected_power_kw"]))
    windows = windows.with_columns(time=windows["time"] // DAY_MS * DAY_MS)
    _, first, group = np.unique(window_keys(windows), return_index=True, return_inverse=True)
    sums = {name: np.bincount(group, windows[name]) for name in ("power_kw", "expected_power_kw")}
    return Windows({"time": windows["time"][first], "turbine": windows["turbine"][first], **sums})


def _before_losses(alarms: list[Span], month: Month) -> list[tuple[int, int]]:
    """The whole days before the onset of each lasting loss that touches the month, with no day twice."""
    onsets = [
        span.raised.onset // DAY_MS * DAY_MS
        for span in alarms
        if span.raised.kind == Kind.UNDERPERFORMANCE and overlaps(span, month.start, month.end)
    ]
    periods, reached = [], 0
    for onset in sorted(onsets):
        periods.append((max(onset - BEFORE_ONSET_MS, reached), onset))
        reached = onset
    return periods


def _retention(month: Month, start: int, end: int, config: Config) -> tuple[str, ...]:
    days = config.storage.window_days
    if month.start >= start or end - start < (days - 1) * DAY_MS:
        return ()
    kept_from = f"{local_time(start, month.zone):%Y-%m-%d}"
    return (f"Data before {kept_from} is no longer kept (storage.window_days is {days}); report from an export.",)


def end_of(span: Span) -> int:
    """When an alarm cleared, or the end of time while it stands."""
    return span.cleared.time if span.cleared else LATEST_MS


def overlaps(span: Span, start: int, end: int) -> bool:
    """Whether any of the time from an alarm's onset to its clearing lies in the period."""
    return span.raised.onset < end and end_of(span) > start


def is_dismissed(span: Span) -> bool:
    """Whether an operator has called it false."""
    return span.latest.closed_by == "dismiss"
