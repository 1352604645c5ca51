"""The farm by turbine and day: how far each fell short of its expected energy, or why that is not known."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from monitor.config import Config
from monitor.engine.status import TurbineStatus
from monitor.records import Flag, Floats, Windows, groups, to_ms
from monitor.store import daily
from monitor.store.daily import Stood
from monitor.store.database import Connection

# The shortfalls at which the shades begin. Under the first lies a healthy turbine's scatter from day to day. Tuning.
SHADES_PCT = (10, 20, 50)
# With a mean expected power under this share of rated, a ratio of energies is mostly noise. Tuning.
_CALM_SHARE = 0.1
# A figure stands for a day only if it rests on this share of the day's windows.
_ENOUGH_SHARE = 0.5
# A longer period is shown by weeks, or by several weeks, in no more columns than fit a screen.
_MOST_COLUMNS = 42
# Nothing is known of the turbine's own doing in these. Time that is excluded has the flag `maintenance`.
_UNWATCHED = [Flag.OUT_OF_RANGE, Flag.FROZEN, Flag.MAINTENANCE]
_JUDGED = [flag for flag in Flag if flag not in (*_UNWATCHED, Flag.MISSING, Flag.CURTAILED)]
# The columns of a day's sums, which have a row for each flag. They are those of `daily.FlagSums`.
_WINDOWS, _WITH_EXPECTED, _EXPECTED_KW, _SHORTFALL_KW = range(4)
_SHAPE = (len(Flag), 4)


class Cell(NamedTuple):
    look: str  # its class in the page's style
    mark: str  # what is printed in it, so that it does not speak by colour alone
    words: str
    in_alarm: bool = False


NO_DATA = Cell("gap", "\N{MULTIPLICATION SIGN}", "no data for most of the time")
UNWATCHED = Cell("blind", "?", "not watched: learning, excluded, in maintenance or unreadable")
CURTAILED = Cell("held", "c", "curtailed for most of the time")
CALM = Cell("calm", "\N{MIDDLE DOT}", "too little wind to tell")


class Column(NamedTuple):
    days: list[date]
    start: int
    end: int


@dataclass(frozen=True)
class HeatMap:
    columns: list[Column]
    rows: dict[str, list[Cell]]
    days_a_column: int
    shades_pct: tuple[int, ...] = SHADES_PCT

    @property
    def key(self) -> dict[Cell, str]:
        """The cells that hold no figure, with their labels."""
        return {CALM: "little wind", CURTAILED: "curtailed", UNWATCHED: "not watched", NO_DATA: "no data"}


class DailySums:
    """Windows summed by turbine, local day and flag."""

    def __init__(self, config: Config) -> None:
        self._config, self._zone = config, ZoneInfo(config.farm.timezone)
        self._sums: dict[tuple[str, date], Floats] = {}

    def add(self, windows: Windows, names: Sequence[str]) -> None:
        """Take in windows as a replay makes them."""
        if not len(windows):
            return
        days = self._days(int(windows["time"].min()), int(windows["time"].max()))
        day = np.searchsorted([self._midnight(one) for one in days], windows["time"], side="right") - 1
        expected = windows["expected_power_kw"]
        shortfall = expected - np.maximum(windows["power_kw"], 0)
        terms = np.ones(len(windows)), np.isfinite(expected), np.nan_to_num(expected), np.nan_to_num(shortfall)
        place = day * len(Flag) + windows["flag"]
        for turbine, rows in groups(windows["turbine"]):
            sums = np.stack([np.bincount(place[rows], term[rows], len(days) * len(Flag)) for term in terms], axis=-1)
            for one, of_day in zip(days, sums.reshape(len(days), *_SHAPE), strict=True):
                if of_day.any():
                    self._of(names[turbine], one)[:] += of_day

    def read(self, db: Connection, names: dict[int, str], start: int, end: int) -> None:
        """Take in the stored windows of each local day from that of `start` to that of `end`."""
        for day in self._days(start, end - 1):
            for turbine, flag, *sums in daily.flag_sums(db, self._midnight(day), self._midnight(day + timedelta(1))):
                if turbine in names:
                    self._of(names[turbine], day)[flag] = sums

    def start_of_last(self, days: int, end: int) -> int:
        """The local midnight at which the last `days` days before `end` begin."""
        return self._midnight(self._day(end - 1) - timedelta(days - 1))

    def heat_map(self, statuses: Sequence[TurbineStatus], cleared: Iterable[Stood], start: int, end: int) -> HeatMap:
        """From `start` up to `end`, with a row for each of `statuses` in their order."""
        days = self._days(start, end - 1)
        step = 1 if len(days) <= _MOST_COLUMNS else 7 * -(-len(days) // (7 * _MOST_COLUMNS))
        runs = [days[first : first + step] for first in range(0, len(days), step)]
        edges = [start, *(self._midnight(run[0]) for run in runs[1:]), end]
        columns = [Column(run, *ends) for run, ends in zip(runs, pairwise(edges), strict=True)]
        alarms = defaultdict(list)
        for one in cleared:
            alarms[one.turbine].append((one.onset, one.end))
        rows = {
            status.name: self._row(status, columns, alarms[status.name] + [(one.onset, end) for one in status.alarms])
            for status in statuses
            if status.baseline != "mast"
        }
        return HeatMap(columns, rows, step)

    def _row(self, status: TurbineStatus, columns: list[Column], alarms: list[tuple[int, int]]) -> list[Cell]:
        sums = np.zeros((len(columns), *_SHAPE))
        for index, column in enumerate(columns):
            for day in column.days:
                sums[index] += self._sums.get((status.name, day), 0)
        with_data = sums[:, :, _WINDOWS].sum(axis=1) - sums[:, Flag.MISSING, _WINDOWS]
        facts = np.column_stack((with_data, sums[:, Flag.CURTAILED, _WINDOWS], sums[:, _JUDGED, 1:].sum(axis=1)))
        rated_kw = status.curves.reference.rated_kw if status.curves else 0.0
        cells = []
        for column, of_column in zip(columns, facts.tolist(), strict=True):
            enough = _ENOUGH_SHARE * (column.end - column.start) / self._config.window.ms
            in_alarm = any(onset < column.end and column.start < until for onset, until in alarms)
            cells.append(_cell(of_column, enough, rated_kw)._replace(in_alarm=in_alarm))
        return cells

    def _of(self, name: str, day: date) -> Floats:
        if (name, day) not in self._sums:
            self._sums[name, day] = np.zeros(_SHAPE)
        return self._sums[name, day]

    def _day(self, time: int) -> date:
        return datetime.fromtimestamp(time // 1000, self._zone).date()

    def _days(self, first: int, last: int) -> list[date]:
        day = self._day(first)
        return [day + timedelta(later) for later in range((self._day(last) - day).days + 1)]

    def _midnight(self, day: date) -> int:
        return to_ms(datetime(day.year, day.month, day.day, tzinfo=self._zone))


def _cell(facts: list[float], enough_windows: float, rated_kw: float) -> Cell:
    with_data, curtailed, judged, expected_kw, shortfall_kw = facts
    if with_data < enough_windows:
        return NO_DATA
    if judged < enough_windows:
        unwatched = with_data - judged - curtailed
        return CURTAILED if curtailed > unwatched else UNWATCHED
    if expected_kw <= _CALM_SHARE * rated_kw * judged:
        return CALM
    short_pct = round(100 * shortfall_kw / expected_kw)
    shade = sum(short_pct >= edge for edge in SHADES_PCT)
    return Cell(f"short{shade}", str(short_pct) if shade else "", f"{100 - short_pct}% of the expected energy")
