"""A turbine's temperatures as they stand now, for metrics, pages and health messages."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.engine.detectors.overheating import Overheating
from monitor.engine.farm_heat.fits import LEAST_DAYS
from monitor.engine.heat.thermometers import PROBLEMS
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, Floats, Ints

# A component that has had no day to judge for this long is not watched. Tuning: calms are shorter.
_IDLE_DAYS = 7


@dataclass(frozen=True)
class ComponentStatus:
    name: str
    state: str  # `ok`, `hot`, `learning` or `unwatched`
    reason: str  # why it is not watched: `learning`, `idle` or a key of `PROBLEMS`
    text: str
    temperature_c: float | None  # in the latest window
    rise_k: float | None  # on the latest judged day
    limit_k: float | None  # a rise that stays above this raises an alarm
    # Each judged day's start and rise.
    days: Ints = field(compare=False)
    rises_k: Floats = field(compare=False)

    def public(self) -> dict[str, Any]:
        """As it appears on the health topic and in the JSON API."""
        return {name: getattr(self, name) for name in ("state", "reason", "temperature_c", "rise_k", "limit_k")}


def components_of(turbine: Turbine) -> tuple[ComponentStatus, ...]:
    """One for each that the config names."""
    watched = {} if turbine.is_mast else turbine.context().config.watched_columns
    return tuple(_status(turbine, name, column) for name, column in watched.items())


def _status(turbine: Turbine, name: str, column: str) -> ComponentStatus:
    heat = turbine.heat.state
    learned, hot = heat.learned.get(name), turbine.detector(Overheating).hot().get(name)
    days, rises_k = heat.rises["time"], heat.rises[column]
    judged = np.flatnonzero(np.isfinite(rises_k))
    last_day = max([heat.fitted_day * (not len(judged)), *(days[judged[-1:]] // DAY_MS)])
    limit_k = round(learned.rise_limit.allowance_k, 1) if learned else None
    if reason := heat.problems.get(name, ""):
        state, text = "unwatched", f"Not watched: {PROBLEMS[reason]}."
    elif not learned:
        state = reason = "learning"
        text = f"Learning: it has {heat.days_seen.get(name, 0)} days of running, and needs {LEAST_DAYS}"
        text += " and the end of the baseline." if heat.days_seen.get(name, 0) >= LEAST_DAYS else "."
    elif turbine.state.day - last_day > _IDLE_DAYS:
        state, reason, text = "unwatched", "idle", "Not watched: it has had no day of warm running for a week."
    else:
        state, text = "ok", f"Watched: a rise that stays above {limit_k} K would be noticed."
    if hot:
        course = hot.course()
        state, text = (
            "hot",
            f"Hot: {course.rise_k:.1f} K too warm, and {course.trend}. {text if reason else ''}".strip(),
        )
    rise_k = None if reason else _last(rises_k[judged])
    return ComponentStatus(
        name, state, reason, text, _last(turbine.state.latest[column]), rise_k, limit_k, days, rises_k
    )


def _last(values: Floats) -> float | None:
    return round(float(values[-1]), 1) if len(values) and np.isfinite(values[-1]) else None
