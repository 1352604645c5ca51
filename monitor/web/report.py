"""The report of `replay` and `export`: the farm and every turbine on one page that needs no server."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from monitor.config import Config
from monitor.engine.fits import Mapper
from monitor.engine.status import shared_events
from monitor.outputs.evidence import Evidence
from monitor.render.html import render
from monitor.render.order import natural_key
from monitor.store.daily import Stood
from monitor.web.farm_summary import FarmSummary, LossPeriod, summarise
from monitor.web.heat_map import DailySums
from monitor.web.plots import plots_of
from monitor.web.scripts import embedded_scripts


def write_report(
    folder: Path,
    turbines: Sequence[Evidence],
    sums: DailySums,
    config: Config,
    *,
    period: tuple[float, float] | None,
    notes: Sequence[str] = (),
    mapper: Mapper = map,
) -> None:
    """Write `report.html`. `period` is the first and last window's time in ms, and `mapper` runs the drawing."""
    turbines = sorted(turbines, key=lambda one: natural_key(one.status.name))
    anchors = {one.status.name: f"#turbine-{number}" for number, one in enumerate(turbines)}
    plots = mapper(partial(plots_of, zone=config.farm.timezone), turbines)
    page = render(
        "report.html",
        zone=config.farm.timezone,
        farm=config.farm.name,
        summary=_summary(turbines, sums, config, period),
        turbines=list(zip(turbines, plots, strict=True)),
        notes=notes,
        turbine_link=anchors.get,
        alarm_link=lambda alarm: anchors[alarm.turbine],
        scripts=embedded_scripts(),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _summary(
    turbines: Sequence[Evidence], sums: DailySums, config: Config, period: tuple[float, float] | None
) -> FarmSummary:
    statuses = [one.status for one in turbines]
    events = shared_events(statuses, config)
    if period is None:
        return summarise(statuses, events, None, None)
    start, end = int(period[0]), int(period[1]) + config.window.ms
    cleared = [
        Stood(one.status.name, span.raised.onset, span.cleared.time)
        for one in turbines
        for span in one.alarms
        if span.cleared and span.cleared.closed_by != "dismiss"
    ]
    return summarise(statuses, events, sums.heat_map(statuses, cleared, start, end), LossPeriod(start, end))
