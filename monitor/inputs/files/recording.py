"""Many files as one stream of samples in time order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.clock import date_orders
from monitor.inputs.files.layout import REQUIRED, Layout, find_layout
from monitor.inputs.files.limits import RowsAtOneTime, check_turbines
from monitor.inputs.files.log_columns import log_columns
from monitor.inputs.files.long import gathered, tag_channels
from monitor.inputs.files.names import without_counters
from monitor.inputs.files.notes import Notes, listed, quoted
from monitor.inputs.files.plausible import UnitCheck
from monitor.inputs.files.relative_power import in_kw
from monitor.inputs.files.repeats import Disagreements, joined, producing_first
from monitor.inputs.files.rows import Rows
from monitor.inputs.files.sources import find_tables, reading, skipping_unrelated
from monitor.inputs.files.split import Join, Piece, is_part, part_names, signals_of
from monitor.inputs.files.spool import Run, Spool
from monitor.inputs.files.status_log import read_events
from monitor.inputs.files.status_spans import StatusSpans
from monitor.inputs.files.table import Table, UnrelatedError
from monitor.inputs.files.turbines import turbine_names
from monitor.inputs.files.watched import not_found, without_turbine
from monitor.records import HOUR_MS, Samples


@dataclass(frozen=True)
class FileMapping:
    """How one file was read, in the config's terms."""

    file: str
    shape: str  # narrow, wide or long
    columns: dict[str, str]  # signal: column or tag; the first turbine's where each has its own
    units: dict[str, str]
    turbines: tuple[str, ...]
    timezone: str | None  # None where every stamp carries its own
    date_order: str | None  # None where it makes no difference
    period_ms: int | None  # None where no turbine has two times
    assumed_units: tuple[str, ...] = ()  # signals whose unit neither the file nor the config states


class Recording:
    """Files read and checked to their end, so that no fault turns up halfway through a replay."""

    def __init__(self, paths: Sequence[Path], config: Config) -> None:
        self._config, self._notes = config, Notes()
        self._spool = Spool()
        self.mappings: list[FileMapping] = []
        tables = find_tables(paths, config, self._notes)
        kinds = [(table, log_columns(table, config)) for table in tables]
        logs = [(table, columns) for table, columns in kinds if columns]
        self._lacks: dict[str, UnrelatedError] = {}  # by label: why a table is only a part
        self._split = False
        layouts = self._layouts([table for table, columns in kinds if not columns])
        self._read(layouts)
        self._say_unwatched(layouts)
        # For `init`: the columns and tags that were not read.
        self.unread_names = list(dict.fromkeys(name for layout in layouts for name in _unread_names(layout)))
        self.turbines = tuple(self._spool.codes)
        if not self.turbines:
            raise InputError(self._why_empty(paths, [table for table, _ in logs]))
        if strays := config.scheduled_but_unknown(self.turbines):
            self._notes.say("schedules", f"no file has {listed(strays)}; check the spelling under `turbines` there")
        self._disagreements = Disagreements()
        self.rows: int | None = self._check_repeats(listed(map(str, paths), 1))
        self.events = read_events(logs, self.turbines, config, self._notes)
        of_power = sorted(self.mappings, key=lambda one: "power_kw" in one.columns)  # the last one counts
        periods = {name: one.period_ms or config.window.ms for one in of_power for name in one.turbines}
        self._spans = StatusSpans(self.events, periods, self._notes)
        self.notes: list[str] = self._notes.sentences()

    def batches(self) -> Iterator[Samples]:
        """All rows in time order, equal times in file order unless they disagree. It can be called again."""
        batches = self._merged()
        return map(self._spans.apply, map(producing_first, batches) if self._disagreements.times else batches)

    def _merged(self) -> Iterator[Samples]:
        batches = self._spool.merged(self._spool.runs)
        return map(joined, batches) if self._split else batches

    def _check_repeats(self, label: str) -> int:
        """Goes through all rows once, and returns their number."""
        rows = 0
        for stored in self._spool.merged(self._spool.runs):
            RowsAtOneTime(label).add(stored.time)
            batch = joined(stored) if self._split else stored
            self._disagreements.add(batch)
            rows += len(batch)
        self._disagreements.report(self._notes)
        return rows

    def _say_unwatched(self, layouts: Sequence[Layout]) -> None:
        """Names each temperature under `watch` that a table of power lacks, unless a part supplies it."""
        supplied = {signal for layout in layouts if is_part(layout) for signal in signals_of(layout)}
        for layout in (one for one in layouts if "power_kw" in signals_of(one)):
            turbines = {channel.turbine for channel in layout.channels}
            for component, signal in self._config.watched_columns.items():
                lacking = turbines - {channel.turbine for channel in layout.channels if channel.signal == signal}
                if lacking and signal not in supplied:
                    whose = "" if lacking == turbines else f"{listed(sorted(map(str, lacking)))}: "
                    self._notes.say(layout.table.label, whose + not_found(component, layout.names, self._config))

    def _layouts(self, tables: Sequence[Table]) -> list[Layout]:
        layouts = []
        for table in tables:
            with skipping_unrelated(table.source, self._notes):
                layouts.append(self._layout(table))
        if long := [layout for layout in layouts if layout.long]:
            tags, channels = tag_channels(long, self._config, self._notes)
            layouts = [replace(layout, channels=channels, tags=tags) if layout.long else layout for layout in layouts]
        return layouts

    def _layout(self, table: Table) -> Layout:
        try:
            return find_layout(table, self._config, self._notes)
        except UnrelatedError as lack:
            try:
                layout = find_layout(table, self._config, self._notes, partial=True)
            except InputError:
                raise lack from None
            self._lacks[table.label] = lack
            return layout

    def _read(self, layouts: Sequence[Layout]) -> None:
        wholes, parts = [one for one in layouts if not is_part(one)], [one for one in layouts if is_part(one)]
        if not set(REQUIRED) <= {signal for one in layouts for signal in signals_of(one)}:
            for part in parts:
                with skipping_unrelated(part.table.source, self._notes):
                    raise self._lacks[part.table.label]
            return
        loose = Spool()  # the single values of long tables, which meet their fellows once they are in order
        pieces = [
            self._read_table(layout, name, order, loose if layout.long else self._spool)
            for layout, name, order in self._prepared(wholes, turbine_names)
        ]
        for batch in loose.merged(loose.runs):
            self._spool.add(gathered(batch))
        if parts:
            self._read_parts(parts, [piece for piece in pieces if piece.runs])

    def _prepared(
        self, layouts: Sequence[Layout], naming: Callable[[Sequence[Layout], Config], list[str]]
    ) -> Iterator[tuple[Layout, str | None, str | None]]:
        """Each table with its turbine, where it names none itself, and its date order."""
        unnamed = [index for index, one in enumerate(layouts) if one.turbine is None and not one.channels[0].turbine]
        names = dict(zip(unnamed, naming([layouts[at] for at in unnamed], self._config), strict=True))
        orders = date_orders([(layout.table, layout.time) for layout in layouts], self._config)
        return zip(layouts, map(names.get, range(len(layouts))), orders, strict=True)

    def _read_parts(self, layouts: Sequence[Layout], wholes: Sequence[Piece]) -> None:
        spool, parts, notes = Spool(), [], self._notes
        for layout, name, order in self._prepared(layouts, part_names):
            try:
                parts.append(self._read_table(layout, name, order, spool))
            except InputError as error:
                # A folder holds many a table that nobody asked for, and a fault in one must not stop the rest.
                if not layout.table.source.optional or (not wholes and signals_of(layout) & set(REQUIRED)):
                    raise
                notes.say(layout.table.label, f"skipped: {error}")
        empty = [piece.layout.table.label for piece in parts if not piece.runs]
        parts = [piece for piece in parts if piece.runs]
        if empty and not wholes and not set(REQUIRED) <= {one for piece in parts for one in signals_of(piece.layout)}:
            raise InputError(f"{listed(empty)}: no rows of data")
        join = Join(wholes, parts)
        used = [piece for piece in parts if join.has_fellow(piece)]
        turbines = {piece.layout.table.label: tuple(sorted(join.turbines(piece))) for piece in used}
        for piece in parts:
            table = piece.layout.table
            if table.label in turbines:
                notes.say(table.label, "joined to the other tables on time and turbine")
                continue
            refusal = join.why_alone(piece, self._lacks[table.label])
            if not table.source.optional or not (wholes or used or isinstance(refusal, UnrelatedError)):
                raise refusal
            notes.say(table.label, "skipped: no other table has wind speed and power for its turbines and times")
        self.mappings = [
            replace(one, turbines=turbines.get(one.file, one.turbines))
            for one in self.mappings
            if one.file in turbines or one.file not in self._lacks
        ]
        for batch in join.rows(spool, used, notes):
            self._spool.add(batch)
        check_turbines("The joined tables", self._spool.codes, self._config)
        self._split = bool(used)

    def _read_table(self, layout: Layout, name: str | None, order: str | None, spool: Spool) -> Piece:
        table, config, notes = layout.table, self._config, self._notes
        columns = _columns(layout)
        units = {one.signal: one.unit.name for one in reversed(layout.channels) if one.unit.name}
        notes.say(table.label, _described(layout, columns, units))
        if name:
            notes.say(table.label, f"no turbine column, so all rows are turbine {quoted(name)}")
        rows, check = Rows(layout, name or "?", order, config, notes), UnitCheck(layout.channels, config)
        start = len(spool.runs)
        with reading(table.label):
            for samples in in_kw(rows, layout.channels, table.label, config, notes):
                check.add(samples)
                spool.add(samples)
        turbines = rows.turbines
        check_turbines(table.label, spool.codes, config)
        check.report(table.label, notes)
        runs = spool.runs[start:]
        if not runs:
            notes.say(table.label, "no rows of data")
        period = _period_ms(spool, runs)
        # The monitor's own windows.csv is named by window starts, whatever the farm's exports do.
        if config.files.stamps == "end" and not {"expected_power_kw", "flag"} <= set(table.header):
            shift = period or config.window.ms
            notes.say(table.label, f"stamps mark the period's end, so they are moved back {shift / 1000:g} s")
            for run in runs:
                run.shift_ms = -shift
        if not signals_of(layout) & set(REQUIRED):
            period = None  # hourly weather beside ten-minute power asks for no longer window
        zone = str(rows.clock.zone) if rows.clock.zone else None
        assumed = tuple(dict.fromkeys(one.signal for one in layout.channels if one.unit.name and not one.unit_stated))
        self.mappings.append(
            FileMapping(
                table.label, layout.shape, columns, units, tuple(sorted(turbines)), zone, order, period, assumed
            )
        )
        return Piece(layout, frozenset(turbines), runs)

    def _why_empty(self, paths: Sequence[Path], logs: Sequence[Table]) -> str:
        if logs and not self.mappings:
            return (
                f"{logs[0].label} is a status log; give the files of wind speed and power beside it, "
                "or set columns.wind_speed_ms and columns.power_kw if it has them"
            )
        skipped = [sentence for sentence in self._notes.sentences() if "skipped" in sentence]
        return "\n".join([f"{listed(map(str, paths)) or 'No file was given'}: no rows of data", *skipped[:10]])


def open_recording(paths: Sequence[Path], config: Config) -> Recording:
    """Reads and checks files, folders and archives. Raises `InputError` where one is bad or ambiguous."""
    return Recording(paths, config)


def read_samples(paths: Sequence[Path], config: Config) -> Samples:
    return Samples.concat(list(open_recording(paths, config).batches()))


def _unread_names(layout: Layout) -> Iterator[str]:
    """Where each turbine has its own, without the turbine's name."""
    read = {channel.index for channel in layout.channels}
    turbines = {channel.turbine: None for channel in layout.channels if channel.turbine}
    for index, name in enumerate(without_counters(layout.names)):
        if index not in read and not turbines:
            yield name
        elif index not in read:
            yield from [rest for _, rest in without_turbine(name, turbines)][:1]


def _columns(layout: Layout) -> dict[str, str]:
    header = layout.table.header
    columns = {"time": header[layout.time[0]]}
    if layout.turbine is not None:
        columns["turbine"] = header[layout.turbine]
    for channel in layout.channels:
        columns.setdefault(channel.signal, channel.name)
    return columns


def _described(layout: Layout, columns: dict[str, str], units: dict[str, str]) -> str:
    names = {signal: quoted(name) for signal, name in columns.items()}
    names["time"] = " and ".join(quoted(layout.table.header[index]) for index in layout.time)
    parts = [f"{signal} is {name}" + f" in {units.get(signal)}" * (signal in units) for signal, name in names.items()]
    turbines = dict.fromkeys(channel.turbine for channel in layout.channels if channel.turbine)
    return ", ".join(parts) + (f", and likewise for each of {listed(turbines)}" if turbines else "")


def _period_ms(spool: Spool, runs: Sequence[Run]) -> int | None:
    """The commonest step between one turbine's times, in the first batch."""
    if (batch := next(spool.merged(runs), None)) is None:
        return None
    order = np.argsort(batch.turbine, kind="stable")
    steps = np.diff(batch.time[order])[np.diff(batch.turbine[order]) == 0]
    # Stamps wobble by milliseconds, and a step of more than an hour is a gap.
    steps = np.where(steps >= 500, (steps + 500) // 1000 * 1000, steps)
    values, counts = np.unique(steps[(steps > 0) & (steps <= HOUR_MS)], return_counts=True)
    return int(values[counts.argmax()]) if len(values) else None
