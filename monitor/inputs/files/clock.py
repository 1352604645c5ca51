"""A table's time column: its date order, its time zone, and local time across clock changes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import limits
from monitor.inputs.files.arrays import to_ints
from monitor.inputs.files.midnight import Midnights
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.partial_dates import STAND_IN_MS, PartialDates, day_number_ms
from monitor.inputs.files.sources import reading
from monitor.inputs.files.stamps import ORDERS, lacks_year, offset_ms, parse_stamp, readings
from monitor.inputs.files.table import Chunk, Table, as_text, cast_or_none, distinct
from monitor.records import DAY_MS, EARLIEST_MS, LATEST_MS, Ints, Mask, iso

NO_TIME = np.iinfo(np.int64).min
ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# 2014010123 is also a count of epoch seconds, but a whole column of such is not chance.
_DATE_AND_HOUR = re.compile(r"(199|20[0-3])\d(0[1-9]|1[0-2])[0-3]\d([01]\d|2[0-4])")
# By the number of time columns: month, day and clock, perhaps after the year.
_ORDER_OF_PARTS = {3: "mdy", 4: "ymd"}
_YEAR_LAST_OR_SHORT = r"^\D*\d{1,2}\D"


@dataclass(frozen=True)
class Times:
    """`early` and `late` differ in the hour that a clock change repeats, and in the one that it skips."""

    early: Ints
    late: Ints
    readable: Mask
    skipped_hour: Mask


def stamp_cells(chunk: Chunk, columns: Sequence[int]) -> pa.Array:
    """One column of stamps, or a column of dates joined to one of clock times. A date may be in several."""
    if len(columns) == 1:
        return chunk.cells[columns[0]]
    *parts, clocks = (as_text(chunk.cells[column]) for column in columns)
    dates = parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, "-")
    dates = pc.replace_substring_regex(dates, r"[T ]00:00(:00(\.0+)?)?$", "")
    return pc.if_else(pc.equal(clocks, ""), "", pc.binary_join_element_wise(dates, clocks, " "))


def possible_orders(table: Table, columns: Sequence[int]) -> tuple[set[str], str | None]:
    """The date orders that the table allows and, where they disagree, the message that says so."""
    orders, doubt = set(ORDERS), None
    examples = table.examples(columns[0])
    if examples and not any(re.match(_YEAR_LAST_OR_SHORT, text) for text in examples):
        return orders, None
    years: dict[str, dict[int, int]] = {order: {} for order in ORDERS}  # each reading's days, with their year
    rows_alike = 0
    for chunk in table.read(columns, Notes()):
        texts = as_text(stamp_cells(chunk, columns))
        rows_alike = rows_alike + len(texts) if len(texts.unique()) == 1 else 0
        if rows_alike > limits.ROWS_AT_ONE_TIME and doubt:
            break  # the file is refused whatever its order
        # One stamp a date is enough.
        dates = pc.replace_substring_regex(texts, r"[\sT,_]+\d\d?:\d\d.*", "").dictionary_encode()
        for row in np.unique(to_ints(dates.indices), return_index=True)[1].tolist():
            text = texts[row].as_py()
            allowed = {order: ms for order, ms in readings(text).items() if order in orders}
            orders = set(allowed) or orders
            if len(orders) == 1:
                return orders, None
            for order, ms in allowed.items():
                years[order][ms // DAY_MS] = int(iso(min(max(ms, 0), LATEST_MS))[:4])
            if doubt is None and len(set(allowed.values())) > 1:
                doubt = f"{table.place(chunk.lines[row])}: {quoted(text)}", text
    # 01.03.21, 02.03.21 and 03.03.21 are three days running, not one day of each of three years.
    yearly = {order for order, days in years.items() if len(set(days.values())) >= max(3, len(days) / 13)}
    if doubt and yearly & orders and orders - yearly:
        orders -= yearly
    if doubt is None or len({ms for order, ms in readings(doubt[1]).items() if order in orders}) == 1:
        return orders, None
    choices = [order for order in ORDERS if order in orders]
    return orders, (
        f"{doubt[0]} could be {' or '.join(ORDER_WORDS[order] for order in choices)}, and no other date "
        f"settles it; set files.date_order to {' or '.join(choices)}"
    )


def date_orders(tables: Sequence[tuple[Table, Sequence[int]]], config: Config) -> list[str | None]:
    """Each table's date order, or None where it makes no difference."""
    if config.files.date_order:
        return [config.files.date_order] * len(tables)
    found = []
    for table, columns in tables:
        with reading(table.label):
            found.append(possible_orders(table, columns))
    chosen: list[str | None] = []
    for (table, _), (orders, doubt) in zip(tables, found, strict=True):
        if doubt:
            # Files with one header come from one exporter, so a late day in one settles them all.
            alike = [own for (other, _), (own, _) in zip(tables, found, strict=True) if other.header == table.header]
            orders = orders.intersection(*alike)
            if len(orders) != 1:
                raise InputError(doubt)
        chosen.append(None if len(orders) == len(ORDERS) else min(orders))
    return chosen


class Series:
    """Numbers the combinations of some columns' cells, alike in every chunk."""

    def __init__(self, columns: Sequence[int]) -> None:
        self._codes: dict[int, dict[str, int]] = {column: {} for column in columns}

    def of(self, chunk: Chunk) -> Ints:
        series = np.zeros(len(chunk.lines), dtype=np.int64)
        for column, codes in self._codes.items():
            names, which = distinct(chunk.cells[column])
            own = np.array([codes.setdefault(name, len(codes)) for name in names], dtype=np.int64)
            series = series * 2**31 + own[which]
        return series


class Clock:
    """Reads a table's stamps, chunk by chunk."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        order: str | None,
        config: Config,
        notes: Notes,
        series: Sequence[int] | None = None,
    ) -> None:
        """`series` are the columns that tell a table's runs of time apart: turbine and tag. A log has no such runs."""
        order = _ORDER_OF_PARTS.get(len(columns), order)
        self._table, self._columns, self._order = table, columns, order
        self._config, self._notes = config, notes
        self._series = Series(series or ())
        self._midnights = None if series is None else Midnights()
        self._partial = PartialDates.of(table, columns, config, notes)
        self.zone: tzinfo | None = None  # known once a stamp has needed one
        if order and any(re.match(_YEAR_LAST_OR_SHORT, text) for text in table.examples(columns[0])):
            notes.say(table.label, f"dates are {ORDER_WORDS[order]}")

    def read(self, chunk: Chunk) -> Times:
        ms, instant = self._parsed(chunk)
        readable = (ms >= EARLIEST_MS) & (ms < LATEST_MS)
        ms = self._placed(chunk, ms, readable)
        readable &= (ms >= EARLIEST_MS) & (ms < LATEST_MS)
        early, late, skipped = ms.copy(), ms.copy(), np.zeros(len(ms), dtype=bool)
        local = readable & ~instant
        if local.any():
            self.zone = self.zone or self._find_zone()
            early[local], late[local], skipped[local] = _instants(ms[local], self.zone)
        return Times(early, late, readable, skipped)

    def _placed(self, chunk: Chunk, ms: Ints, readable: Mask) -> Ints:
        """With what only the order of the rows tells: the year, and the day that a midnight belongs to."""
        ms, rows = ms.copy(), np.flatnonzero(readable)
        series = self._series.of(chunk)[rows]
        if self._partial:
            ms[rows] = self._partial.completed(ms[rows], series)
        if self._midnights and len(moved := rows[self._midnights.of_the_old_day(ms[rows], series)]):
            ms[moved] += DAY_MS
            stamp = as_text(stamp_cells(chunk, self._columns))[int(moved[0])].as_py()
            first = f"{self._table.line_word} {chunk.lines[moved[0]]}: {quoted(stamp)}"
            what = "rows at midnight that carry the date of the day that ends, moved to the next day"
            self._notes.count(self._table.label, what, len(moved), first)
        return ms

    def _parsed(self, chunk: Chunk) -> tuple[Ints, Mask]:
        cells = stamp_cells(chunk, self._columns)
        if pa.types.is_timestamp(cells.type):
            return _ms(cells), np.full(len(cells), cells.type.tz is not None)
        encoded = as_text(cells).dictionary_encode()
        rows = to_ints(encoded.indices)
        if self._partial and self._partial.day_one:
            days = [day_number_ms(text, self._partial.day_one) for text in encoded.dictionary.to_pylist()]
            ms = np.array([NO_TIME if one is None else one for one in days], dtype=np.int64)
            return ms[rows], np.zeros(len(rows), dtype=bool)
        for zone in ("UTC", None):
            if (stamps := cast_or_none(encoded.dictionary, pa.timestamp("us", zone))) is not None:
                return _ms(stamps)[rows], np.full(len(rows), zone is not None)
        texts = encoded.dictionary.to_pylist()
        if all(map(_DATE_AND_HOUR.fullmatch, filter(None, texts))):
            texts = [text and text + "00" for text in texts]
        parsed = [parse_stamp(text, self._order or "dmy") for text in texts]
        for index, text in enumerate(texts):
            if (stamp := parsed[index]) and (stamp[0] >= STAND_IN_MS and lacks_year(text)) != bool(self._partial):
                parsed[index] = None  # among dates with a year, one without cannot be placed, nor the other way round
                continue
            if not parsed[index] or not self._order:
                self._check_order(text, parsed[index] is not None, chunk, rows, index)
        ms = np.array([stamp[0] if stamp else NO_TIME for stamp in parsed], dtype=np.int64)
        return ms[rows], np.array([bool(stamp and stamp[1]) for stamp in parsed], dtype=bool)[rows]

    def _check_order(self, text: str, parsed: bool, chunk: Chunk, rows: Ints, index: int) -> None:
        """A date in another order than the rest means that some of the rest were misread too."""
        if not re.match(_YEAR_LAST_OR_SHORT, text):
            return
        others = {order: ms for order, ms in readings(text).items() if order != "ymd" or self._order is None}
        if len(set(others.values())) > parsed:
            cause = f"is not {ORDER_WORDS[self._order]}" if self._order else "is not written as the first dates"
            place = self._table.place(chunk.lines[np.argmax(rows == index)])
            raise InputError(
                f"{place}: {quoted(text)} {cause}; set files.date_order, and write every date in that order"
            )

    def _find_zone(self) -> tzinfo:
        table, farm = self._table, self._config.farm
        names = " ".join(table.header[column] for column in self._columns)
        found = re.search(r"(?:utc|gmt)(?:\s*[-+]\d[\d:]*)?", names, re.IGNORECASE)
        stated = found[0] if found else table.stated("time ?zone")
        if stated and (zone := _zone(stated)):
            table_says = "the column's name" if found else "the file"
            self._notes.say(table.label, f"times are in {stated.upper() if found else stated}, as {table_says} says")
            return zone
        if stated and "timezone" not in farm.model_fields_set:
            raise InputError(
                f"{table.label}: the time zone {quoted(stated)} is not known; "
                "set farm.timezone to a name such as Europe/Paris"
            )
        self._notes.say(table.label, f"times without a zone are taken as {farm.timezone} (farm.timezone)")
        return ZoneInfo(farm.timezone)


def _instants(wall_ms: Ints, zone: tzinfo) -> tuple[Ints, Ints, Mask]:
    """The earlier and the later instant at which the zone's clocks showed each time, and whether they skipped it."""
    if (offset := zone.utcoffset(None)) is not None:  # a zone whose clocks never change
        instants = wall_ms - offset // timedelta(milliseconds=1)
        return instants, instants, np.zeros(len(wall_ms), dtype=bool)
    import pandas as pd  # slow to import, and most files have no use for it

    wall = pd.DatetimeIndex(wall_ms.astype("datetime64[ms]"))
    summer, winter = (
        wall.tz_localize(zone, np.full(len(wall), dst), "shift_forward").as_unit("ms") for dst in (True, False)
    )
    return np.minimum(summer.asi8, winter.asi8), np.maximum(summer.asi8, winter.asi8), summer.tz_localize(None) != wall


def _ms(stamps: pa.Array) -> Ints:
    in_ms = pc.cast(stamps, pa.timestamp("ms", stamps.type.tz), safe=False)
    return to_ints(in_ms, NO_TIME)


def _zone(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        # "(UTC+01:00) Amsterdam, Berlin" is left unknown: it does not say whether the clock changes.
        offset = offset_ms(name.lower())
    return None if offset is None else timezone(timedelta(milliseconds=offset)) if offset else UTC


def second_pass(times: Ints) -> Mask:
    """Which of one series' stamps in a repeated hour, oldest row first, came after the clock went back."""
    back = np.flatnonzero(np.diff(times) < 0)
    if len(back) == 1:
        return np.arange(len(times)) > back[0]
    # Sorted by local time, or hourly: a stamp's second appearance is the later one.
    return ~np.isin(np.arange(len(times)), np.unique(times, return_index=True)[1])
