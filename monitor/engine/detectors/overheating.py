"""A component that has run warmer than its healthy self for days. `farm_heat/daily.py` makes the daily readings."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.heat.course import Course, course_of
from monitor.engine.heat.limits import evidence_k
from monitor.engine.heat.readings import Reading
from monitor.records import DAY_MS, LATEST_MS, Alarm, Floats, Ints, Kind, Mask, Period, Windows

_RULE = "component_heat"
# All are tuning. A rise's course is fitted on this many judged days.
_COURSE_DAYS = 28
# It has ended after this many days in a row under this share of the allowance, so that it does not come and go.
_COOL_DAYS, _COOL_SHARE = 3, 0.75
# Its present level is the median of this many days.
_LEVEL_DAYS = 3


@dataclass
class Component:
    """One temperature's two charts: of its rise over the neighbours, and of its own residual for what all share."""

    rise_sum_k: float = 0.0
    own_sum_k: float = 0.0
    suspect_since: int | None = None  # while either sum is above zero
    onset: int | None = None  # while it is in alarm
    shared: bool = False  # its neighbours were warm too
    cool_days: int = 0
    # The latest judged days, with their `own_k` and `rise_k`.
    days: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    residuals_k: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    faults: list[Period] = field(default_factory=list)
    accepted: list[tuple[int, float]] = field(default_factory=list)  # since when, and by how many kelvin

    def follow(self, reading: Reading) -> None:
        """Take a day, which may begin or end its alarm."""
        self.days = np.append(self.days, reading.day)[-_COURSE_DAYS:]
        day_k = np.array([[reading.own_k, reading.rise_k]])
        self.residuals_k = np.concatenate((self.residuals_k, day_k))[-_COURSE_DAYS:]
        if self.onset is None:
            self._look_for_rise(reading)
        else:
            self._look_for_end(reading, self.onset)

    def course(self) -> Course:
        return course_of(self.days, self.residuals_k[:, 0 if self.shared else 1])

    def level_k(self) -> float:
        """Its own residual at present."""
        return float(np.median(self.residuals_k[-_LEVEL_DAYS:, 0]))

    def healthy(self, time: Ints) -> Mask:
        """Which times lie in no alarm, past or standing, and in no rise that may become one."""
        healthy = time < min(self.onset or LATEST_MS, self.suspect_since or LATEST_MS)
        for fault in self.faults:
            healthy &= ~fault.holds(time)
        return healthy

    def accepted_k(self, time: Ints) -> Floats:
        """What an operator has called normal at each time, over the baseline's level."""
        total_k = np.zeros(len(time))
        for since, rise_k in self.accepted:
            total_k[time >= since] += rise_k
        return total_k

    def start_afresh(self) -> None:
        self.rise_sum_k = self.own_sum_k = 0.0
        self.onset = self.suspect_since = None
        self.cool_days = 0
        self.days, self.residuals_k = self.days[:0], self.residuals_k[:0]

    def _look_for_rise(self, reading: Reading) -> None:
        self.rise_sum_k = max(self.rise_sum_k + float(evidence_k(reading.rise_k, reading.rise_limit.allowance_k)), 0.0)
        self.own_sum_k = max(self.own_sum_k + float(evidence_k(reading.own_k, reading.own_limit.allowance_k)), 0.0)
        suspect = self.rise_sum_k > 0 or self.own_sum_k > 0
        self.suspect_since = (self.suspect_since or reading.day * DAY_MS) if suspect else None
        if self.rise_sum_k > reading.rise_limit.threshold_k or self.own_sum_k > reading.own_limit.threshold_k:
            self.shared = bool(np.median(self.residuals_k[-_LEVEL_DAYS:, 1]) < reading.rise_limit.allowance_k)
            self.onset = self.course().first_day * DAY_MS

    def _look_for_end(self, reading: Reading, onset: int) -> None:
        cool = reading.rise_k < _COOL_SHARE * reading.rise_limit.allowance_k
        cool &= reading.own_k < _COOL_SHARE * reading.own_limit.allowance_k
        self.cool_days = self.cool_days + 1 if cool else 0
        if self.cool_days >= _COOL_DAYS:
            self.faults.append(Period(onset, (reading.day + 1) * DAY_MS, Kind.OVERHEATING))
            self.start_afresh()


@dataclass
class Overheating(Detector):
    """One alarm stands for all of a turbine's hot components."""

    name = "overheating"
    final_rules = frozenset({_RULE})

    components: dict[str, Component] = field(default_factory=dict)
    judged_day: int = -1

    def inspect(self, windows: Windows, context: Context) -> Report:
        if not (self.components or context.heat):
            return Report()
        watched = context.config.watch
        time = int(windows["time"][0]) + context.config.window.ms
        was_hot = self.hot()
        self.components = {name: one for name, one in self.components.items() if name in watched}
        findings = self._ended(was_hot, time, "is no longer watched at its {}")
        for reading in [one for one in context.heat if one.day > self.judged_day and one.component in watched]:
            was_hot = self.hot()
            self.components.setdefault(reading.component, Component()).follow(reading)
            self.judged_day = reading.day
            time = max(time, (reading.day + 1) * DAY_MS)
            if len(self.hot()) > len(was_hot):
                # Components that go hot at one midnight are told in one event.
                told = findings.pop() if findings and isinstance(findings[-1], Began) else None
                findings.append(self._began(time, revises=told.revises if isinstance(told, Began) else bool(was_hot)))
            findings += self._ended(was_hot, time, "is back to its usual temperature at its {}")
        return Report(findings)

    def hot(self) -> dict[str, Component]:
        """The components that are in alarm."""
        return {name: one for name, one in self.components.items() if one.onset is not None}

    def forget(self, time: int, reason: str) -> Report:
        was_hot = self.hot()
        self.components, self.judged_day = {}, -1
        return Report([Ended(fired_by=_RULE, time=time, summary=reason)] if was_hot else [])

    def exclude(self, period: Period, time: int, context: Context) -> Report:
        """A chart starts afresh if most of its evidence is from the period."""
        was_hot = self.hot()
        for one in self.components.values():
            evidence = one.days[one.days * DAY_MS >= (one.onset or one.suspect_since or LATEST_MS)]
            if len(evidence) and period.holds(evidence * DAY_MS + DAY_MS // 2).mean() > 1 / 2:
                one.start_afresh()
        return Report(self._ended(was_hot, time, "has had the warm days of its {} excluded"))

    def dismiss(self, rules: set[str], time: int, context: Context) -> None:
        for one in self.hot().values() if _RULE in rules else ():
            one.start_afresh()

    @classmethod
    def can_accept(cls, alarm: Alarm) -> bool:
        return alarm.kind == Kind.OVERHEATING

    def accept(self, alarm: Alarm, time: int, context: Context) -> Report | None:
        for one in self.hot().values():
            onset = one.onset or time
            one.faults.append(Period(onset, time, Kind.OVERHEATING))
            one.accepted.append((onset, one.level_k()))
            one.start_afresh()
        return Report()

    def _began(self, time: int, *, revises: bool) -> Began:
        hot = self.hot()
        courses = {name: one.course() for name, one in hot.items()}
        shared = all(one.shared for one in hot.values())
        sentences = [
            f"Its {_in_words([name])} is {one.rise_k:.1f} K too warm, and {one.trend}." for name, one in courses.items()
        ]
        return Began(
            kind=Kind.OVERHEATING,
            fired_by=_RULE,
            time=time,
            onset=min(one.onset or time for one in hot.values()),
            summary=f"has run hot at its {_in_words(hot)}",
            evidence=" ".join(
                [*sentences, "Load and weather are allowed for.", *["Its neighbours are warm too."] * shared]
            ),
            advice="Check the part's lubrication and cooling, and its thermometer against a second one.",
            cause="farm_wide" if shared else "temperature",
            component=",".join(hot),
            rise_k=round(max(one.rise_k for one in courses.values()), 1),
            revises=revises,
        )

    def _ended(self, was_hot: dict[str, Component], time: int, summary: str) -> list[Finding]:
        if self.hot() or not was_hot:
            return []
        return [Ended(fired_by=_RULE, time=time, summary=summary.format(_in_words(was_hot)))]


def _in_words(components: Iterable[str]) -> str:
    return ", ".join(components).replace("_", " ")
