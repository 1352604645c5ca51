"""Alarms, health and status, as retained MQTT messages."""

import json
import time
from collections.abc import Callable, Sequence

from monitor.engine.status import TurbineStatus
from monitor.inputs.mqtt import Link
from monitor.inputs.topics import level
from monitor.records import Alarm
from monitor.store import results
from monitor.store.database import Connection, transaction

# More is handed to the link only while fewer messages than this await the broker's answer.
_MOST_PENDING = 10
_ALARMS_A_TURN = 100
_HEALTH_EVERY_S = 2.0


def status_topic(farm: str) -> str:
    return f"wind/{level(farm)}/monitor/status"


def is_own_topic(topic: str, farm: str) -> bool:
    """A wide `mqtt.topic` brings the daemon's own messages back to it."""
    if not topic.endswith(("/health", "/status")) and "/alarm/" not in topic:
        return False
    parts = topic.split("/")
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
        self.refusal = ""
        self.answered = False  # whether the broker has answered any message

    @property
    def idle(self) -> bool:
        return not self._pending and not self._delivered

    def greet(self, link: Link) -> None:
        self._send(link, status_topic(self._farm), "online")
        if not link.resumed:
            # A broker that has forgotten the session has forgotten the retained alarms too.
            for alarm in results.latest_delivered(self._db):
                self._send_alarm(link, alarm, None)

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
                self._send_alarm(link, alarm, seq)
                self._sent_up_to = max(self._sent_up_to, seq)

    def send_health(self, link: Link, turbines: Sequence[TurbineStatus]) -> None:
        if time.monotonic() < self._health_due or len(self._pending) >= _MOST_PENDING:
            return
        self._health_due = time.monotonic() + _HEALTH_EVERY_S
        for status in turbines:
            if self._health.get(status.name) is not status:
                self._health[status.name] = status
                payload = json.dumps({"farm": self._farm, **status.public()})
                self._send(link, f"wind/{level(self._farm)}/{level(status.name)}/health", payload)

    def _send_alarm(self, link: Link, alarm: Alarm, seq: int | None) -> None:
        topic = f"wind/{level(self._farm)}/{level(alarm.turbine)}/alarm/{alarm.kind}"
        self._send(link, topic, json.dumps(alarm.public()), seq)

    def _send(self, link: Link, topic: str, payload: str, seq: int | None = None) -> None:
        self._pending[link.publish(topic, payload, retain=True)] = (topic, seq)
