"""Times that do not say their whole date: a day's number, or a day and month with no year."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.names import key
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.stamps import STAND_IN_YEAR, is_clock, is_stamp, lacks_year, parse_stamp
from monitor.inputs.files.table import Table
from monitor.records import DAY_MS, NEVER, Ints, groups

STAND_IN_MS = int(np.datetime64(str(STAND_IN_YEAR), "ms").astype(np.int64))
# Patterns over a column name's letters.
_YEAR, _MONTH = "year|yyyy|yr|jahr|annee|ano|年", "month|mon|monat|mois|mes|月"
_DAY = "(julian|elapsed|run)?days?(no|nr|num|number|index|id|ofyear|ofmonth)?|doy|jday|dd|tag|jour|dia|日|天"
_DAY_AND_CLOCK = re.compile(r"(?:day ?|d)?(\d{1,4})(?: days?)?[ ,]+(\d\d?:\d\d.*)", re.IGNORECASE)
_DECIMAL_DAY = re.compile(r"\d{1,4}([.,]\d+)?")
# A series that steps back further than this has entered a new year; as far forward, it runs newest first.
_NEW_YEAR_MS = 270 * DAY_MS


def partial_time_columns(table: Table, named: Sequence[int]) -> tuple[int, ...]:
    """The time's columns where none holds a whole date, or else nothing. `named` are those whose name says time."""

    def called(pattern: str) -> list[int]:
        return [index for index, name in enumerate(table.header) if re.fullmatch(pattern, key(name))]

    def holding(test: Callable[[str], object], among: Sequence[int]) -> list[int]:
        return [index for index in among if _mostly(test, table.examples(index))]

    columns = range(len(table.header))
    if holding(is_stamp, named) or holding(lambda text: is_stamp(text) and not _is_number(text), columns):
        return ()
    days = holding(_DECIMAL_DAY.fullmatch, [*called(_DAY), *named])
    clocks = holding(is_clock, named) or holding(is_clock, columns)
    if len(clocks) != 1:
        fractions = [
            index for index in days if index in called(_DAY) and not all(map(str.isdigit, table.examples(index)))
        ]
        return tuple((holding(_DAY_AND_CLOCK.fullmatch, columns) or fractions)[:1])
    if days and called(_MONTH):
        return (*called(_YEAR)[:1], called(_MONTH)[0], days[0], clocks[0])
    # A measurement such as 7.11 reads as a date too.
    written = holding(lambda text: not _is_number(text), columns)
    dates = holding(lambda text: lacks_year(f"{text} 00:00"), [*written, *called(f"date|datum|fecha|data|{_DAY}")])
    return (*(dates or days)[:1], clocks[0]) if dates or days else ()


def day_number_ms(text: str, day_one: date) -> int | None:
    """What a wall clock showed at `3 00:10`, or at day `3.00694`."""
    if _DECIMAL_DAY.fullmatch(text):
        days, clock = float(text.replace(",", ".")), "00:00"
    elif found := _DAY_AND_CLOCK.fullmatch(text):
        days, clock = int(found[1]), found[2]
    else:
        return None
    stamp = parse_stamp(f"{day_one} {clock}", "ymd")
    # To the minute: four decimals of a day are 9 s, which would put rows into the window before.
    return stamp[0] + round((days - 1) * 1_440) * 60_000 if stamp else None


@dataclass
class PartialDates:
    """Completes one table's dates from the config."""

    day_one: date | None = None  # for day numbers
    year: int = 0  # of the first row, for dates without one
    _first_ms: int = NEVER
    _latest: dict[int, tuple[int, int]] = field(default_factory=dict)  # series: its last stamp, and that one's year

    @classmethod
    def of(cls, table: Table, columns: Sequence[int], config: Config, notes: Notes) -> Self | None:
        """None if the dates are whole. Raises `InputError` if the config does not say what they lack."""
        rows = [[row[column].strip() for column in columns] for row in table.sample[:20]]
        examples = [f"{'-'.join(cells[:-1])} {cells[-1]}".strip() for cells in rows if all(cells)]
        names = " and ".join(quoted(table.header[column]) for column in columns)
        if _mostly(lacks_year, examples):
            if not (year := config.files.year):
                raise InputError(
                    f"{table.place()}: dates in {names}, such as {quoted(examples[0])}, have no year; "
                    "set files.year to the year of the first row, such as 2021"
                )
            notes.say(table.label, f"dates have no year, so the first row is in {year} (files.year)")
            return cls(year=year)
        in_days = re.fullmatch(_DAY, key(table.header[columns[0]])) and _mostly(_DECIMAL_DAY.fullmatch, examples)
        if not in_days and not _mostly(_DAY_AND_CLOCK.fullmatch, examples):
            return None
        if not (day_one := config.files.start_date):
            raise InputError(
                f"{table.place()}: times in {names}, such as {quoted(examples[0])}, count days and give no date; "
                "set files.start_date to the date of day 1, such as 2021-01-01"
            )
        notes.say(table.label, f"days are numbered, and day 1 is {day_one} (files.start_date)")
        return cls(day_one=day_one)

    def completed(self, ms: Ints, series: Ints) -> Ints:
        """Times that were read in the stand-in year, each in its own. A 29 February that never was is `NEVER`."""
        if not self.year or not len(ms):
            return ms
        if self._first_ms == NEVER:
            self._first_ms = int(ms[0])
        years = np.zeros(len(ms), dtype=np.int64)
        for code, rows in groups(series):
            first_year = self.year + int(self._first_ms - ms[rows[0]] > _NEW_YEAR_MS)
            last_ms, year = self._latest.get(code, (int(ms[rows[0]]), first_year))
            steps = np.diff(ms[rows], prepend=last_ms)
            years[rows] = year + np.cumsum(np.where(np.abs(steps) > _NEW_YEAR_MS, -np.sign(steps), 0))
            self._latest[code] = int(ms[rows[-1]]), int(years[rows[-1]])
        read = ms.astype("datetime64[ms]")
        month = read.astype("datetime64[M]")
        own_month = month + (12 * (years - STAND_IN_YEAR)).astype("timedelta64[M]")
        placed = own_month + (read - month)
        return np.where(placed.astype("datetime64[M]") == own_month, placed.astype(np.int64), NEVER)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]*", text)) and text.count(".") < 2


def _mostly(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    return sum(bool(test(text)) for text in texts[:20]) * 2 > len(texts[:20])
