"""One table's rows as samples, in the file's order."""

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.clock import Clock, Times, second_pass, stamp_cells
from monitor.inputs.files.delimited import SURPLUS
from monitor.inputs.files.layout import REQUIRED, Channel, Layout
from monitor.inputs.files.limits import RowsAtOneTime, check_turbines
from monitor.inputs.files.long import bad_quality, tags
from monitor.inputs.files.names import tidy
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.numbers import Numbers
from monitor.inputs.files.table import Chunk, as_text, distinct
from monitor.inputs.status import StatusCodes
from monitor.records import DAY_MS, Floats, Ints, Mask, Samples

_NO_TIME = "rows skipped for having no readable time"
_NO_TURBINE = "rows skipped for having no turbine"
# A file with so many rows, and not one of them usable, is refused without reading on.
_HOPELESS_ROWS = 1_000_000
_LARGE = ("power_kw", "power_limit_kw", "pressure_hpa")


class Rows:
    def __init__(self, layout: Layout, turbine: str, order: str | None, config: Config, notes: Notes) -> None:
        self._layout, self._table, self._turbine, self._notes = layout, layout.table, turbine, notes
        self._status = StatusCodes(config.status_codes)
        series = [column for column in (layout.turbine, layout.long.get("tag")) if column is not None]
        self.clock = Clock(layout.table, layout.time, order, config, notes, series)
        if layout.long:
            numeric = large = [layout.long["value"]]
            used = list(layout.long.values())
        else:
            numeric = [channel.index for channel in layout.channels if channel.signal != "status"]
            large = [channel.index for channel in layout.channels if channel.signal in _LARGE]
            used = [channel.index for channel in layout.channels]
        self._columns = sorted({*layout.time, *used, *([] if layout.turbine is None else [layout.turbine])})
        self._column = {signal: index for index, signal in enumerate(config.signals)}
        self._numbers = Numbers(layout.table, numeric, large, config, notes)
        self._count, self._config = 0, config
        self.turbines: set[str] = set()  # those that have had a row

    def __iter__(self) -> Iterator[Samples]:
        held: list[tuple[Samples, Ints, Ints]] = []
        direction, at_one_time = 0, RowsAtOneTime(self._table.label)
        for chunk in self._table.read(self._columns, self._notes):
            times = self.clock.read(chunk)
            names, turbine = self._turbines(chunk)
            usable = self._usable(chunk, times, np.array([not name for name in names], dtype=bool)[turbine])
            whole = Samples(names, turbine, times.early, np.empty((len(turbine), 0)))
            direction += int(np.sign(np.diff(times.early[usable])).sum())
            parts = self._long(chunk, whole, usable) if self._layout.long else self._wide(chunk, whole, usable)
            for samples, rows, series in parts:
                at_one_time.add(samples.time)
                self.turbines |= {samples.names[code] for code in np.flatnonzero(np.bincount(samples.turbine))}
                check_turbines(self._table.label, self.turbines, self._config)
                # Which pass of a repeated hour a row belongs to shows only when all of them are in.
                twice = times.late[rows] != samples.time
                if twice.any():
                    held.append((samples.take(twice), times.late[rows][twice], series[twice]))
                    samples = samples.take(~twice)
                yield samples
            if not self.turbines and self._count > _HOPELESS_ROWS:
                self._check()
        self._check()
        if held:
            yield self._repeated_hours(held, newest_first=direction < 0)

    def _turbines(self, chunk: Chunk) -> tuple[tuple[str, ...], Ints]:
        if self._layout.turbine is None:
            return (self._turbine,), np.zeros(len(chunk.lines), dtype=np.int64)
        names, turbine = distinct(chunk.cells[self._layout.turbine])
        return tuple(map(tidy, names)), turbine

    def _usable(self, chunk: Chunk, times: Times, nameless: Mask) -> Mask:
        timeless = ~times.readable
        if timeless.any():
            texts = {column: as_text(cells).to_numpy(zero_copy_only=False) for column, cells in chunk.cells.items()}
            timeless &= np.any([cells != "" for cells in texts.values()], axis=0)
            self._check_header(chunk, {column: cells[timeless] for column, cells in texts.items()}, timeless)
        self._count += int((times.readable | timeless).sum())
        zone = f"rows skipped for a time that a clock change leaves out in {self.clock.zone} (farm.timezone)"
        skips = {_NO_TIME: timeless, _NO_TURBINE: nameless & times.readable, zone: times.skipped_hour}
        for what, rows in skips.items():
            if rows.any():
                row = int(rows.argmax())
                stamp = as_text(stamp_cells(chunk, self._layout.time))[row].as_py()
                first = f"{self._table.line_word} {chunk.lines[row]}: {quoted(stamp)}"
                self._notes.count(self._table.label, what, int(rows.sum()), first)
        return times.readable & ~nameless & ~times.skipped_hour

    def _check_header(self, chunk: Chunk, texts: dict[int, np.ndarray], rows: Mask) -> None:
        """Joined exports repeat the header, which is harmless only if the columns stay put."""
        header = self._table.header
        for column, cells in texts.items():
            others = set(header) - {"", header[column]}
            moved = np.array([cell in others for cell in cells], dtype=bool)
            if moved.any():
                raise InputError(
                    f"{self._table.place(chunk.lines[rows][moved.argmax()])}: a second header has columns "
                    "in another order; give each export as a file of its own"
                )

    def _wide(self, chunk: Chunk, whole: Samples, usable: Mask) -> Iterator[tuple[Samples, Ints, Ints]]:
        """Samples, their rows in the chunk, and their series. A narrow table is the case of one group."""
        channels, rows = self._layout.channels, np.flatnonzero(usable)
        columns = {channel.index: channel for channel in channels}
        read = {index: self._values(chunk, index, channel, usable) for index, channel in columns.items()}
        groups = list(dict.fromkeys(channel.turbine for channel in channels))
        values = np.full((len(rows), len(groups), len(self._config.signals)), np.nan)
        for channel in channels:
            values[:, groups.index(channel.turbine), self._column[channel.signal]] = read[channel.index][rows]
        if groups == [None]:
            names, turbine = whole.names, whole.turbine[rows]
        else:
            names, turbine = tuple(map(str, groups)), np.tile(np.arange(len(groups)), len(rows))
        rows = np.repeat(rows, len(groups))
        table = values.reshape(len(rows), len(self._column))
        samples = Samples(names, turbine, whole.time[rows], table, self._config.watched)
        yield samples, rows, np.zeros(len(rows), dtype=np.int64)

    def _values(self, chunk: Chunk, column: int, channel: Channel, rows: Mask) -> Floats:
        if channel.signal != "status":
            return channel.unit.convert(self._numbers.read(chunk, column, rows))
        codes, which = distinct(chunk.cells[column])
        values = np.array([self._status(code) for code in codes], dtype=np.float64)[which]
        unknown = (
            rows & np.isnan(values) & np.array([code.lower() not in ("", "nan") for code in codes], dtype=bool)[which]
        )
        if unknown.any():
            row = int(unknown.argmax())
            first = f"{self._table.line_word} {chunk.lines[row]}: {quoted(codes[which[row]])}"
            what = "statuses that status_codes does not explain, taken as missing"
            self._notes.count(self._table.label, what, int(unknown.sum()), first)
        return values

    def _long(self, chunk: Chunk, whole: Samples, usable: Mask) -> Iterator[tuple[Samples, Ints, Ints]]:
        layout, column = self._layout, self._layout.long["value"]
        names, which = tags(chunk, layout)
        by_name = {channel.name: channel for channel in layout.channels}
        channels = {code: by_name[name] for code, name in enumerate(names) if name in by_name}
        bad = bad_quality(chunk, layout) & usable
        if bad.any():
            first = f"{self._table.line_word} {chunk.lines[bad.argmax()]}"
            self._notes.count(self._table.label, "values of bad quality, taken as missing", int(bad.sum()), first)
        numeric = np.isin(which, [code for code, channel in channels.items() if channel.signal != "status"])
        numbers = self._numbers.read(chunk, column, usable & numeric & ~bad)
        rows = np.flatnonzero(usable & np.isin(which, list(channels)))
        values, signal = np.full((len(rows), len(self._config.signals)), np.nan), np.zeros(len(rows), dtype=np.int64)
        turbines, turbine = list(whole.names), whole.turbine[rows]
        for code, channel in channels.items():
            own = which[rows] == code
            if channel.signal == "status":
                read = self._values(chunk, column, channel, usable & (which == code))[rows[own]]
            else:
                read = channel.unit.convert(numbers[rows[own]])
            values[own, self._column[channel.signal]], signal[own] = read, self._column[channel.signal]
            if channel.turbine:
                turbine[own] = len(turbines)
                turbines.append(channel.turbine)
        values[bad[rows]] = np.nan
        yield Samples(tuple(turbines), turbine, whole.time[rows], values, self._config.watched), rows, signal

    def _repeated_hours(self, held: Sequence[tuple[Samples, Ints, Ints]], *, newest_first: bool) -> Samples:
        import pandas as pd  # slow to import, and most files have no use for it

        samples = Samples.concat([part for part, _, _ in held])
        late, series = (np.concatenate([part[place] for part in held]) for place in (1, 2))
        keys = pd.DataFrame({"turbine": samples.turbine, "series": series, "night": samples.time // DAY_MS})
        time = samples.time.copy()
        for rows in keys.groupby(["turbine", "series", "night"]).indices.values():
            rows = rows[::-1] if newest_first else rows
            second = rows[second_pass(time[rows])]
            time[second] = late[second]
        self._notes.say(
            self._table.label,
            "rows in the hour that a clock change repeats are placed by their order in the file",
        )
        return Samples(samples.names, samples.turbine, time, samples.values, samples.watched)

    def _check(self) -> None:
        label = self._table.label
        if (tally := self._notes.tally(label, SURPLUS)) and tally.too_many(self._count + tally.count):
            raise InputError(
                f"{label}, {tally.first}: {tally.count:,} rows have more cells than the header; "
                "a decimal comma needs quotes or another separator"
            )
        if (tally := self._notes.tally(label, _NO_TIME)) and tally.too_many(self._count):
            raise InputError(
                f"{label}, {tally.first} is not a time between 1990 and 2100 ({tally.count:,} such rows); "
                "write times as 2015-01-31 23:50, or set columns.time to another column"
            )
        if (tally := self._notes.tally(label, _NO_TURBINE)) and tally.too_many(self._count):
            raise InputError(
                f"{label}, {tally.first}: {tally.count:,} rows, from this one on, name no turbine; "
                "fill the column in, or set columns.turbine to another"
            )
        for channel in self._layout.channels:
            if channel.signal in REQUIRED:
                self._numbers.check(self._layout.long.get("value", channel.index), channel.signal)
