"""A link to the broker that keeps within the broker's terms, driven by its caller's thread."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

from paho.mqtt.client import MQTTMessage, topic_matches_sub
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.config.network import Mqtt
from monitor.inputs.broker_terms import Terms
from monitor.inputs.mqtt_connection import (
    QOS_NOT_SUPPORTED,
    RETAIN_NOT_SUPPORTED,
    BrokerConnection,
    HungUpError,
    LinkError,
    in_words,
)

__all__ = ["Link", "LinkError"]

_MOST_IN_FLIGHT = 20  # paho's own limit
# Beside its topic and payload, a PUBLISH has at most: type 1, length 4, topic length 2, packet id 2, properties 1.
_PUBLISH_OVERHEAD_BYTES = 10
_Connect = Callable[[Terms], BrokerConnection]


@dataclass(frozen=True)
class _Outgoing:
    ticket: int
    topic: str
    payload: bytes
    retain: bool
    qos: int


class Link:
    def __init__(
        self,
        settings: Mqtt,
        *,
        session: str | None = None,
        will: tuple[str, str] | None = None,
        retain: bool = True,
        on_message: Callable[[MQTTMessage], None] | None = None,
        on_delivered: Callable[[int], None] | None = None,
        on_refused: Callable[[int, str], None] | None = None,
    ) -> None:
        """`session` is the client id of a persistent session. Raises `LinkError`, or `InputError` for a bad file.

        `on_delivered` and `on_refused` get the ticket that `publish` returned, and are never called from within it.
        """
        self._persistent = session is not None
        self._filters: list[str] = []
        self._on_message = on_message
        self._on_delivered = on_delivered
        self._on_refused = on_refused
        self._tickets = count(1)
        self._waiting: deque[_Outgoing] = deque()
        self._in_flight: dict[int, _Outgoing] = {}  # by packet id
        self._unanswered: deque[_Outgoing] = deque()  # sent at QoS 0
        self._subacks: dict[int | None, tuple[ReasonCode, Properties | None]] = {}
        self._connection = connection = _negotiate(settings, session, will, Terms(retain=retain))
        self.address = connection.address
        self.version_5 = connection.version_5
        self.resumed = connection.resumed
        self.terms = connection.terms
        self.client = connection.client
        self.client.on_subscribe = self._subscribed
        self.client.on_publish = self._published
        self.client.on_message = self._received

    @property
    def reports_refusals(self) -> bool:
        """Whether the broker has a way to say that it has dropped a message."""
        return self.version_5 and self.terms.qos > 0

    def subscribe(self, filters: list[str], *, qos: int = 1) -> None:
        """One packet a filter, since brokers limit both the size of a packet and the filters in it."""
        for topic in filters:
            if not self.terms.wildcards and ("+" in topic or "#" in topic):
                raise LinkError(
                    "subscription",
                    f"the broker has no wildcard subscriptions, and {topic} is one. List the turbines under "
                    "`turbines`, and use no placeholder but {farm} and {turbine} in mqtt.topic",
                )
            self._filters.append(topic)
            _, packet = self.client.subscribe(topic, qos)
            self._connection.wait_until(partial(self._subacks.__contains__, packet))
            code, properties = self._subacks.pop(packet)
            if code.is_failure:
                detail = f"the broker refused the subscription to {topic}: {in_words(code, properties)}"
                raise LinkError("subscription", detail, code.value)
            if code.value < qos:
                self.terms = replace(self.terms, subscription_qos=code.value)

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False, qos: int = 1) -> int:
        """Returns a ticket. Messages leave in order, as fast as the broker's Receive Maximum allows."""
        body = payload.encode() if isinstance(payload, str) else payload
        message = _Outgoing(next(self._tickets), topic, body, retain and self.terms.retain, min(qos, self.terms.qos))
        self._waiting.append(message)
        self._send_waiting()
        return message.ticket

    def acknowledge(self, messages: Iterable[tuple[int, int]]) -> None:
        """Each is a packet id and its QoS."""
        self._connection.acknowledge(messages)

    def pump(self, timeout: float) -> bool:
        """Send what waits, and handle what arrives within `timeout`. Returns whether anything happened."""
        if not self._waiting and not self._unanswered:
            return self._connection.pump(timeout)
        settled = self._settle_locally()
        arrived = self._connection.pump(0 if settled else timeout)
        self._send_waiting()
        return arrived or settled

    def close(self, *, politely: bool = True) -> None:
        """Without the polite goodbye, the broker publishes the will."""
        self._connection.close(politely=politely)

    def _send_waiting(self) -> None:
        window = min(self.terms.receive_maximum, _MOST_IN_FLIGHT)
        while self._waiting and len(self._in_flight) < window and not self._too_large(self._waiting[0]):
            message = self._waiting.popleft()
            packet = self.client.publish(message.topic, message.payload, message.qos, message.retain).mid
            if message.qos:
                self._in_flight[packet] = message
            else:
                self._unanswered.append(message)

    def _settle_locally(self) -> bool:
        """Report on the messages that the broker will never answer. Returns whether there were any."""
        settled = False
        while self._waiting and self._too_large(self._waiting[0]):
            message = self._waiting.popleft()
            limit = f"its Maximum Packet Size is {self.terms.packet_bytes:,} bytes"
            self._refuse(message, f"{limit}, and this takes {_packet_bytes(message):,}")
            settled = True
        while self._unanswered and self.client.socket() and not self.client.want_write():
            self._deliver(self._unanswered.popleft())
            settled = True
        return settled

    def _too_large(self, message: _Outgoing) -> bool:
        return _packet_bytes(message) > self.terms.packet_bytes

    def _received(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        # amqtt sends a new client the retained messages that others have subscribed to.
        wanted = self._persistent or any(topic_matches_sub(one, message.topic) for one in self._filters)
        if wanted and self._on_message:
            self._on_message(message)
        else:
            self.client.ack(message.mid, message.qos)

    def _subscribed(
        self, _client: Any, _data: Any, packet: int, codes: list[ReasonCode], properties: Properties | None
    ) -> None:
        self._subacks[packet] = (codes[0], properties)

    def _published(self, _client: Any, _data: Any, packet: int, code: ReasonCode, properties: Properties) -> None:
        if message := self._in_flight.pop(packet, None):
            if code.is_failure:
                self._refuse(message, in_words(code, properties))
            else:
                self._deliver(message)

    def _deliver(self, message: _Outgoing) -> None:
        if self._on_delivered:
            self._on_delivered(message.ticket)

    def _refuse(self, message: _Outgoing, cause: str) -> None:
        if not self._on_refused:
            raise LinkError("publish", f"the broker refused a message to {message.topic}: {cause}")
        self._on_refused(message.ticket, f"{cause}, for {message.topic}")


def _packet_bytes(message: _Outgoing) -> int:
    return len(message.topic.encode()) + len(message.payload) + _PUBLISH_OVERHEAD_BYTES


def _negotiate(settings: Mqtt, session: str | None, will: tuple[str, str] | None, terms: Terms) -> BrokerConnection:
    """MQTT 5 before 3.1.1, and a retained will at QoS 1 before a lesser one."""
    attempt = partial(BrokerConnection, settings, session, will)
    if settings.protocol == "auto":
        try:
            return _as_told(partial(attempt, version_5=True), terms)
        except LinkError as error:
            if error.reason not in ("protocol", "lost"):
                raise
    connect = partial(_as_told, partial(attempt, version_5=settings.protocol == "5"))
    try:
        return connect(terms)
    except HungUpError:
        if will and (connection := _by_trial(connect, terms)):
            return connection
        raise


def _as_told(connect: _Connect, terms: Terms) -> BrokerConnection:
    """Give up what the broker says that it does not support."""
    try:
        return connect(terms)
    except LinkError as error:
        if error.code == RETAIN_NOT_SUPPORTED and terms.retain:
            return _as_told(connect, replace(terms, retain=False))
        if error.code == QOS_NOT_SUPPORTED and terms.qos:
            return _as_told(connect, replace(terms, qos=0))
        raise


def _by_trial(connect: _Connect, terms: Terms) -> BrokerConnection | None:
    """Find a will that a broker takes, after it has hung up on the one that `terms` allow."""
    for lesser in (replace(terms, retain=False), replace(terms, qos=0), replace(terms, retain=False, qos=0)):
        try:
            connect(lesser).close(politely=True)
        except HungUpError:
            continue
        # The broker may only have been restarting.
        with suppress(HungUpError):
            return connect(terms)
        return connect(lesser)
    return None
