"""Scoring against a user's own record of what went wrong, and when."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import StatusEvent, read_status_log
from monitor.records import LATEST_MS, Alarm, Kind, Status, check_turbines
from monitor.studies.evaluate.scoring import Interval, Score, alarm_intervals

Known = dict[Kind, dict[str, list[Interval]]]


def read_known_events(path: Path, config: Config, turbines: Collection[str]) -> Known:
    """Rows of turbine, start, end and kind. No kind means underperformance; no end means that it goes on."""
    known: Known = {}
    for event in read_status_log(path, config, described=False):
        if (kind := _kind(event)) is None or (event.end is None and event.status is not None):
            continue
        try:
            (name,) = turbines if len(turbines) == 1 else check_turbines([event.turbine], turbines)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        known.setdefault(kind, {}).setdefault(name, []).append((event.start, event.end or LATEST_MS))
    if not known:
        raise InputError(f"{path}: no event is of a kind that can be scored; those are {', '.join(Kind)}")
    return known


def score_known_events(
    known: Known, alarms: list[Alarm], turbines: Sequence[str], period: Interval
) -> list[dict[str, Any]]:
    """One case for each kind of event. Outside its events, every turbine counts as free of that kind."""
    cases = []
    for kind, events in known.items():
        score = Score()
        for name in turbines:
            score.add(alarm_intervals(alarms, name, [kind], period[1]), events.get(name, []), period)
        cases.append({"case": f"known {kind}", "injected": False, "alarm": str(kind), **score.public()})
    return cases


def _kind(event: StatusEvent) -> Kind | None:
    word = event.kind.strip().lower().replace(" ", "_") or Kind.UNDERPERFORMANCE
    if word in list(Kind) and (event.kind or event.status is None):
        return Kind(word)
    return {Status.STOPPED: Kind.STOPPED, Status.ICING: Kind.ICING}.get(event.status or Status.RUNNING)
