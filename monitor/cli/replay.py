from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.fleet import Farms, Scheduler, each_farm
from monitor.cli.options import Files, OptionalConfig, Out, WorkerCount

if TYPE_CHECKING:
    from monitor.inputs.files import Recording
    from monitor.records import Samples
    from monitor.workers import Workers

OpenMetrics = Annotated[bool, typer.Option("--openmetrics", help="Also write metrics.om, to backfill Prometheus.")]


def replay(
    files: Files,
    out: Out,
    config: OptionalConfig = None,
    openmetrics: OpenMetrics = False,
    workers: WorkerCount = None,
    farms: Farms = False,
    scheduler: Scheduler = None,
) -> None:
    """Run the engine over recorded files, with no broker."""
    from monitor import logs
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.config.settings import Log
    from monitor.workers import Workers

    logs.configure(Log(level="warning", format="text"))
    if farms or scheduler:
        from monitor.fleet import replay_farm

        work = partial(replay_farm, out=out.resolve(), openmetrics=openmetrics)
        for name, summary in each_farm(work, files, config, scheduler, workers):
            terminal.out.print(name, style="bold")
            terminal.summarise(summary, out / name)
        return

    settings = load_config(config)
    with Workers.for_batch(workers) as pool:
        pool.warm("monitor.engine.fits")
        from monitor.replay import replay as run

        recording = terminal.read(files, settings)
        with terminal.progress("Replaying", recording.rows) as advance:
            batches, notes = _warming_up(recording, pool), recording.notes
            summary = run(batches, settings, out, notes=notes, openmetrics=openmetrics, mapper=pool, progress=advance)
    terminal.summarise(summary, out)


def _warming_up(recording: "Recording", pool: "Workers") -> Iterator["Samples"]:
    """The recording's batches. Near their end the workers get ready to draw: at the start the cores are busy."""
    left, warm = recording.rows or 0, False
    for batch in recording.batches():
        if not warm and left <= 2 * len(batch):
            pool.warm("monitor.web.plots")
            warm = True
        yield batch
        left -= len(batch)
