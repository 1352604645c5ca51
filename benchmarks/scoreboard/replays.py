"""A farm's untouched run, and its alarms with what the neighbours say of each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from benchmarks.scoreboard.farms import Farm
from benchmarks.scoreboard.witness import Change, Witness
from monitor.records import Kind, iso
from monitor.studies.evaluate.scoring import length
from monitor.studies.evaluate.study import Untouched

LISTED_KINDS = (Kind.UNDERPERFORMANCE, Kind.SENSOR_FAULT, Kind.DERATING)


@dataclass(frozen=True)
class Episode:
    """One alarm, from its raising to its clearing or to the end of the data. The loss and cause are its last word."""

    turbine: str
    kind: Kind
    onset: int
    raised: int
    end: int
    is_cleared: bool
    loss_pct: float | None
    cause: str
    change: Change | None  # None where there are no neighbours, or no baseline to scale them on

    @property
    def supported(self) -> bool | None:
        """None if there is nothing to check it by. A derating is never checked: it lies above part load."""
        if self.change is None or math.isnan(self.change.power) or self.kind == Kind.DERATING:
            return None
        return self.change.anemometer_moved if self.kind == Kind.SENSOR_FAULT else self.change.supports(self.loss_pct)

    def public(self) -> dict[str, Any]:
        change = self.change or Change(math.nan, math.nan)
        return {
            "turbine": self.turbine,
            "kind": str(self.kind),
            "onset": iso(self.onset),
            "raised": iso(self.raised),
            "cleared": iso(self.end) if self.is_cleared else None,
            "loss_pct": self.loss_pct,
            "cause": self.cause,
            "power_change_pct": _percent(change.power),
            "wind_change_pct": _percent(change.wind),
            "supported": self.supported,
        }


@dataclass(frozen=True)
class Replay:
    farm: Farm
    untouched: Untouched

    @cached_property
    def episodes(self) -> list[Episode]:
        start, end = self.untouched.period
        alarms = [alarm for alarm in self.untouched.alarms if alarm.kind in LISTED_KINDS]
        last_events = {alarm.id: alarm for alarm in alarms}
        witness = self._witness()
        episodes = []
        for first in (alarm for alarm in alarms if alarm.is_first_raising):
            last = last_events[first.id]
            is_cleared = last.state == "cleared"
            until = last.time if is_cleared else end
            if until <= start:
                continue
            loss_pct = first.cost.loss_pct if last.cost.loss_pct is None else last.cost.loss_pct
            change = witness.change(first.turbine, (first.onset, until)) if witness else None
            times = (first.onset, first.time, until)
            episodes.append(Episode(first.turbine, first.kind, *times, is_cleared, loss_pct, last.cause, change))
        return episodes

    def of_kind(self, *kinds: Kind) -> list[Episode]:
        return [episode for episode in self.episodes if episode.kind in kinds]

    def time_in(self, episodes: Iterable[Episode], turbines: Sequence[str] = ()) -> float:
        """The share of the scored time in these alarms, over these turbines or all that have a model."""
        names = turbines or list(self.untouched.rated_kw)
        period = self.untouched.period
        spans = [(one.turbine, (one.raised, one.end)) for one in episodes]
        in_alarm = sum(length([span for turbine, span in spans if turbine == name], period) for name in names)
        return in_alarm / (len(names) * (period[1] - period[0]))

    def _witness(self) -> Witness | None:
        config = self.farm.config
        if len(self.farm.turbines) == 1 or not config.baseline.until:
            return None
        return Witness(self.farm.samples, config.farm.rated_power_kw, config.window.ms, self.untouched.period[0])


def _percent(fraction: float) -> float | None:
    return None if math.isnan(fraction) else round(100 * fraction, 1)
