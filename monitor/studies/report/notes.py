"""What a report does not know, in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from monitor.records import HOUR_MS, Mask
from monitor.studies.report.grid import Grid
from monitor.studies.report.month import Month, local_time
from monitor.studies.report.source import Record, is_dismissed

_MOST_NAMES = 6


def caveats(summary: dict[str, Any], grid: Grid, record: Record, month: Month) -> Iterator[str]:
    """A sentence or two for each thing that limits this month's figures."""
    turbines, hours = summary["turbines"], summary["total"]["hours"]
    if record.start >= month.start + HOUR_MS:
        yield f"The month is not complete: the data begins on {local_time(record.start, month.zone):%Y-%m-%d %H:%M}."
    if record.end <= month.end - HOUR_MS:
        yield f"The month is not complete: the data ends on {local_time(record.end, month.zone):%Y-%m-%d %H:%M}."
    if silent := [name for name, one in turbines.items() if one["produced_kwh"] is None]:
        yield f"No power readings at all from {listed(silent)}: the totals leave that out."
    if gap_hours := round(hours["month"] - hours["with_data"], 1):
        in_gaps_kwh = summary["total"]["potential_in_gaps_kwh"]
        worth = f" Where other readings show the wind, it was worth {in_gaps_kwh:,} kWh." if in_gaps_kwh else ""
        yield f"{gap_hours:,g} turbine-hours have no data: what was made or lost then is unknown, and left out.{worth}"
    if learning := _named(grid, grid.is_learning):
        yield (
            f"No model was judging {listed(learning)} for some or all of the month, as while a baseline is learned. "
            "Underperformance, derating and icing are unknown for that time, and not zero. Stops are valued by "
            "the month's own power curve or by the other turbines."
        )
    if unvalued := [name for name, one in turbines.items() if one["hours"]["loss_unknown"]]:
        yield (
            f"For {hours['loss_unknown']:,.1f} turbine-hours {listed(unvalued)} stood or ran held back, with nothing "
            "to say what could have been made. That loss is unknown, and in no bar."
        )
    if impossible := _named(grid, np.logical_or.reduce(grid.impossible)):
        yield (
            f"{grid.impossible.sum():,} windows of {listed(impossible)} have a power that cannot be true, and count "
            "as no data. Check units.power_kw and the rated power."
        )
    if dismissed := sum(is_dismissed(span) for _, span in grid.alarms):
        yield f"Alarms dismissed as false: {dismissed}. Any shortfall in them is under 'other'."
    if summary["warranted_curve"]:
        if others := [name for name, one in turbines.items() if not one["warranted"]["applies"]]:
            top_kw = max(summary["warranted_curve"]["power_kw"])
            yield f"farm.power_curve reaches {top_kw:,g} kW, which is not the rating of {listed(others)}: not compared."
        if np.isnan(grid.density_kgm3).all():
            yield "There is no temperature or air density, so the warranted curve is not corrected for density."


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more."""
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _named(grid: Grid, chosen: Mask) -> list[str]:
    return [name for name, is_chosen in zip(grid.names, chosen, strict=True) if is_chosen]
