"""Availability by time and by energy, after IEC 61400-26-1, in the categories that power, wind and status can tell."""

from collections.abc import Mapping

import numpy as np

from monitor.records import Floats
from monitor.studies.report.causes import Cause
from monitor.studies.report.grid import Grid
from monitor.studies.report.ledger import Ledger

_GENERATING = ("full_performance", "partial_performance")
_EXTERNAL = ("other_environmental", "requested_shutdown")
# The losses that are the turbine's own doing.
_TECHNICAL_LOSSES = (Cause.STOPPED.key, Cause.DERATING.key, Cause.UNDERPERFORMANCE.key)


def category_hours(grid: Grid, ledger: Ledger) -> dict[str, Floats]:
    """Each turbine's hours in each category. A window is in the first that applies, so they add up to the month."""
    cause, idle = ledger.cause, grid.idle
    rules = {
        "information_unavailable": ~grid.measured | (ledger.unvalued & (cause == Cause.NONE)),
        "forced_outage": idle & np.isin(cause, (Cause.STOPPED, Cause.DERATING)),
        "scheduled_maintenance": idle & (cause == Cause.MAINTENANCE),
        "requested_shutdown": idle & (cause == Cause.CURTAILMENT),
        "other_environmental": idle & np.isin(cause, (Cause.ICING, Cause.HIGH_WIND)),
        "calm": idle,
        "partial_performance": (cause != Cause.NONE) | (ledger.lasting_kwh != 0),
        "full_performance": grid.measured,
    }
    category = np.select(list(rules.values()), list(range(len(rules))))
    return {name: (category == index).sum(axis=0) * grid.hours for index, name in reversed(list(enumerate(rules)))}


def by_time(hours: Mapping[str, float]) -> dict[str, float | None]:
    """In percent. Time without information counts neither way, nor does maintenance in the technical figure."""
    ready = sum(hours[name] for name in (*_GENERATING, "calm"))
    external = sum(hours[name] for name in _EXTERNAL)
    return {
        "time_operational_pct": _percent(ready, external + hours["scheduled_maintenance"] + hours["forced_outage"]),
        "time_technical_pct": _percent(ready + external, hours["forced_outage"]),
    }


def by_energy(produced_kwh: float, lost_kwh: Mapping[str, float]) -> dict[str, float | None]:
    """In percent: production over production and losses. `other` is no category of the standard, and is left out."""
    produced_kwh = max(produced_kwh, 0)
    losses = {cause: kwh for cause, kwh in lost_kwh.items() if cause != "other"}
    if Cause.STOPPED.key not in losses:
        return {"energy_operational_pct": None, "energy_technical_pct": None}
    return {
        "energy_operational_pct": _percent(produced_kwh, sum(losses.values())),
        "energy_technical_pct": _percent(produced_kwh, sum(losses.get(cause, 0) for cause in _TECHNICAL_LOSSES)),
    }


def _percent(available: float, unavailable: float) -> float | None:
    return round(100 * available / (available + unavailable), 2) if available + unavailable > 0 else None
