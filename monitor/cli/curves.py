"""`curves`: the fleet's weekly power curves, and those that stand out."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import study
from monitor.cli.options import AsJson, OptionalConfig, moment


def curves(
    files: study.StudyFiles = None,
    config: OptionalConfig = None,
    turbines: Annotated[
        list[str] | None, typer.Option("--turbine", metavar="NAME", help="Study only this turbine. Repeatable.")
    ] = None,
    since: Annotated[str | None, typer.Option("--since", metavar="DATE", help="The start of the period.")] = None,
    until: Annotated[str | None, typer.Option("--until", metavar="DATE", help="Its end, not included.")] = None,
    components: Annotated[
        int | None,
        typer.Option("--components", metavar="K", min=1, max=10, help="Components. [default: by cross-validation]"),
    ] = None,
    out: study.ReportFolder = Path(),
    as_json: AsJson = False,
) -> None:
    """Fit a power curve to each turbine's every week, and find the weeks and turbines that stand out."""
    from monitor.records import LATEST_MS, check_turbines
    from monitor.studies.curves.report import curves_page
    from monitor.studies.curves.study import study_curves
    from monitor.studies.curves.summary import summarise

    settings, windows = study.load(files, config)
    if turbines:
        windows = {name: windows[name] for name in check_turbines(turbines, windows)}
    result = study_curves(
        windows,
        settings,
        since=0 if since is None else moment(since, "--since", settings),
        until=LATEST_MS if until is None else moment(until, "--until", settings),
        components=components,
    )
    summary = summarise(result)
    study.answer(summary, out / "curves.html", lambda: curves_page(result, summary), as_json=as_json)
