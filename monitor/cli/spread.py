"""`spread`: which turbines fall together, and which is likely next."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import study
from monitor.cli.options import AsJson, OptionalConfig
from monitor.errors import InputError

Sources = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[SOURCE...]", help="A replay's output folder or a status log. Without any, the state."),
]
_KINDS = "stopped, icing, curtailed, derating, maintenance, no_data or warning."
_HIT = "A turbine hit now. Repeatable. [default: those flagged at the end of the data]"
_STEP = "The length of a step. [default: 10, or the window if longer]"


def spread(
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help=_KINDS)],
    sources: Sources = None,
    config: OptionalConfig = None,
    hit: Annotated[list[str] | None, typer.Option("--hit", metavar="NAME", help=_HIT)] = None,
    match: Annotated[
        str, typer.Option("--match", metavar="TEXT", help="Only a log's events with this in code, message or category.")
    ] = "",
    step: Annotated[int | None, typer.Option("--step", metavar="MINUTES", min=1, max=1_440, help=_STEP)] = None,
    gap: Annotated[
        int, typer.Option("--gap", metavar="MINUTES", min=1, max=10_080, help="So long without a flag ends an episode.")
    ] = 60,
    cleaned: Annotated[
        bool, typer.Option("--cleaned", help="Fit the network to the cleaned onsets, not to the first flags.")
    ] = False,
    out: study.ReportFolder = Path(),
    as_json: AsJson = False,
) -> None:
    """Find which turbines a fault hits together, when it really began, and which turbine is likely next."""
    from monitor.config import load_config
    from monitor.records import MINUTE_MS
    from monitor.studies.spread.report import spread_page
    from monitor.studies.spread.source import read_flags
    from monitor.studies.spread.study import study_spread
    from monitor.studies.spread.summary import summarise

    if not sources and config is None:
        raise InputError("give a replay's output folder or a status log, or --config to study the daemon's state")
    settings = load_config(config)
    flags = read_flags(sources or [], settings, kind, match)
    result = study_spread(
        flags, hit=hit or (), step_ms=step and step * MINUTE_MS, gap_ms=gap * MINUTE_MS, cleaned=cleaned
    )
    summary = summarise(result, settings.farm.name)
    study.answer(summary, out / "spread.html", lambda: spread_page(result, summary), as_json=as_json)
