"""The thread that talks to the broker: decode, store, then acknowledge; and send what the outbox holds."""

import json
import logging
import math
import sqlite3
import threading
import time

from paho.mqtt.client import MQTTMessage

from monitor.daemon.reception import Reception
from monitor.errors import InputError
from monitor.inputs.mqtt import Link, LinkError, credentials
from monitor.logs import Throttle
from monitor.outputs.board import Board
from monitor.outputs.publisher import Publisher, status_topic
from monitor.store import results
from monitor.store.database import Connection, get_meta, set_meta

log = logging.getLogger(__name__)
# Messages gather this long to share a commit, which spares the disk.
_LINGER_S = 0.2
_MOST_MESSAGES, _MOST_ROWS = 1_000, 20_000
# Brokers hold back MQTT 3.1.1 clients at 20 unacknowledged messages or so.
_SMALL_WINDOW = 10
_LONGEST_RETRY_S = 10.0
# Telemetry is still taken in while the broker refuses alarms; a new connection tries them again.
_REFUSED_RETRY_S = 300.0


class Intake:
    def __init__(self, db: Connection, board: Board, stop: threading.Event) -> None:
        self._db, self._board, self._stop, self._config = db, board, stop, board.config
        self._reception = Reception(db, board)
        self._throttle = Throttle(log)
        self._acks: list[tuple[int, int]] = []  # packet id and QoS of each message that is not yet stored
        credentials(self._config.mqtt)

    def run(self) -> None:
        pause = 0.0
        while not self._stop.wait(pause):
            self._board.intake_beat = began = time.monotonic()
            try:
                self._session()
            except LinkError as error:
                self._link_failed(error.reason, str(error))
            except InputError as error:  # a password or certificate file that was there at the start
                self._link_failed("login", str(error))
            except sqlite3.Error as error:
                self._storage_failed(error)
            self._board.connected = False
            pause = 0.2 if time.monotonic() - began > 30 else min(max(2 * pause, 0.2), _LONGEST_RETRY_S)

    def _session(self) -> None:
        """One connection. What it has not acknowledged when it ends, the broker sends again."""
        farm, mqtt = self._config.farm.name, self._config.mqtt
        publisher = Publisher(self._db, farm)
        self._acks.clear()
        link = Link(
            mqtt,
            session=mqtt.client_id or f"turbine-monitor-{farm}",
            will=(status_topic(farm), "offline"),
            on_message=self._receive,
            on_delivered=publisher.acknowledged,
            on_refused=publisher.refused,
        )
        try:
            self._subscribe(link)
            publisher.greet(link)
            self._board.connected, self._board.link_problem = True, ""
            log.info("connected", extra={"broker": link.address, "mqtt": "5" if link.version_5 else "3.1.1"})
            retry = math.inf
            while not self._stop.is_set() and time.monotonic() < retry:
                self._gather(link)
                self._store(link)
                publisher.send_alarms(link)
                publisher.send_health(link, self._board.turbines)
                if publisher.refusal and not self._board.link_problem:
                    self._link_failed("publish", publisher.refusal)
                    retry = time.monotonic() + _REFUSED_RETRY_S
                self._board.outbox, self._board.intake_beat = (results.undelivered_count(self._db), time.monotonic())
            self._leave(link, publisher)
        except BaseException as error:
            link.close(politely=False)
            self._board.link_problem = "not connected to the broker"
            # Messages sent at QoS 0 would not come again.
            self._store(None)
            # Some brokers answer a forbidden message by hanging up, with or without a word first.
            if isinstance(error, LinkError) and publisher.refusal:
                raise LinkError("publish", publisher.refusal) from None
            if isinstance(error, LinkError) and error.reason == "lost" and not publisher.idle:
                raise LinkError("lost", f"{error}; check that it lets the monitor publish under wind/{farm}/") from None
            raise

    def _subscribe(self, link: Link) -> None:
        filters, before = self._reception.decoder.filters, json.loads(get_meta(self._db, "subscriptions", "[]"))
        # A resumed session keeps subscriptions that the config no longer names.
        if stale := [topic for topic in before if topic not in filters]:
            link.client.unsubscribe(stale)
        link.subscribe(filters)
        if before != filters:
            set_meta(self._db, "subscriptions", json.dumps(filters))

    def _gather(self, link: Link) -> None:
        deadline = time.monotonic() + _LINGER_S
        while len(self._acks) < _MOST_MESSAGES and self._reception.unstored_rows < _MOST_ROWS:
            throttled = not link.version_5 and len(self._acks) >= _SMALL_WINDOW
            remaining = deadline - time.monotonic()
            if remaining <= 0 or not link.pump(0.001 if throttled else remaining):
                return

    def _receive(self, message: MQTTMessage) -> None:
        self._acks.append((message.mid, message.qos))
        self._reception.receive(message)

    def _store(self, link: Link | None) -> None:
        while True:
            try:
                self._reception.store()
            except sqlite3.Error as error:
                # Nothing is read or acknowledged meanwhile, so the broker keeps the backlog.
                self._storage_failed(error)
                self._board.intake_beat = time.monotonic()
                if self._stop.wait(1.0):
                    return
            else:
                self._board.storage_problem = ""
                break
        acks, self._acks = self._acks, []
        if link:
            for packet, qos in acks:
                link.client.ack(packet, qos)
            for topic, payload in self._reception.decoder.take_requests():
                link.publish(topic, payload, qos=0)

    def _link_failed(self, reason: str, cause: str) -> None:
        self._board.link_failures[reason] += 1
        self._board.link_problem = cause
        self._throttle.warn("broker problem", reason, reason=reason, cause=cause)

    def _storage_failed(self, error: sqlite3.Error) -> None:
        self._board.storage_problem = f"cannot store messages, so none are acknowledged: {error}"
        self._throttle.warn("storage failed", cause=str(error))

    def _leave(self, link: Link, publisher: Publisher) -> None:
        publisher.send_alarms(link)
        publisher.farewell(link)
        deadline = time.monotonic() + 2
        while not publisher.idle and time.monotonic() < deadline:
            self._gather(link)
            self._store(link)
            publisher.send_alarms(link)
        # If the farewell may not have arrived, the will says it.
        link.close(politely=publisher.idle)
