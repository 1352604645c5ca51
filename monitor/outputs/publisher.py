"""Alarms, shared events, health and status, as retained MQTT messages."""

import json
import time
from collections.abc import Callable, Sequence

from monitor.engine.alarms.shared import SharedEvent
from monitor.engine.status import TurbineStatus
from monitor.inputs.mqtt import Link
from monitor.inputs.topics import level
from monitor.outputs.retained import PublishedNames
from monitor.records import Alarm, Kind
from monitor.store import results
from monitor.store.database import Connection, get_meta, set_meta, transaction

# More is handed to the link only while fewer messages than this await the broker's answer.
_MOST_PENDING = 10
_ALARMS_A_TURN = 100
_HEALTH_EVERY_S = 2.0
_EVENTS_DELIVERED = "shared_events_delivered"


def status_topic(farm: str) -> str:
    return f"wind/{level(farm)}/monitor/status"


def is_own_topic(topic: str, farm: str) -> bool:
    """A wide `mqtt.topic` brings the daemon's own messages back to it."""
    if not topic.endswith(("/health", "/status")) and "/alarm/" not in topic and "/monitor/event/" not in topic:
        return False
    parts = topic.split("/")
    if parts[:4] == ["wind", level(farm), "monitor", "event"]:
        return True
    return topic == status_topic(farm) or (parts[:2] == ["wind", level(farm)] and parts[3:4] in (["health"], ["alarm"]))


class Publisher:
    """For one connection. An alarm leaves the outbox only when the broker has acknowledged it."""

    def __init__(self, db: Connection, farm: str, on_delivered: Callable[[str], None]) -> None:
        """`on_delivered` gets the topic of each message that the broker has taken."""
        self._db = db
        self._farm = farm
        self._on_delivered = on_delivered
        self._pending: dict[int, tuple[str, int | None]] = {}  # the link's ticket: topic, and row of the outbox
        self._delivered: set[int] = set()
        self._refused: set[int | None] = set()
        self._sent_up_to = 0
        self._health: dict[str, TurbineStatus] = {}
        self._health_due = 0.0
        self._events_sent = self._events_delivered = int(get_meta(db, _EVENTS_DELIVERED, "0"))
        self._published = PublishedNames(db)
        self._clearing: set[str] = set()  # names whose topics have been sent empty
        self.refusal = ""
        self.answered = False  # whether the broker has answered any message

    @property
    def idle(self) -> bool:
        return not self._pending and not self._delivered

    def greet(self, link: Link, turbines: Sequence[TurbineStatus], events: Sequence[tuple[int, SharedEvent]]) -> None:
        self._send(link, status_topic(self._farm), "online")
        if not link.resumed:
            # A broker that has forgotten the session has forgotten the retained alarms too.
            names = {status.name for status in turbines}
            for alarm in results.latest_delivered(self._db):
                if alarm.turbine in names:
                    self._send_alarm(link, alarm, None)
            for event in {one.kind: one for number, one in events if number <= self._events_delivered}.values():
                self._send_event(link, event)

    def farewell(self, link: Link) -> None:
        self._send(link, status_topic(self._farm), "offline")

    def acknowledged(self, ticket: int) -> None:
        if ticket not in self._pending:
            return
        topic, seq = self._pending.pop(ticket)
        self.answered = True
        self._on_delivered(topic)
        # One row of the outbox may go out as several messages.
        unfinished = seq in self._refused or any(seq == other for _, other in self._pending.values())
        if seq is not None and not unfinished:
            self._delivered.add(seq)

    def refused(self, ticket: int, cause: str) -> None:
        """A refused alarm stays in the outbox, for the next connection."""
        if ticket in self._pending:
            self._refused.add(self._pending.pop(ticket)[1])
        self.answered = True
        self.refusal = f"the broker does not let the monitor publish under wind/{level(self._farm)}/: {cause}"

    def send_alarms(self, link: Link) -> None:
        if self._delivered:
            with transaction(self._db):
                results.mark_delivered(self._db, sorted(self._delivered))
            self._delivered = set()
        if len(self._pending) < _MOST_PENDING:
            for seq, alarm in results.undelivered(self._db, self._sent_up_to, _ALARMS_A_TURN):
                if alarm.closed_by == "remove":  # it may come after the turbine's topics have been cleared
                    self._published.change(add=[alarm.turbine])
                    self._clearing.discard(alarm.turbine)
                self._send_alarm(link, alarm, seq)
                self._sent_up_to = max(self._sent_up_to, seq)

    def send_events(self, link: Link, events: Sequence[tuple[int, SharedEvent]]) -> None:
        """`events` are numbered. Those that the broker has not acknowledged go again on the next connection."""
        if self._events_sent > self._events_delivered and self._has_taken(self._event_topic("")):
            set_meta(self._db, _EVENTS_DELIVERED, str(self._events_sent))
            self._events_delivered = self._events_sent
        for number, event in events:
            if number > self._events_sent:
                self._send_event(link, event)
                self._events_sent = number

    def send_health(self, link: Link, turbines: Sequence[TurbineStatus]) -> None:
        if time.monotonic() < self._health_due or len(self._pending) >= _MOST_PENDING:
            return
        self._health_due = time.monotonic() + _HEALTH_EVERY_S
        self._follow_names(link, turbines)
        for status in turbines:
            if self._health.get(status.name) is not status:
                self._health[status.name] = status
                payload = json.dumps({"farm": self._farm, **status.public()})
                self._send(link, f"{self._prefix(status.name)}health", payload)

    def _follow_names(self, link: Link, turbines: Sequence[TurbineStatus]) -> None:
        """Clear the retained topics of turbines that have been renamed or removed."""
        names = {status.name for status in turbines}
        cleared = {name for name in self._clearing if self._has_taken(self._prefix(name))}
        self._clearing -= cleared | names
        gone = self._published.names - names - cleared - self._clearing
        # An old name's last alarms would be retained again if they went after the clearing.
        if gone and results.undelivered(self._db, self._sent_up_to, 1):
            self._published.change(add=names, drop=cleared - names)
            return
        for name in sorted(gone):
            for topic in ("health", *(f"alarm/{kind}" for kind in Kind)):
                self._send(link, self._prefix(name) + topic, "")
            self._health.pop(name, None)
        self._clearing |= gone
        self._published.change(add=names, drop=cleared - names)

    def _has_taken(self, prefix: str) -> bool:
        """Whether the broker has acknowledged all that was sent under it."""
        return not self.refusal and not any(topic.startswith(prefix) for topic, _ in self._pending.values())

    def _prefix(self, turbine: str) -> str:
        return f"wind/{level(self._farm)}/{level(turbine)}/"

    def _event_topic(self, kind: str) -> str:
        return f"wind/{level(self._farm)}/monitor/event/{kind}"

    def _send_event(self, link: Link, event: SharedEvent) -> None:
        self._send(link, self._event_topic(event.kind), json.dumps(event.public()))

    def _send_alarm(self, link: Link, alarm: Alarm, seq: int | None) -> None:
        topic = f"{self._prefix(alarm.turbine)}alarm/{alarm.kind}"
        self._send(link, topic, json.dumps(alarm.public()), seq)

    def _send(self, link: Link, topic: str, payload: str, seq: int | None = None) -> None:
        self._pending[link.publish(topic, payload, retain=True)] = (topic, seq)
