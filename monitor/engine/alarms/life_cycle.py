"""The life of an alarm: raised once, held while any rule holds it, cleared once, under one id."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace

from monitor.engine.alarms import wording
from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.records import LATEST_MS, NEVER, Alarm, Kind

# Far more than one turbine's operator ends within the horizon of late data.
_CLOSED_KEPT = 20


@dataclass(frozen=True)
class Span:
    """One alarm, from its raising to its clearing if it has one."""

    raised: Alarm
    cleared: Alarm | None = None

    @property
    def latest(self) -> Alarm:
        return self.cleared or self.raised

    @property
    def end(self) -> int:
        return self.cleared.time if self.cleared else LATEST_MS

    def overlaps(self, other: "Span") -> bool:
        """Whether they are of one kind, and share some time."""
        same_kind = self.raised.kind == other.raised.kind
        return same_kind and self.raised.onset < other.end and other.raised.onset < self.end


@dataclass
class Alarms:
    """One turbine's alarms. Two rules can hold the same kind; it clears when the last lets go."""

    active: dict[Kind, Alarm] = field(default_factory=dict)
    holders: dict[str, Kind] = field(default_factory=dict)  # by `fired_by`
    # Those that have ended, for as long as late data may correct them.
    past: list[Span] = field(default_factory=list)
    withdrawn: list[Alarm] = field(default_factory=list)
    closed: list[Span] = field(default_factory=list)  # the latest that an operator has ended; late data leaves them so
    # Dismissed faults that go on, by `fired_by`: the kind, and the kWh that have been taken off the books.
    dismissed: dict[str, tuple[Kind, float]] = field(default_factory=dict)

    def update(self, findings: Iterable[Finding], farm: str, turbine: str) -> list[Alarm]:
        """The raisings and clearings that follow from one batch's findings."""
        events = []
        for finding in _in_time_order(findings):
            if isinstance(finding, Began):
                self.holders[finding.fired_by] = finding.kind
                if finding.kind not in self.active:
                    self.active[finding.kind] = _raised(finding, farm, turbine)
                    events.append(self.active[finding.kind])
                elif finding.revises:
                    self.active[finding.kind] = _revised(self.active[finding.kind], finding)
                    events.append(self.active[finding.kind])
            else:
                kind = self.holders.pop(finding.fired_by, None)
                if kind and kind not in self.holders.values():
                    events.append(self.clear(_cleared(self.active[kind], finding)))
        return events

    def clear(self, cleared: Alarm) -> Alarm:
        self.past.append(Span(self.active.pop(cleared.kind), cleared))
        return cleared

    def rules_holding(self, alarm: Alarm) -> set[str]:
        return {rule for rule, kind in self.holders.items() if kind == alarm.kind and self._stands(alarm)}

    def amend(self, event: Alarm) -> Alarm:
        """An operator has added to an alarm, which stands or not as it did."""
        if self._stands(event):
            self.active[event.kind] = event
        for ended in (self.past, self.closed):
            ended[:] = [Span(span.raised, event) if span.raised.id == event.id else span for span in ended]
        return event

    def close(self, event: Alarm) -> Alarm:
        """An operator has ended an alarm, or has found false one that had ended."""
        span = Span(event, event)
        self._drop([one for one in self.since(NEVER) if one.raised.id == event.id])
        self.closed = [*(one for one in self.closed if one.raised.id != event.id), span][-_CLOSED_KEPT:]
        return event

    def close_as_in(self, published: "Alarms") -> None:
        """For days that are gone through again: end here what an operator had ended by now."""
        for span in published.closed:
            if span not in self.closed:
                self._drop([one for one in self.since(NEVER) if one.overlaps(span)])
        self.closed = published.closed

    def renamed(self, turbine: str) -> list[Alarm]:
        """Give them all to a turbine of this name. Returns the standing ones, to be published again."""

        def moved(alarm: Alarm) -> Alarm:
            return replace(alarm, turbine=turbine, message=alarm.message.replace(alarm.turbine, turbine, 1))

        self.active = {
            kind: replace(moved(alarm), revision=alarm.revision + (alarm.turbine != turbine))
            for kind, alarm in self.active.items()
        }
        self.withdrawn = [moved(alarm) for alarm in self.withdrawn]
        for ended in (self.past, self.closed):
            ended[:] = [Span(moved(span.raised), moved(span.latest)) for span in ended]
        return list(self.active.values())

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
        past = [span for span in self.past if span.raised.fired_by not in rules]
        return Alarms(active, holders, past, closed=list(self.closed))

    def _stands(self, alarm: Alarm) -> bool:
        return alarm.kind in self.active and self.active[alarm.kind].id == alarm.id

    def _drop(self, dropped: list[Span]) -> None:
        self.past = [span for span in self.past if span not in dropped]
        self.active = {kind: alarm for kind, alarm in self.active.items() if Span(alarm) not in dropped}
        self.holders = {rule: kind for rule, kind in self.holders.items() if kind in self.active}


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
        component=began.component,
        shift_deg=began.shift_deg,
        rise_k=began.rise_k,
        cost=began.cost,
    )


def _revised(standing: Alarm, began: Began) -> Alarm:
    """Nobody has seen the news yet, so it is no longer acknowledged."""
    news = _raised(began, standing.farm, standing.turbine)
    return replace(news, id=standing.id, time=standing.time, note=standing.note, revision=standing.revision + 1)


def _cleared(raised: Alarm, ended: Ended) -> Alarm:
    known = {name: value for name, value in asdict(ended.cost).items() if value is not None}
    return replace(
        raised,
        state="cleared",
        time=max(ended.time, raised.time),
        message=wording.clearing(raised.turbine, raised.onset, ended),
        cost=replace(raised.cost, **known),
    )
