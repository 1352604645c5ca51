"""Set-aside samples for an operator: a summary, and a CSV."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.units import as_sent
from monitor.outputs.spreadsheet import spreadsheet_text
from monitor.records import HOUR_MS, SIGNALS, Samples, Status, groups, iso
from monitor.store import set_aside
from monitor.store.database import Connection


@dataclass
class _Run:
    """One turbine's samples that were set aside for one reason, with no long gap between their stamps."""

    first: int
    last: int
    offset_ms: int  # the largest, which is of the sample that was least delayed
    samples: int


def summary(batches: Iterable[set_aside.Batch]) -> list[tuple[str, ...]]:
    """Rows of turbine, reason, first and last stamp, samples, and hours ahead."""
    runs: dict[tuple[str, str], list[_Run]] = {}
    for batch in batches:
        for code, rows in groups(batch.samples.turbine):
            own = runs.setdefault((batch.samples.names[code], batch.reason), [])
            time = batch.samples.time[rows]
            first, last = int(time.min()), int(time.max())
            if own and first <= own[-1].last + HOUR_MS and last >= own[-1].first - HOUR_MS:
                run = own[-1]
                run.first = min(run.first, first)
                run.last = max(run.last, last)
                run.offset_ms = max(run.offset_ms, last - batch.received)
                run.samples += len(rows)
            else:
                own.append(_Run(first, last, last - batch.received, len(rows)))
    return [
        (name, reason, iso(run.first), iso(run.last), f"{run.samples:,}", _hours_ahead(run, reason))
        for (name, reason), own in sorted(runs.items())
        for run in own
    ]


def write_csv(db: Connection, selection: set_aside.Selection, path: Path, config: Config) -> int:
    """Returns how many samples. Columns have the config's names and units, so that the same config reads them."""

    def selected() -> Iterator[Samples]:
        return (batch.samples.take(selection.rows(batch.samples)) for batch in set_aside.batches(db))

    count, present = 0, set[str]()
    for samples in selected():
        count += len(samples)
        present.update(signal for signal in samples.signals if np.isfinite(samples.signal(signal)).any())
    if not count:
        raise InputError(set_aside.NONE_SELECTED)
    signals = [signal for signal in SIGNALS if signal in present] + sorted(present.difference(SIGNALS))

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(spreadsheet_text(config.source_names.get(name, name)) for name in ("time", "turbine", *signals))
        for samples in selected():
            time = np.datetime_as_string((samples.time + selection.shift_ms).astype("datetime64[ms]"), timezone="UTC")
            names = [spreadsheet_text(samples.names[code]) for code in samples.turbine]
            writer.writerows(zip(time, names, *(_cells(samples, signal, config) for signal in signals), strict=True))
    return count


def _hours_ahead(run: _Run, reason: str) -> str:
    return f"{run.offset_ms / HOUR_MS:,.2f}" if reason == set_aside.AHEAD else "-"


def _cells(samples: Samples, signal: str, config: Config) -> list[str]:
    values = samples.signal(signal)
    if signal == "status":
        return ["" if math.isnan(value) else Status(int(value)).name.lower() for value in values.tolist()]
    # A signal's own name states its unit, unless the config names that column.
    if signal in config.units and signal in config.source_names:
        values = as_sent(samples, signal, config)
    return ["" if math.isnan(value) else f"{value:.10g}" for value in values.tolist()]
