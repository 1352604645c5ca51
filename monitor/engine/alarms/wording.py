"""An alarm in words."""

from monitor.engine.alarms.findings import Began, Ended
from monitor.records import Cost, iso


def raising(turbine: str, began: Began) -> str:
    what = f"{turbine} {began.summary} since {_minute(began.onset)}{_lost(began.cost)}."
    return " ".join(part for part in (what, began.evidence, began.advice) if part)


def clearing(turbine: str, onset: int, ended: Ended) -> str:
    return f"{turbine} {ended.summary}; this began about {_minute(onset)}{_lost(ended.cost)}."


def _minute(time: int) -> str:
    return iso(time)[:16].replace("T", " ") + " UTC"


def _lost(cost: Cost) -> str:
    return f", with {cost.lost_kwh:,.0f} kWh lost" if cost.lost_kwh and cost.lost_kwh > 0 else ""
