"""`report`: a month's production, losses and availability."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import AsJson, OptionalConfig, WorkerCount
from monitor.cli.study import StudyFiles
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.inputs.files import Recording
    from monitor.records import Samples
    from monitor.studies.report.month import Month
    from monitor.studies.report.source import Record


def report(
    files: StudyFiles = None,
    month: Annotated[
        str | None, typer.Option("--month", metavar="YYYY-MM", help="In the farm's time. [default: the last full one]")
    ] = None,
    config: OptionalConfig = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the HTML, JSON and CSV.")] = Path(),
    workers: WorkerCount = None,
    as_json: AsJson = False,
) -> None:
    """Close a month: what was made, what could have been, and where the rest went."""
    from monitor import logs
    from monitor.config import load_config
    from monitor.config.settings import Log
    from monitor.outputs.files import output_folder
    from monitor.outputs.month_files import month_csv, month_json
    from monitor.studies.report.month import Month
    from monitor.studies.report.page import month_page
    from monitor.studies.report.source import from_state
    from monitor.studies.report.summary import summarise
    from monitor.studies.report.warranted import read_power_curve

    if not files and config is None:
        raise InputError("give recorded files, or --config to report on the daemon's state")
    logs.configure(Log(level="warning", format="text"))
    settings = load_config(config)
    asked = None if month is None else Month.parse(month, settings.farm.timezone)
    warranted = read_power_curve(settings)
    output_folder(out)
    if files:
        record, chosen, settings = _replayed(files, settings, asked, workers)
    else:
        record, chosen = from_state(settings, asked, with_pending=True)
    summary = summarise(record, chosen, settings, warranted)
    page = out / f"report-{chosen}.html"
    for suffix, write in ((".html", month_page), (".json", month_json), (".csv", month_csv)):
        page.with_suffix(suffix).write_text(write(summary), encoding="utf-8")
    if as_json:
        print(month_json(summary | {"report": str(page)}), end="")
    else:
        _show(summary, chosen)
        print(*summary["notes"], f"Report: {page}, with .json and .csv beside it", sep="\n")


def _replayed(
    files: list[Path], config: "Config", month: "Month | None", workers: int | None
) -> tuple["Record", "Month", "Config"]:
    from monitor.cli import terminal
    from monitor.studies.report.source import from_files
    from monitor.workers import Workers

    with Workers.for_batch(workers) as pool:
        pool.warm("monitor.engine.fits")
        recording = terminal.read(files, config)
        config = _with_windows_for(recording, config)
        with terminal.progress("Replaying", recording.rows) as advance:
            return *from_files(_counted(recording, advance), config, month, pool), config


def _with_windows_for(recording: "Recording", config: "Config") -> "Config":
    """Windows shorter than the rows' period would count only part of each row's energy."""
    from monitor.cli import terminal
    from monitor.records import HOUR_MS, MINUTE_MS

    period_ms = max((mapping.period_ms or 0 for mapping in recording.mappings), default=0)
    if period_ms <= config.window.ms:
        return config
    minutes = period_ms / MINUTE_MS
    if HOUR_MS % period_ms or period_ms % MINUTE_MS:
        raise InputError(f"rows are {minutes:g} minutes apart; a report needs rows every 10, 15, 20, 30 or 60 minutes")
    terminal.aside.print(f"This report uses windows of {minutes:g} minutes.", style="dim")
    return config.model_copy(update={"window": config.window.model_copy(update={"minutes": int(minutes)})})


def _counted(recording: "Recording", advance: Callable[[float], None]) -> Iterator["Samples"]:
    for batch in recording.batches():
        yield batch
        advance(len(batch))


def _show(summary: dict[str, Any], month: "Month") -> None:
    from monitor.cli import terminal
    from monitor.studies.report.page import named_losses_kwh

    rows = []
    for name, one in [*summary["turbines"].items(), ("Farm", summary["total"])]:
        energies = (one["potential_kwh"], named_losses_kwh(one), one["lost_kwh"].get("other"), one["produced_kwh"])
        shares = (one["availability"]["time_operational_pct"], one["coverage_pct"])
        rows.append((
            name,
            *(None if kwh is None else f"{kwh:,}" for kwh in energies),
            *(None if pct is None else f"{pct:.1f}%" for pct in shares),
        ))  # fmt: skip
    terminal.out.print(f"{summary['farm']}: {month.title} ({month.zone})", style="bold")
    terminal.table(("Turbine", "Potential kWh", "Lost", "Other", "Produced", "Available", "Data"), rows)
