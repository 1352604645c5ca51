"""The thread that talks to the broker: decode, store, then acknowledge; and send what the outbox holds."""

import json
import logging
import math
import sqlite3
import threading
import time

from paho.mqtt.client import MQTTMessage

from monitor.daemon.broker_access import BrokerAccess
from monitor.daemon.delivery_window import DeliveryWindow
from monitor.daemon.hang_ups import HangUps
from monitor.daemon.reception import Reception
from monitor.errors import InputError
from monitor.inputs.mqtt import Link, LinkError
from monitor.inputs.mqtt_connection import credentials
from monitor.logs import Throttle
from monitor.outputs.board import Board
from monitor.outputs.publisher import Publisher, status_topic
from monitor.store import results
from monitor.store.database import Connection, get_meta, set_meta

log = logging.getLogger(__name__)
# Messages gather this long to share a commit, which spares the disk.
_LINGER_S = 0.2
_MOST_MESSAGES = 1_000
_MOST_ROWS = 20_000
# How long to wait for one more message when the broker's window seems full.
_STRAGGLER_S = 0.001
_SHORTEST_RETRY_S = 0.2
_STEADY_S = 30.0  # after a connection this long, the retries start afresh
_FAREWELL_S = 2.0
_LONGEST_RETRY_S = 10.0
# Telemetry is still taken in while the broker refuses alarms; a new connection tries them again.
_REFUSED_RETRY_S = 300.0


class Intake:
    def __init__(self, db: Connection, board: Board, stop: threading.Event) -> None:
        self._db = db
        self._board = board
        self._stop = stop
        self._config = board.config
        self._access = BrokerAccess(board, has_history=bool(results.names(db)))
        self._window = DeliveryWindow()
        self._hang_ups = HangUps(self._access.prefix)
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
            steady = time.monotonic() - began > _STEADY_S
            pause = _SHORTEST_RETRY_S if steady else min(max(2 * pause, _SHORTEST_RETRY_S), _LONGEST_RETRY_S)

    def _session(self) -> None:
        """One connection. What it has not acknowledged when it ends, the broker sends again."""
        farm = self._config.farm.name
        publisher = Publisher(self._db, farm, self._access.published)
        self._acks.clear()
        self._window = DeliveryWindow()
        link = Link(
            self._config.mqtt,
            session=self._config.mqtt.client_id or f"turbine-monitor-{farm}",
            will=(status_topic(farm), "offline"),
            retain=self._hang_ups.may_retain,
            on_message=self._receive,
            on_delivered=publisher.acknowledged,
            on_refused=publisher.refused,
        )
        try:
            self._access.begin(link, self._subscribe(link))
            self._serve(link, publisher)
            self._leave(link, publisher)
        except BaseException as error:
            link.close(politely=False)
            self._board.link_problem = "not connected to the broker"
            # Messages sent at QoS 0 would not come again.
            self._store(None)
            if isinstance(error, LinkError):
                raise self._hang_ups.diagnose(error, link, publisher) from None
            raise

    def _serve(self, link: Link, publisher: Publisher) -> None:
        self._hang_ups.begin_publishing()
        publisher.greet(link, self._board.turbines, self._board.events)
        self._board.connected = True
        self._board.link_problem = self._hang_ups.why_held()
        log.info("connected", extra={"broker": link.address, "mqtt": "5" if link.version_5 else "3.1.1"})
        retry = math.inf
        while not self._stop.is_set() and time.monotonic() < retry:
            self._gather(link)
            self._store(link)
            held = self._hang_ups.why_held()
            if not held:
                publisher.send_alarms(link)
                publisher.send_events(link, self._board.events)
                publisher.send_health(link, self._board.turbines)
            if not publisher.refusal:
                self._board.link_problem = held
            elif retry == math.inf:
                self._link_failed("publish", publisher.refusal)
                retry = time.monotonic() + _REFUSED_RETRY_S
            self._access.review()
            self._board.outbox = results.undelivered_count(self._db)
            self._board.intake_beat = time.monotonic()

    def _subscribe(self, link: Link) -> list[str]:
        filters = link.terms.usable_filters(self._reception.decoder.filters, self._config)
        before = json.loads(get_meta(self._db, "subscriptions", "[]"))
        # A resumed session keeps subscriptions that the config no longer names.
        for topic in before:
            if link.resumed and topic not in filters:
                link.client.unsubscribe(topic)
        link.subscribe(filters)
        if before != filters:
            set_meta(self._db, "subscriptions", json.dumps(filters))
        return filters

    def _gather(self, link: Link) -> None:
        """Receive until it is time to commit."""
        deadline = time.monotonic() + _LINGER_S
        while len(self._acks) < _MOST_MESSAGES and self._reception.unstored_rows < _MOST_ROWS:
            full = self._window.is_full()
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                self._window.lingered()
                return
            if not link.pump(_STRAGGLER_S if full else remaining) and full:
                return

    def _receive(self, message: MQTTMessage) -> None:
        self._acks.append((message.mid, message.qos))
        if message.qos:
            self._window.received()
        if not self._access.is_echo(message):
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
        self._window.emptied()
        if link:
            link.acknowledge(acks)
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
        publisher.send_events(link, self._board.events)
        publisher.farewell(link)
        deadline = time.monotonic() + _FAREWELL_S
        while not publisher.idle and time.monotonic() < deadline:
            self._gather(link)
            self._store(link)
            publisher.send_alarms(link)
            publisher.send_events(link, self._board.events)
        # If the farewell may not have arrived, the will says it.
        link.close(politely=publisher.idle)
