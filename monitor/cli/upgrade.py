"""`upgrade`: what a change to one turbine gained."""

import re
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import AsJson, OptionalConfig, moment
from monitor.cli.study import ReportFolder, StudyFiles, answer, load


def upgrade(
    files: StudyFiles = None,
    *,
    config: OptionalConfig = None,
    turbine: Annotated[str, typer.Option(metavar="NAME", help="The turbine that was changed.")],
    control: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A turbine that was not; may be repeated. [default: the best three]"),
    ] = None,
    at: Annotated[str, typer.Option(metavar="DATE", help="When the change was made.")],
    resume: Annotated[str | None, typer.Option(metavar="DATE", help="When the work ended, if it took a while.")] = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Use nothing earlier.")] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Use nothing from then on.")] = None,
    out: ReportFolder = Path(),
    as_json: AsJson = False,
) -> None:
    """Measure what an upgrade or a repair gained, against turbines that were left alone."""
    from monitor.studies.upgrade import study
    from monitor.studies.upgrade.report import page
    from monitor.studies.upgrade.summary import summarise

    settings, farm = load(files, config)
    dates = {"at": at, "resume": resume, "since": since, "until": until}
    periods = study.Periods(
        **{name: moment(text, f"--{name}", settings) for name, text in dates.items() if text is not None}
    )
    result = study.upgrade(farm, turbine, periods, control or (), window_ms=settings.window.ms)
    report = out / ("upgrade-" + re.sub(r"[^\w.-]", "_", turbine) + ".html")
    answer(summarise(result), report, lambda: page(result), as_json=as_json)
