"""One attempt to connect to the broker, the socket that it leaves, and the broker's reasons when it fails."""

import selectors
import socket
import ssl
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.config.network import Mqtt
from monitor.inputs.broker_terms import Terms
from monitor.tls import advice_on, client_context

# Reason codes of MQTT 5, to which paho also maps those of 3.1.1.
UNSUPPORTED_PROTOCOL = 0x84
BAD_LOGIN = 0x86
NOT_AUTHORIZED = 0x87
SESSION_TAKEN_OVER = 0x8E
RETAIN_NOT_SUPPORTED = 0x9A
QOS_NOT_SUPPORTED = 0x9B

_ANSWER_TIMEOUT_S = 10.0
_WRITE_RETRY_S = 0.005
_LONGEST_REASON = 300  # characters of a broker's own text
# The default would stall delivery at a few unacknowledged messages, and so at a few a commit.
_OUR_RECEIVE_MAXIMUM = 4_096


class LinkError(Exception):
    """The connection failed or ended. `reason` is one of a few words, and labels a metric."""

    def __init__(self, reason: str, detail: str, code: int | None = None) -> None:
        super().__init__(detail)
        self.reason = reason
        self.code = code  # the broker's reason code, if it gave one


class HungUpError(LinkError):
    """Closed without a word, which is the only way in which MQTT 3.1.1 can refuse most things."""


def credentials(settings: Mqtt) -> tuple[str | None, ssl.SSLContext | None]:
    return settings.password(), client_context(settings.tls) if settings.tls else None


def in_words(code: ReasonCode, properties: Properties | None) -> str:
    """A reason code, with whatever the broker has added to it."""
    words = f"{code} (0x{code.value:02X})"
    if text := getattr(properties, "ReasonString", ""):
        words += f': "{text[:_LONGEST_REASON]}"'
    if server := getattr(properties, "ServerReference", ""):
        words += f"; it refers to {server[:_LONGEST_REASON]}"
    return words


class BrokerConnection:
    """A new client for every connection, so that paho never resends from memory what the caller will resend."""

    def __init__(
        self, settings: Mqtt, session: str | None, will: tuple[str, str] | None, terms: Terms, *, version_5: bool
    ) -> None:
        """The will is set as `terms` allow. Raises `LinkError`, or `InputError` for a bad file."""
        self.address = f"{settings.host}:{settings.port}"
        self.version_5 = version_5
        self._settings = settings
        self._accepted = False
        self._farewell: LinkError | None = None
        self.client = _client(settings, session, version_5=version_5)
        if will:
            self.client.will_set(*will, qos=terms.qos, retain=terms.retain)
        connacks: list[tuple[paho.ConnectFlags, ReasonCode, Properties]] = []
        self.client.on_connect = lambda _client, _data, *connack: connacks.append(connack)
        self.client.on_disconnect = self._disconnected
        self._open(persistent=session is not None)
        self._selector = selectors.DefaultSelector()
        try:
            self._selector.register(self._socket(), selectors.EVENT_READ)
            self._set_tcp_option("TCP_NODELAY")
            self.wait_until(lambda: bool(connacks))
        except LinkError:
            # paho reports a refusal as a failed read too.
            if not connacks or not connacks[0][1].is_failure:
                self.close(politely=False)
                raise
        flags, code, properties = connacks[0]
        if code.is_failure:
            self.close(politely=False)
            raise self._refusal(code, properties, will)
        self._accepted = True
        self.resumed = bool(flags.session_present)
        self.terms = terms.as_announced(properties)

    def pump(self, timeout: float) -> bool:
        """Send what waits, and handle what arrives within `timeout`. Returns whether anything did."""
        client = self.client
        buffered = getattr(self._socket(), "pending", None)  # TLS may hold bytes that the socket no longer shows
        if client.want_write():
            self._check(client.loop_write())
        if client.want_write():
            timeout = _WRITE_RETRY_S
        arrived = bool((buffered and buffered()) or self._selector.select(timeout))
        if arrived:
            self._check(client.loop_read())
        self._check(client.loop_misc())
        return arrived

    def wait_until(self, answered: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _ANSWER_TIMEOUT_S
        while not answered():
            if time.monotonic() > deadline:
                raise LinkError("lost", f"the broker at {self.address} does not answer")
            self.pump(0.1)

    def acknowledge(self, messages: Iterable[tuple[int, int]]) -> None:
        """Each is a packet id and its QoS. They go out in as few TCP segments as will hold them."""
        self._set_tcp_option("TCP_CORK")
        for packet, qos in messages:
            self.client.ack(packet, qos)
        self._set_tcp_option("TCP_CORK", on=False)
        # A broker may hold the burst that follows until TCP confirms its start, which Linux would put off for 40 ms.
        self._set_tcp_option("TCP_QUICKACK")

    def close(self, *, politely: bool) -> None:
        if politely:
            self.client.disconnect()
            self.client.loop_write()
        if sock := self.client.socket():
            sock.close()
        self._selector.close()

    def _open(self, *, persistent: bool) -> None:
        settings = self._settings
        options: dict[str, Any] = {}
        if self.version_5:
            properties = Properties(PacketTypes.CONNECT)
            properties.SessionExpiryInterval = settings.session_expiry_s if persistent else 0
            properties.ReceiveMaximum = _OUR_RECEIVE_MAXIMUM
            options = {"clean_start": not persistent, "properties": properties}
        try:
            self.client.connect(settings.host, settings.port, settings.keepalive_s, **options)
        except ssl.SSLError as error:
            detail = f"TLS with the broker at {self.address} failed: {error}{advice_on(error)}"
            raise LinkError("tls", detail) from None
        except paho.WebsocketConnectionError:
            detail = (
                f"the broker at {self.address} opens no WebSocket at {settings.websocket_path}; "
                "check mqtt.websocket_path, mqtt.port and mqtt.tls"
            )
            raise LinkError("refused", detail) from None
        except (OSError, ValueError) as error:
            raise LinkError("unreachable", f"cannot reach the broker at {self.address}: {error}") from None

    def _socket(self) -> Any:
        if sock := self.client.socket():
            return sock
        raise self._lost()

    def _set_tcp_option(self, name: str, *, on: bool = True) -> None:
        """Only a matter of speed, and not every system has each."""
        sock = self.client.socket()
        tcp: Any = getattr(sock, "_socket", sock)  # paho wraps a WebSocket's
        with suppress(OSError, AttributeError):
            tcp.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), on)

    def _refusal(self, code: ReasonCode, properties: Properties, will: tuple[str, str] | None) -> LinkError:
        reasons = {UNSUPPORTED_PROTOCOL: "protocol", BAD_LOGIN: "login", NOT_AUTHORIZED: "login"}
        words = in_words(code, properties) if self.version_5 else str(code)
        detail = f"the broker at {self.address} refused the connection: {words}"
        if will and code.value == NOT_AUTHORIZED:
            detail += f"; check the login, and that it may publish its will to {will[0]}"
        return LinkError(reasons.get(code.value, "refused"), detail, code.value)

    def _disconnected(
        self, _client: Any, _data: Any, flags: paho.DisconnectFlags, code: ReasonCode, properties: Properties | None
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            detail = f"the broker at {self.address} ended the connection: {in_words(code, properties)}"
            if code.value == SESSION_TAKEN_OVER:
                detail += "; another client has the same id, so set mqtt.client_id"
            self._farewell = LinkError("lost", detail, code.value)

    def _check(self, code: MQTTErrorCode) -> None:
        if code != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise self._lost()

    def _lost(self) -> LinkError:
        detail = f"the connection to the broker at {self.address} was closed"
        if not self._accepted:
            detail += "; it may want a client certificate" if self._settings.tls else "; it may want TLS"
            detail += "" if self._settings.websocket_path else ", or mqtt.websocket_path"
        return self._farewell or HungUpError("lost", detail)


def _client(settings: Mqtt, session: str | None, *, version_5: bool) -> paho.Client:
    password, tls = credentials(settings)
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id=session or f"turbine-monitor-{time.time_ns():x}",
        clean_session=None if version_5 else session is None,
        protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
        transport="websockets" if settings.websocket_path else "tcp",
        manual_ack=True,
        reconnect_on_failure=False,
    )
    if settings.websocket_path:
        client.ws_set_options(path=settings.websocket_path)
    if settings.username:
        client.username_pw_set(settings.username, password)
    if tls:
        client.tls_set_context(tls)
    return client
