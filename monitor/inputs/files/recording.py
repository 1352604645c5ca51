"""Many files as one stream of samples in time order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.clock import date_orders
from monitor.inputs.files.layout import Layout, find_layout
from monitor.inputs.files.limits import RowsAtOneTime, check_turbines
from monitor.inputs.files.long import gathered, tag_channels
from monitor.inputs.files.notes import Notes, listed, quoted
from monitor.inputs.files.plausible import UnitCheck
from monitor.inputs.files.repeats import Disagreements, producing_first
from monitor.inputs.files.rows import Rows
from monitor.inputs.files.sources import find_tables, reading, skipping_unrelated
from monitor.inputs.files.spool import Run, Spool
from monitor.inputs.files.status_log import StatusSpans, is_status_log, read_events
from monitor.inputs.files.table import Table
from monitor.inputs.files.turbines import turbine_names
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
        logs = [table for table in tables if is_status_log(table, config)]
        self._read(self._layouts([table for table in tables if not any(table is log for log in logs)]))
        self.turbines = tuple(self._spool.codes)
        if not self.turbines:
            raise InputError(self._why_empty(paths, logs))
        self._disagreements = Disagreements()
        self.rows: int | None = self._check_repeats(listed(map(str, paths), 1))
        only = self.turbines[0] if len(self.turbines) == 1 else None
        self.events = [event for log in logs for event in read_events(log, only, config, self._notes)]
        periods = {name: one.period_ms or config.window.ms for one in self.mappings for name in one.turbines}
        self._spans = StatusSpans(self.events, periods, self._notes)
        self.notes: list[str] = self._notes.sentences()

    def batches(self) -> Iterator[Samples]:
        """All rows in time order, equal times in file order unless they disagree. It can be called again."""
        batches = self._merged()
        return map(self._spans.apply, map(producing_first, batches) if self._disagreements.times else batches)

    def _merged(self) -> Iterator[Samples]:
        return self._spool.merged(self._spool.runs)

    def _check_repeats(self, label: str) -> int:
        """Goes through all rows once, and returns their number."""
        rows = 0
        for batch in self._merged():
            RowsAtOneTime(label).add(batch.time)
            self._disagreements.add(batch)
            rows += len(batch)
        self._disagreements.report(self._notes)
        return rows

    def _layouts(self, tables: Sequence[Table]) -> list[Layout]:
        layouts = []
        for table in tables:
            with skipping_unrelated(table.source, self._notes):
                layouts.append(find_layout(table, self._config, self._notes))
        if long := [layout for layout in layouts if layout.long]:
            channels = tag_channels(long, self._config, self._notes)
            layouts = [replace(layout, channels=channels) if layout.long else layout for layout in layouts]
        return layouts

    def _read(self, layouts: Sequence[Layout]) -> None:
        unnamed = [index for index, one in enumerate(layouts) if one.turbine is None and not one.channels[0].turbine]
        names = dict(zip(unnamed, turbine_names([layouts[at] for at in unnamed], self._config), strict=True))
        orders = date_orders([(layout.table, layout.time) for layout in layouts], self._config)
        loose = Spool()  # the single values of long tables, which meet their fellows once they are in order
        for index, (layout, order) in enumerate(zip(layouts, orders, strict=True)):
            self._read_table(layout, names.get(index), order, loose if layout.long else self._spool)
        for batch in loose.merged(loose.runs):
            self._spool.add(gathered(batch))

    def _read_table(self, layout: Layout, name: str | None, order: str | None, spool: Spool) -> None:
        table, config, notes = layout.table, self._config, self._notes
        columns = _columns(layout)
        units = {one.signal: one.unit.name for one in reversed(layout.channels) if one.unit.name}
        notes.say(table.label, _described(layout, columns, units))
        if name:
            notes.say(table.label, f"no turbine column, so all rows are turbine {quoted(name)}")
        rows, check = Rows(layout, name or "?", order, config, notes), UnitCheck(layout.channels)
        start = len(spool.runs)
        with reading(table.label):
            for samples in rows:
                check.add(samples)
                spool.add(samples)
        turbines = rows.turbines
        check_turbines(table.label, spool.codes, config)
        check.report(table.label, config, notes)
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
        zone = str(rows.clock.zone) if rows.clock.zone else None
        assumed = tuple(dict.fromkeys(one.signal for one in layout.channels if one.unit.name and not one.unit_stated))
        self.mappings.append(
            FileMapping(
                table.label, layout.shape, columns, units, tuple(sorted(turbines)), zone, order, period, assumed
            )
        )

    def _why_empty(self, paths: Sequence[Path], logs: Sequence[Table]) -> str:
        if logs and not self.mappings:
            return f"{logs[0].label} is a status log; give the files of wind speed and power beside it"
        skipped = [sentence for sentence in self._notes.sentences() if "skipped" in sentence]
        return "\n".join([f"{listed(map(str, paths)) or 'No file was given'}: no rows of data", *skipped[:10]])


def open_recording(paths: Sequence[Path], config: Config) -> Recording:
    """Reads and checks files, folders and archives. Raises `InputError` where one is bad or ambiguous."""
    return Recording(paths, config)


def read_samples(paths: Sequence[Path], config: Config) -> Samples:
    return Samples.concat(list(open_recording(paths, config).batches()))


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
