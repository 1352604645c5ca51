"""The engine over recorded files, or over a daemon's stored state, into the same result files."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.engine.fits import Mapper
from monitor.engine.results import Results
from monitor.engine.status import TurbineStatus, status_of
from monitor.outputs.backfill import Backfill
from monitor.outputs.evidence import Evidence
from monitor.outputs.files import ResultFiles
from monitor.records import DAY_MS, Samples, Windows, all_watched, component_of, groups, window_keys
from monitor.store import inbox, results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, transaction
from monitor.store.schema import window_columns
from monitor.web.heat_map import DailySums
from monitor.web.report import write_report


@dataclass(frozen=True)
class Summary:
    turbines: list[Evidence]
    counts: Counter[str]


def replay(
    batches: Iterable[Samples],
    config: Config,
    out: Path,
    *,
    notes: Sequence[str] = (),
    openmetrics: bool = False,
    mapper: Mapper = map,
    progress: Callable[[int], object] = lambda _: None,
) -> Summary:
    engine, counts = Engine(config, mapper=mapper), Counter[str]()
    backfill = Backfill(config) if openmetrics else None
    sums = DailySums(config)

    def statuses() -> list[TurbineStatus]:
        return [status_of(turbine) for turbine in engine.turbines]

    def keep(found: Results) -> None:
        files.add(found)
        sums.add(found.windows, found.names)
        counts.update(found.counts)
        if backfill:
            backfill.add(found, statuses())

    with ResultFiles(out, config.watched) as files:
        for batch in batches:
            for part in [batch.take(rows) for _, rows in groups(batch.time // DAY_MS)] if backfill else [batch]:
                keep(engine.process(part))
            progress(len(batch))
        keep(engine.finish())
        turbines = files.finish(statuses())
        write_report(out, turbines, sums, config, period=files.period, notes=notes, mapper=mapper)
    if backfill:
        backfill.write(out / "metrics.om", turbines)
    return Summary(turbines, counts)


def export(config: Config, out: Path, mapper: Mapper = map) -> Summary:
    """What `replay` would write for all that the daemon has stored. The state is only read.

    Samples that the daemon has yet to analyse, and its open windows, go through a copy of its engine.
    """
    with (
        closing(connect(config.state_dir)) as db,
        transaction(db, write=False),
        ResultFiles(out, all_watched(config.watched, filter(component_of, window_columns(db)))) as files,
    ):
        stored, names = StoredEngine(db, config, mapper), results.names(db)
        new = [stored.take(entry) for entry in inbox.entries(db, stored.position)]
        new.append(stored.note(stored.engine.finish()))
        sums = DailySums(config)
        for windows in _overwritten(results.windows(db), Windows.concat([found.windows for found in new])):
            files.add(Results(new[-1].names, windows))
            sums.add(windows, new[-1].names)
        files.add(Results(names, chart=results.chart(db), alarms=results.alarms(db)))
        for found in new:
            files.add(Results(found.names, chart=found.chart, alarms=found.alarms))
        statuses = [status_of(turbine) for turbine in stored.engine.turbines]
        turbines = files.finish(statuses)
        write_report(out, turbines, sums, config, period=files.period, mapper=mapper)
        return Summary(turbines, stored.counts)


def _overwritten(stored: Iterable[Windows], new: Windows) -> Iterator[Windows]:
    """Both in one order of time and turbine. Of a window that comes more than once, the last `new` one counts."""
    new = _last_of_each(new)
    for batch in stored:
        is_due = window_keys(new) <= window_keys(batch)[-1]
        yield _last_of_each(Windows.concat([batch, new.take(is_due)]))
        new = new.take(~is_due)
    yield new


def _last_of_each(windows: Windows) -> Windows:
    _, from_the_end = np.unique(window_keys(windows)[::-1], return_index=True)
    return windows.take(len(windows) - 1 - from_the_end)
