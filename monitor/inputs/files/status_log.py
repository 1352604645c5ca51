"""Logs as events with a start and an end, whether they give both, a row for each, or only changes of state."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import limits
from monitor.inputs.files.clock import Clock, date_orders
from monitor.inputs.files.events import HARMLESS, StatusEvent, moved_back, paired, until_the_next
from monitor.inputs.files.log_columns import CAME, WENT, WORDS, LogColumns, log_columns
from monitor.inputs.files.names import key, tidy
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.sources import find_tables, reading
from monitor.inputs.files.table import Chunk, Table, distinct
from monitor.inputs.files.turbine_column import turbine_column
from monitor.inputs.files.turbine_match import turbine_in
from monitor.inputs.files.vocabulary import TURBINE_LINE
from monitor.inputs.status import StatusCodes
from monitor.records import DAY_MS, HOUR_MS, MINUTE_MS, Status

_NO_START = "events skipped for having no readable start"
_EDGE_WORDS = {"1": "came", "true": "came", "yes": "came", "0": "went", "false": "went", "no": "went"}
_DURATION_UNITS = {"(s|sec(ond)?s?)": 1_000, "min(ute)?s?": MINUTE_MS, "(h|hours?)": HOUR_MS}


def read_status_log(path: Path, config: Config, *, described: bool = True) -> list[StatusEvent]:
    """The events of a log, or of all the logs in an archive, in order of their start.

    Without `described`, a start and an end are enough: no column need say what happened.
    """
    notes = Notes()
    tables = find_tables([path], config, notes)
    logs = [(table, columns) for table in tables if (columns := log_columns(table, config, described=described))]
    if not logs:
        raise InputError(f"{path}: not a status log; it needs columns such as start, end and status")
    return sorted(read_events(logs, list(config.turbines), config, notes), key=lambda event: event.start)


def read_events(
    logs: Sequence[tuple[Table, LogColumns]],
    turbines: Collection[str],
    config: Config,
    notes: Notes,
) -> list[StatusEvent]:
    """The events of all logs, read together since a state may begin in one month's file and end in the next."""
    events: list[StatusEvent] = []
    states: dict[tuple[str, ...], list[StatusEvent]] = {}  # by header: two kinds of log do not end each other's states
    edges: list[tuple[StatusEvent, bool]] = []
    entries = 0
    orders = date_orders([(table, columns.start) for table, columns in logs], config)
    for (table, columns), order in zip(logs, orders, strict=True):
        changes = []
        with reading(table.label):
            for event, edge in _Log(table, columns, order, turbines, config, notes).entries():
                entries += 1
                limits.check_log_entries(table.label, entries)
                if columns.of_states:
                    changes.append(event)
                elif "edge" not in columns.texts:
                    events.append(event)
                elif edge in CAME | WENT:
                    edges.append((event, edge in CAME))
        if changes and changes[0].start > changes[-1].start:
            changes.reverse()  # so that of two changes in one second, the later is still the last
        if columns.periodic and config.files.stamps == "end":
            changes = moved_back(changes)
        states.setdefault(tuple(map(key, table.header)), []).extend(changes)
    for changes in states.values():
        events += until_the_next(changes, notes)
    return events + paired(edges, notes)


class _Log:
    """One table's rows as events. Those of a log without ends have none yet."""

    def __init__(
        self,
        table: Table,
        columns: LogColumns,
        order: str | None,
        turbines: Collection[str],
        config: Config,
        notes: Notes,
    ) -> None:
        self._table, self._columns, self._config, self._notes = table, columns, config, notes
        self._turbine_column = turbine_column(table, config, columns.used, turbines)
        self._turbine = _turbine_of(table, turbines) if self._turbine_column is None else "a blank name"
        self._clocks = [Clock(table, part, order, config, notes) for part in (columns.start, columns.end) if part]
        self._codes, self._configured = (
            StatusCodes(config.status_codes),
            {one.strip().lower() for one in config.status_codes},
        )
        self._status = lru_cache(4_096)(self._explained)
        self._rows = 0

    def entries(self) -> Iterator[tuple[StatusEvent, str]]:
        """Each row's event, and its word for came or went."""
        table, columns = self._table, self._columns
        at_one_time, names = limits.RowsAtOneTime(table.label), set()
        for chunk in table.read(sorted(columns.used | {self._turbine_column or 0}), self._notes):
            starts = self._clocks[0].read(chunk)
            at_one_time.add(starts.early[starts.readable])
            turbines = [tidy(name) or self._turbine for name in _texts(chunk, self._turbine_column)]
            names |= set(turbines)
            limits.check_turbines(table.label, names, self._config)
            times = [ms if ok else None for ms, ok in zip(starts.early.tolist(), starts.readable.tolist(), strict=True)]
            yield from self._entries(chunk, turbines, times)
            limits.check_log_entries(table.label, self._rows)
        if (tally := self._notes.tally(table.label, _NO_START)) and tally.too_many(self._rows):
            raise InputError(f"{table.label}, {tally.first} is not a time; write times as 2015-01-31 23:50")
        how = ", each status lasting until the turbine's next" if columns.of_states else ""
        how += ", each alarm lasting from its coming to its going" if "edge" in columns.texts else ""
        whose = (
            quoted(self._turbine)
            if self._turbine_column is None
            else f"column {quoted(table.header[self._turbine_column])}"
        )
        self._notes.say(table.label, f"read as a status log{how}; the turbine is {whose}")

    def _entries(
        self, chunk: Chunk, turbines: list[str], starts: list[int | None]
    ) -> Iterator[tuple[StatusEvent, str]]:
        label, columns = self._table.label, self._columns
        stamps, ends = _texts(chunk, columns.start[0]), self._ends(chunk, starts)
        texts = [_texts(chunk, columns.texts.get(part)) for part in (*WORDS, "subcode", "edge")]
        for row, (*words, subcode, edge) in enumerate(zip(*texts, strict=True)):
            if not stamps[row] and not any(words):
                continue
            self._rows += 1
            if (start := starts[row]) is None:
                self._notes.count(label, _NO_START, 1, self._place(chunk, row, stamps[row]))
                continue
            status = self._status(subcode, *words)
            if status is None and words[0].lower() not in HARMLESS:
                word = next(filter(None, words), "")
                self._notes.count(label, "events that status_codes does not explain", 1, self._place(chunk, row, word))
            elif status and ends[row] is None and not columns.of_states and "edge" not in columns.texts:
                self._notes.count(label, "events without an end, which cover no rows", 1, self._place(chunk, row))
            kind, code, message, category = words
            event = StatusEvent(turbines[row], start, ends[row], status, kind, code, message, category)
            yield event, _EDGE_WORDS.get(edge.casefold(), edge.casefold())

    def _place(self, chunk: Chunk, row: int, cell: str | None = None) -> str:
        return f"{self._table.line_word} {chunk.lines[row]}" + ("" if cell is None else f": {quoted(cell)}")

    def _ends(self, chunk: Chunk, starts: list[int | None]) -> list[int | None]:
        columns = self._columns
        if "duration" in columns.texts:
            name = self._table.header[columns.texts["duration"]]
            lengths = [self._duration_ms(text, name) for text in _texts(chunk, columns.texts["duration"])]
            return [start + ms if start and ms is not None else None for start, ms in zip(starts, lengths, strict=True)]
        if not columns.end:
            return [None] * len(starts)
        ends, begun = self._clocks[1].read(chunk), np.array([start or 0 for start in starts], dtype=np.int64)
        # In a repeated hour, an end that seems to precede its start is in the second pass.
        end = np.where(ends.early < begun, ends.late, ends.early)
        if columns.end[0] == columns.start[0]:  # one date for both, so such an end is past midnight
            end = np.where(end < begun, end + DAY_MS, end)
        return [
            ms if ok else None for ms, ok in zip(end.tolist(), (ends.readable & (end >= begun)).tolist(), strict=True)
        ]

    def _duration_ms(self, text: str, name: str) -> int | None:
        if clock := re.fullmatch(r"(\d{1,5}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?", text):
            return int(clock[1]) * HOUR_MS + int(clock[2]) * MINUTE_MS + int(clock[3] or 0) * 1_000
        if not re.fullmatch(r"\d{1,9}([.,]\d+)?", text):
            return None
        for unit, ms in _DURATION_UNITS.items():
            if re.search(f"{unit}$", key(name)):
                return round(float(text.replace(",", ".")) * ms)
        raise InputError(f"{self._table.place()}: {quoted(name)} has no unit; rename it to end in (s), (min) or (h)")

    def _explained(self, subcode: str, kind: str, code: str, message: str, category: str) -> Status | None:
        for word in (f"{code or kind}:{subcode}", code, message, category, kind):
            if word.lower().removesuffix(".0") in self._configured:
                return Status(int(self._codes(word)))
        # Enercon writes "Maintenance : Service" for a main and an additional status.
        words = [kind] if kind.lower() in HARMLESS else [kind, category, message.partition(":")[0], code]
        value = next((value for value in map(self._codes, words) if not math.isnan(value)), None)
        if value is None:
            return None
        if value == Status.STOPPED and "maintenance" in category.lower():
            return Status.MAINTENANCE
        if value == Status.STOPPED and re.search(r"\bic(e|ed|ing)\b", message, re.IGNORECASE):
            return Status.ICING
        return Status(int(value))


def _texts(chunk: Chunk, column: int | None) -> list[str]:
    """Equal cells share one string, since a long log says the same few things."""
    if column is None:
        return [""] * len(chunk.lines)
    texts, which = distinct(chunk.cells[column])
    return [texts[index] for index in which.tolist()]


def _turbine_of(table: Table, turbines: Collection[str]) -> str:
    """Whose log this is, where no column says so. The data's only turbine is not assumed against the file's name."""
    source = table.source
    if stated := table.stated(TURBINE_LINE):
        return stated
    for name in (source.stem, source.folder):
        inside = [
            one for one in turbines if not one.isdigit() and re.search(rf"(?<![^\W_]){re.escape(one)}(?![^\W_])", name)
        ]
        if inside:
            return max(inside, key=len)
        if key(name) in map(key, turbines):
            return name
    named = turbine_in(source.stem) or turbine_in(source.folder)
    if len(turbines) == 1:
        (only,) = turbines
        if not (named and (only.isdigit() or turbine_in(only))):
            return only
    return named or source.stem
