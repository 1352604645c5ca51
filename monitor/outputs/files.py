"""The files of `replay` and `export`. Windows and chart points stream to disk, so memory does not grow with them."""

import json
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from monitor.engine.alarms.life_cycle import alarm_order, spans
from monitor.engine.results import Results
from monitor.engine.status import TurbineStatus
from monitor.errors import InputError
from monitor.inputs.files.arrays import float_array, text_array
from monitor.outputs.chart_log import FIELDS, ChartLog
from monitor.outputs.evidence import Evidence, Thinned
from monitor.outputs.spreadsheet import spreadsheet_text
from monitor.records import FLAG_NAMES, WINDOW_RESULTS, Alarm, ChartPoint, Floats, Status, Windows, groups

_WORDS = {"flag": FLAG_NAMES, "status": [status.name.lower() for status in Status]}


def output_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return folder


class ResultFiles:
    def __init__(self, folder: Path, watched: Sequence[str] = ()) -> None:
        """The `watched` temperatures are the last columns of windows.csv."""
        self._columns = ("turbine", *WINDOW_RESULTS, *watched)
        self._folder = output_folder(folder)
        self._thinned: dict[str, Thinned] = defaultdict(Thinned)
        self._alarms: list[Alarm] = []
        self.period: tuple[float, float] | None = None  # the first and last window's time, in ms
        try:
            self._windows = (folder / "windows.csv").open("wb")
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        self._chart = ChartLog()
        self._writer, header = ThreadPoolExecutor(1), ",".join(("time", *self._columns))
        self._written: Future[Any] = self._writer.submit(self._windows.write, f"{header}\n".encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with closing(self._chart), self._windows, self._writer:
            self._written.result()

    def add(self, results: Results) -> None:
        self._chart.add(results.chart)
        self._alarms += results.alarms
        if len(windows := results.windows):
            # Arrow lets go of the interpreter, so this batch is written while the next is analysed.
            self._written.result()
            self._written = self._writer.submit(self._write_windows, windows, list(results.names))
            for index, rows in groups(windows["turbine"]):
                self._thinned[results.names[index]].add(windows.take(rows))
            ends = (*(self.period or ()), windows["time"].min(), windows["time"].max())
            self.period = min(ends), max(ends)

    def finish(self, statuses: Sequence[TurbineStatus]) -> list[Evidence]:
        """Write the chart and the alarms. Returns what a report shows of each turbine, in order of name."""
        self._alarms.sort(key=alarm_order)
        self._write_chart([status.name for status in statuses])
        lines = [json.dumps(alarm.public()) + "\n" for alarm in self._alarms]
        (self._folder / "alarms.jsonl").write_text("".join(lines), encoding="utf-8")

        events = defaultdict(list)
        for alarm in self._alarms:
            events[alarm.turbine].append(alarm)
        return [
            Evidence(status, self._thinned[status.name], self._chart.thinned(status.name), spans(events[status.name]))
            for status in sorted(statuses, key=lambda status: status.name)
        ]

    def _write_windows(self, windows: Windows, names: list[str]) -> None:
        _write_rows(_window_columns(windows, self._columns, names), names, self._windows)

    def _write_chart(self, names: list[str]) -> None:
        with (self._folder / "chart.csv").open("wb") as file:
            file.write(",".join(FIELDS).encode() + b"\n")
            for points in self._chart.batches():
                _write_rows([_chart_column(name, points) for name in FIELDS], names, file)


def _window_columns(windows: Windows, columns: Sequence[str], names: list[str]) -> list[pa.Array]:
    def column(name: str) -> pa.Array:
        if words := names if name == "turbine" else _WORDS.get(name):
            return _texts(words).take(float_array(windows[name]).cast(pa.int64()))
        values = windows[name].clip(-1e30, 1e30)
        if name.startswith(("expected", "temporal")):  # in kW, where a small turbine needs more decimals
            return float_array(np.where(np.abs(values) < 10, values.round(4), values.round(2)) + 0.0)
        return float_array(values.round(6) + 0.0)

    return [_iso(windows["time"]), *map(column, columns)]


def _chart_column(name: str, points: list[ChartPoint]) -> pa.Array:
    values = [getattr(point, name) for point in points]
    if isinstance(values[0], str):
        return _texts(values)
    return _iso(np.array(values)) if name == "time" else float_array(np.array(values))


def _texts(words: Sequence[str]) -> pa.Array:
    return text_array([spreadsheet_text(word) for word in words])


def _iso(time_ms: Floats) -> pa.Array:
    text = float_array(np.floor(time_ms / 1000)).cast(pa.int64()).cast(pa.timestamp("s")).cast(pa.string())
    return pc.binary_replace_slice(pc.binary_replace_slice(text, 10, 11, "T"), 19, 19, "Z")


def _write_rows(columns: list[pa.Array], names: list[str], file: IO[bytes]) -> None:
    plain = not any(mark in name for name in names for mark in ',"\r\n')
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
    # Arrow would take the interpreter back for each piece that it wrote to a Python file.
    text = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(columns, [""] * len(columns)), text, options)
    file.write(text.getvalue())
