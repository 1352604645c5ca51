"""The report of `replay` and `export`: the farm and every turbine on one page that needs no server."""

from collections.abc import Sequence
from pathlib import Path

from monitor.engine.fits import Mapper
from monitor.engine.status import TurbineStatus
from monitor.outputs.evidence import Evidence
from monitor.render.html import render


def write_report(
    folder: Path,
    statuses: Sequence[TurbineStatus],
    turbines: Sequence[Evidence],
    *,
    farm: str,
    period: tuple[float, float] | None,
    notes: Sequence[str] = (),
    mapper: Mapper = map,
) -> None:
    """Write `report.html`. `period` is the first and last window's time in ms, and `mapper` runs the drawing."""
    anchors = {one.status.name: f"#turbine-{number}" for number, one in enumerate(turbines)}
    drawn = [(one, *images) for one, images in zip(turbines, mapper(_draw, turbines), strict=True)]
    page = render(
        "report.html", farm=farm, period=period, statuses=statuses, turbines=drawn, notes=notes, link=anchors.get
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _draw(evidence: Evidence) -> tuple[str, str | None]:
    # Matplotlib is slow and large, so only a process that draws loads it.
    from monitor.web.plots import turbine_plots

    return turbine_plots(evidence)
