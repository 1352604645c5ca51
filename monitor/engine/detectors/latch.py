"""For faults that show within hours: enough bad windows in a row raise, and enough good ones clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.cost import estimated_cost
from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.records import UNKNOWN_CAUSE, Cost, Kind, Mask, Windows

# However long windows are, one alone proves nothing.
_FEWEST_WINDOWS = 2
# Given the row of the window that raises an alarm, the words of `Began` that replace its rule's, such as `evidence`.
Explain = Callable[[int], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Rule:
    """The words are those of `Began` and `Ended`."""

    kind: Kind
    fired_by: str
    summary: str
    advice: str
    ended: str
    raise_minutes: float
    clear_minutes: float
    costs_energy: bool = True
    cause: str = UNKNOWN_CAUSE
    evidence: str = ""


@dataclass
class Latch:
    """A window that is neither bad nor good says nothing."""

    raised: bool = False
    bad_windows: int = 0
    good_windows: int = 0  # since the last bad one
    onset: int = 0
    expected_kwh: float = 0.0
    lost_kwh: float = 0.0
    scatter_kwh: float = 0.0
    wind_ms: tuple[float, float] = (math.inf, 0.0)

    def follow(
        self, windows: Windows, bad: Mask, good: Mask, rule: Rule, config: Config, explain: Explain | None = None
    ) -> tuple[list[Finding], Mask]:
        """Returns the findings, and for each window whether the fault stood after it."""
        findings: list[Finding] = []
        standing = np.full(len(windows), self.raised)
        if self.bad_windows or bad.any():
            for row in np.flatnonzero(bad | good).tolist():
                count = self.count_bad if bad[row] else self.count_good
                if finding := count(windows, row, rule, config):
                    if explain and self.raised:
                        finding = replace(finding, **explain(row))
                    findings.append(finding)
                    standing[row:] = self.raised
        return findings, standing

    def count_bad(self, windows: Windows, row: int, rule: Rule, config: Config) -> Began | None:
        start = int(windows["time"][row])
        if not self.bad_windows:
            self._begin(start)
        self.bad_windows += 1
        self.good_windows = 0
        self._add_cost(windows, row, config.window.hours)
        if self.raised or self.bad_windows < max(rule.raise_minutes / config.window.minutes, _FEWEST_WINDOWS):
            return None
        self.raised = True
        return Began(
            kind=rule.kind,
            fired_by=rule.fired_by,
            time=start + config.window.ms,
            onset=self.onset,
            summary=rule.summary,
            advice=rule.advice,
            cause=rule.cause,
            evidence=rule.evidence,
            cost=self._cost(rule),
        )

    def count_good(self, windows: Windows, row: int, rule: Rule, config: Config) -> Ended | None:
        if not self.raised:
            self.bad_windows = 0
            return None
        self.good_windows += 1
        if self.good_windows * config.window.minutes < rule.clear_minutes:
            return None
        self.raised = False
        self.bad_windows = 0
        time = int(windows["time"][row]) + config.window.ms
        return Ended(fired_by=rule.fired_by, time=time, summary=rule.ended, cost=self._cost(rule))

    def release(self, rule: Rule, time: int, reason: str) -> list[Finding]:
        """Let go at once, whatever the windows say."""
        was_raised, self.raised = self.raised, False
        self.bad_windows = 0
        return [Ended(fired_by=rule.fired_by, time=time, summary=reason)] if was_raised else []

    def ongoing_costs(self, fired_by: str) -> dict[str, Cost]:
        """For a detector's method of the same name: what the fault has cost so far, if one stands."""
        return {fired_by: self.cost()} if self.raised else {}

    def cost(self) -> Cost:
        """Of the bad windows since the onset."""
        if self.expected_kwh <= 0:
            return Cost()
        loss = self.lost_kwh / self.expected_kwh
        # The windows' errors are taken to be all alike, as they are within hours.
        sd = self.scatter_kwh / self.expected_kwh * (1 - loss)
        return estimated_cost(loss, sd, self.lost_kwh, self.wind_ms)

    def _begin(self, onset: int) -> None:
        self.onset = onset
        self.expected_kwh = self.lost_kwh = self.scatter_kwh = 0.0
        self.wind_ms = (math.inf, 0.0)

    def _add_cost(self, windows: Windows, row: int, hours: float) -> None:
        expected_kw = float(windows["expected_power_kw"][row])
        if expected_kw > 0:
            self.expected_kwh += expected_kw * hours
            self.lost_kwh += (expected_kw - max(float(windows["power_kw"][row]), 0)) * hours
            self.scatter_kwh += float(windows["scatter_kw"][row]) * hours
            wind = float(windows["wind_speed_ms"][row])
            self.wind_ms = min(self.wind_ms[0], wind), max(self.wind_ms[1], wind)

    def _cost(self, rule: Rule) -> Cost:
        return self.cost() if rule.costs_energy else Cost()
