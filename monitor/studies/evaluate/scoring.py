"""Time-based scores: every minute in alarm is right or wrong, and every minute of a fault is caught or missed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from monitor.records import DAY_MS, Alarm

Interval = tuple[int, int]
_YEAR_MS = 365.25 * DAY_MS
# Each score's heading and format in a table.
COLUMNS = {
    "precision": ("Precision", ".2f"),
    "recall": ("Recall", ".2f"),
    "f1": ("F1", ".3f"),
    "days_to_raise": ("Days to raise", ".1f"),
    "days_to_clear": ("Days to clear", ".1f"),
    "false_alarm_time": ("False time", ".1%"),
    "false_alarms_per_turbine_year": ("False a year", ".1f"),
    "others_alarm_time": ("Others' time", ".1%"),
}


def alarm_intervals(events: Iterable[Alarm], turbine: str, kinds: Sequence[str], end: int) -> list[Interval]:
    """From each raising to its clearing, or to `end`."""
    ends: dict[str, Interval] = {}
    for event in events:
        if event.turbine == turbine and event.kind in kinds:
            ends[event.id] = (event.time, end) if event.state == "raised" else (ends[event.id][0], event.time)
    return list(ends.values())


def merged(intervals: Iterable[Interval], within: Interval) -> list[Interval]:
    result: list[Interval] = []
    for start, end in sorted((max(start, within[0]), min(end, within[1])) for start, end in intervals):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        elif end > start:
            result.append((start, end))
    return result


def length(intervals: Iterable[Interval], within: Interval) -> int:
    return sum(end - start for start, end in merged(intervals, within))


@dataclass
class Score:
    """Pools any number of turbine-runs. Times are in milliseconds."""

    watched: int = 0
    in_alarm: int = 0
    at_fault: int = 0
    caught: int = 0
    false_alarms: int = 0
    to_raise: list[float] = field(default_factory=list)  # infinite for a fault that was missed
    to_clear: list[float] = field(default_factory=list)

    def add(self, alarms: Iterable[Interval], faults: Iterable[Interval], period: Interval) -> None:
        alarms, faults = merged(alarms, period), merged(faults, period)
        self.watched += period[1] - period[0]
        self.in_alarm += length(alarms, period)
        self.at_fault += length(faults, period)
        self.false_alarms += sum(not length(faults, alarm) for alarm in alarms)
        for fault in faults:
            self.caught += length(alarms, fault)
            hits = [alarm for alarm in alarms if length([alarm], fault)]
            self.to_raise.append(max(hits[0][0] - fault[0], 0) if hits else float("inf"))
            if hits and hits[-1][1] >= fault[1] and fault[1] < period[1]:
                self.to_clear.append(hits[-1][1] - fault[1])

    def public(self) -> dict[str, Any]:
        """A figure that has no meaning here, such as the recall of no faults, is None."""
        healthy = self.watched - self.at_fault
        return {
            "faults": len(self.to_raise),
            "found": sum(delay < float("inf") for delay in self.to_raise),
            "precision": _ratio(self.caught, self.in_alarm) if self.at_fault else None,
            "recall": _ratio(self.caught, self.at_fault),
            "f1": _ratio(2 * self.caught, self.in_alarm + self.at_fault) if self.at_fault else None,
            "days_to_raise": _median_days(self.to_raise),
            "days_to_clear": _median_days(self.to_clear),
            "false_alarm_time": _ratio(self.in_alarm - self.caught, healthy),
            "false_alarms_per_turbine_year": _ratio(self.false_alarms, healthy / _YEAR_MS),
        }


def _ratio(part: float, whole: float) -> float | None:
    return round(part / whole, 4) if whole else None


def _median_days(delays: list[float]) -> float | None:
    return round(median(delays) / DAY_MS, 1) if delays and median(delays) < float("inf") else None
