"""Notices of what the broker lacks, and of what its access rules may be dropping without a word."""

import time
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from monitor.inputs.mqtt import Link, LinkError
from monitor.inputs.topics import level
from monitor.outputs.board import Board
from monitor.outputs.publisher import is_own_topic

_KIND = "broker"
# A broker passes a message on within milliseconds. One that waits behind a backlog ends the notice when it comes.
_ECHO_S = 10.0
# A new installation is told soon. Later, the next sample may rightly be a whole window away.
_FIRST_TELEMETRY_S = 20.0
_SILENT_WINDOWS = 2
_OWN_FILTERS = {"status": "monitor/status", "health": "+/health", "alarm": "+/alarm/+", "event": "monitor/event/+"}


class BrokerAccess:
    """Where a broker cannot report a refused message, the monitor subscribes to its own and listens for the echo."""

    def __init__(self, board: Board, *, has_history: bool) -> None:
        self._config = board.config
        self._notices = board.notices
        self.prefix = f"wind/{level(self._config.farm.name)}/"
        self._has_history = has_history
        self._may_listen = True
        self._listening = False
        self._lacking: set[str] = set()
        self._filters: list[str] = []
        self._connected_at = 0.0
        self._telemetry_came = False
        self._heard: set[str] = set()  # sorts of own message that have come back on this connection
        self._awaited: dict[str, float] = {}  # the other sorts, with when the broker first took one

    def begin(self, link: Link, filters: list[str]) -> None:
        """For each new connection, once it has subscribed to `filters`."""
        self._filters = filters
        self._connected_at = time.monotonic()
        self._heard.clear()
        self._awaited.clear()
        self._listening = not link.reports_refusals
        lacking = link.terms.shortcomings(self._config)
        unconfirmed = set() if self._listening else set(_OWN_FILTERS)
        for subject in (self._lacking - set(lacking)) | unconfirmed:
            self._notices.withdraw(_KIND, subject)
        for subject, text in lacking.items():
            self._notices.post(_KIND, text, subject=subject)
        self._lacking = set(lacking)
        if self._listening and self._may_listen:
            self._listen(link)

    def published(self, topic: str) -> None:
        sort = _sort_of(topic)
        if self._listening and sort not in self._heard:
            self._awaited.setdefault(sort, time.monotonic())

    def is_echo(self, message: MQTTMessage) -> bool:
        """Is told of every message."""
        with suppress(UnicodeDecodeError):
            if is_own_topic(message.topic, self._config.farm.name):
                # A retained message may be from before the rules were changed.
                if not message.retain:
                    self._echoed(_sort_of(message.topic))
                return self._listening
        if not self._telemetry_came:
            self._telemetry_came = True
            self._notices.withdraw(_KIND, "telemetry")
        return False

    def review(self) -> None:
        now = time.monotonic()
        for sort, since in self._awaited.items():
            # If not even the status comes back, its notice says all that is known.
            if now - since > _ECHO_S and (sort == "status" or "status" not in self._awaited):
                self._notices.post(_KIND, self._no_echo(sort), subject=sort)
        patience_s = _SILENT_WINDOWS * 60 * self._config.window.minutes if self._has_history else _FIRST_TELEMETRY_S
        if not self._telemetry_came and now - self._connected_at > patience_s:
            text = (
                f"Connected to the broker, but no message has come on {', '.join(self._filters[:3])} since the start. "
                "Check that the gateway publishes there (mqtt.topic), and that the broker's ACL lets the gateway "
                "write it and the monitor read it: a broker may grant a subscription and deliver nothing."
            )
            self._notices.post(_KIND, text, subject="telemetry")

    def _listen(self, link: Link) -> None:
        for own in _OWN_FILTERS.values():
            try:
                # At QoS 0, so that none is queued while the monitor is away.
                link.subscribe([self.prefix + own], qos=0)
            except LinkError as error:
                if error.reason != "subscription":
                    # Some brokers hang up on a subscription that they forbid.
                    self._may_listen = False
                    raise

    def _echoed(self, sort: str) -> None:
        self._heard.add(sort)
        self._awaited.pop(sort, None)
        self._notices.withdraw(_KIND, sort)

    def _no_echo(self, sort: str) -> str:
        if sort == "status":
            return (
                "It cannot be known whether alarms get through: this connection cannot report a refused message, and "
                f"the monitor does not hear its own status. Let it read and write {self.prefix}# in the broker's ACL, "
                "or use MQTT 5 at QoS 1."
            )
        return (
            f"The broker may be dropping the monitor's {sort} messages: its status comes back, but they do not. "
            f"Let it read and write {self.prefix}{_OWN_FILTERS[sort]} in the broker's ACL."
        )


def _sort_of(own_topic: str) -> str:
    """The fourth level is `status`, `health`, `alarm` or `event`."""
    return own_topic.split("/")[3]
