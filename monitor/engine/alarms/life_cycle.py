"""The life of an alarm: raised once, held while any rule holds it, cleared once, under one id."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace

from monitor.engine.alarms import wording
from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.records import Alarm, Kind


@dataclass(frozen=True)
class Span:
    """One alarm, from its raising to its clearing if it has one."""

    raised: Alarm
    cleared: Alarm | None = None

    @property
    def latest(self) -> Alarm:
        return self.cleared or self.raised


@dataclass
class Alarms:
    """One turbine's alarms. Two rules can hold the same kind; it clears when the last lets go."""

    active: dict[Kind, Alarm] = field(default_factory=dict)
    holders: dict[str, Kind] = field(default_factory=dict)  # by `fired_by`
    # Those that have ended, for as long as late data may correct them.
    past: list[Span] = field(default_factory=list)
    withdrawn: list[Alarm] = field(default_factory=list)

    def update(self, findings: Iterable[Finding], farm: str, turbine: str) -> list[Alarm]:
        """The raisings and clearings that follow from one batch's findings."""
        events = []
        for finding in _in_time_order(findings):
            if isinstance(finding, Began):
                self.holders[finding.fired_by] = finding.kind
                if finding.kind not in self.active:
                    self.active[finding.kind] = _raised(finding, farm, turbine)
                    events.append(self.active[finding.kind])
            else:
                kind = self.holders.pop(finding.fired_by, None)
                if kind and kind not in self.holders.values():
                    events.append(self.clear(_cleared(self.active[kind], finding)))
        return events

    def clear(self, cleared: Alarm) -> Alarm:
        self.past.append(Span(self.active.pop(cleared.kind), cleared))
        return cleared

    def since(self, time: int) -> list[Span]:
        """Those that stood at `time` or later."""
        past = [span for span in self.past if span.latest.time >= time]
        return past + [Span(alarm) for alarm in self.active.values()]

    def forget_before(self, time: int) -> None:
        self.past = [span for span in self.past if span.latest.time >= time]
        self.withdrawn = [alarm for alarm in self.withdrawn if alarm.time >= time]

    def without(self, rules: Collection[str]) -> "Alarms":
        """A copy, as it would be if these rules had never fired."""
        holders = {rule: kind for rule, kind in self.holders.items() if rule not in rules}
        active = {kind: alarm for kind, alarm in self.active.items() if kind in holders.values()}
        return Alarms(active, holders, [span for span in self.past if span.raised.fired_by not in rules])


def spans(events: Iterable[Alarm]) -> list[Span]:
    """Each alarm as its latest revision has it."""
    raised: dict[str, Alarm] = {}
    cleared: dict[str, Alarm] = {}
    for event in sorted(events, key=lambda event: event.revision):
        if event.state == "cleared":
            cleared[event.id] = event
        else:
            raised[event.id] = event
            if event.id in cleared and cleared[event.id].revision < event.revision:
                del cleared[event.id]
    return [
        Span(replace(alarm, onset=cleared.get(alarm.id, alarm).onset), cleared.get(alarm.id))
        for alarm in sorted(raised.values(), key=lambda alarm: alarm.time)
    ]


def alarm_order(alarm: Alarm) -> tuple[int, str, str]:
    """For a stable sort, which keeps a raising before its clearing."""
    return alarm.time, alarm.turbine, alarm.kind


def _in_time_order(findings: Iterable[Finding]) -> list[Finding]:
    """Each detector goes through a whole batch before the next one starts. One rule's findings keep their order."""
    latest: dict[str, int] = {}
    timed = []
    for finding in findings:
        latest[finding.fired_by] = max(finding.time, latest.get(finding.fired_by, finding.time))
        timed.append(replace(finding, time=latest[finding.fired_by]))
    return sorted(timed, key=lambda finding: finding.time)


def _raised(began: Began, farm: str, turbine: str) -> Alarm:
    identity = "\0".join((farm, turbine, began.kind, str(began.time)))
    return Alarm(
        id=hashlib.sha256(identity.encode()).hexdigest()[:16],
        farm=farm,
        turbine=turbine,
        kind=began.kind,
        state="raised",
        time=began.time,
        message=wording.raising(turbine, began),
        onset=began.onset,
        fired_by=began.fired_by,
        cause=began.cause,
        evidence=began.evidence,
        cost=began.cost,
    )


def _cleared(raised: Alarm, ended: Ended) -> Alarm:
    known = {name: value for name, value in asdict(ended.cost).items() if value is not None}
    return replace(
        raised,
        state="cleared",
        time=max(ended.time, raised.time),
        message=wording.clearing(raised.turbine, raised.onset, ended),
        cost=replace(raised.cost, **known),
    )
