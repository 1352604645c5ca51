"""Samples put in time order through a temporary file, so that memory does not grow with their number."""

import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from monitor.errors import InputError
from monitor.records import SIGNALS, Ints, Samples

BATCH_ROWS = 50_000
_STRIDE = 250  # rows between the times that are kept in memory
_IN_MEMORY_BYTES = 8 << 20


@dataclass
class Run:
    """One sorted piece. Only the signals that it has are stored."""

    offset: int
    rows: int
    signals: Ints
    marks: Ints  # the time of every `_STRIDE`th row
    last: int
    shift_ms: int = 0  # added to every time on the way out


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.codes: dict[str, int] = {}
        self.runs: list[Run] = []
        self.watched: tuple[str, ...] = ()  # all that is added was read with one config, and has the same

    def add(self, samples: Samples) -> None:
        if not len(samples):
            return
        self.watched = samples.watched
        codes = np.zeros(len(samples.names), dtype=np.int64)
        first = np.full(len(samples.names), len(samples))
        np.minimum.at(first, samples.turbine, np.arange(len(samples)))
        for used in np.argsort(first)[: np.count_nonzero(first < len(samples))]:
            codes[used] = self.codes.setdefault(samples.names[used], len(self.codes))
        signals = np.flatnonzero(~np.isnan(samples.values).all(axis=0))
        # Floats hold times and codes exactly, which makes a run one plain array.
        order = np.argsort(samples.time, kind="stable")
        table = np.column_stack([samples.time, codes[samples.turbine], samples.values[:, signals]])
        table = table.take(order, axis=0)
        try:
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(table.tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
            ) from None
        self.runs.append(Run(offset, len(table), signals, table[::_STRIDE, 0].astype(np.int64), int(table[-1, 0])))

    def merged(self, runs: Sequence[Run]) -> Iterator[Samples]:
        """Batches in time order. Equal times stay in one batch, in the order in which they were added."""
        if not runs:
            return
        marks = np.concatenate([run.marks + run.shift_ms for run in runs])
        weights = np.concatenate([np.diff([*range(0, run.rows, _STRIDE), run.rows]) for run in runs])
        order = np.argsort(marks, kind="stable")
        _, starts = np.unique((np.cumsum(weights[order]) - weights[order]) // BATCH_ROWS, return_index=True)
        first = np.array([run.marks[0] + run.shift_ms for run in runs])
        last = np.array([run.last + run.shift_ms for run in runs])
        cuts = [*np.unique(marks[order][starts]).tolist(), int(last.max()) + 1]
        for start, end in pairwise(cuts):
            active = np.flatnonzero((first < end) & (last >= start)).tolist()
            yield self._batch([runs[index] for index in active], start, end)

    def _batch(self, runs: Sequence[Run], start: int, end: int) -> Samples:
        parts = [self._between(run, start, end) for run in runs]
        time = np.concatenate(
            [part[:, 0].astype(np.int64) + run.shift_ms for run, part in zip(runs, parts, strict=True)]
        )
        turbine = np.concatenate([part[:, 1].astype(np.int64) for part in parts])
        values, row = np.full((len(time), len(SIGNALS) + len(self.watched)), np.nan), 0
        for run, part in zip(runs, parts, strict=True):
            values[row : row + len(part), run.signals] = part[:, 2:]
            row += len(part)
        samples = Samples(tuple(self.codes), turbine, time, values, self.watched)
        return samples if (time[1:] >= time[:-1]).all() else samples.take(np.argsort(time, kind="stable"))

    def _between(self, run: Run, start: int, end: int) -> np.ndarray:
        bounds = (start - run.shift_ms, end - run.shift_ms)
        low, high = np.searchsorted(run.marks, bounds)
        low, high = max(low - 1, 0) * _STRIDE, min(high * _STRIDE, run.rows)
        width = 2 + len(run.signals)
        self._file.seek(run.offset + low * width * 8)
        stored = np.frombuffer(self._file.read((high - low) * width * 8)).reshape(-1, width)
        return stored[slice(*np.searchsorted(stored[:, 0], bounds))]
