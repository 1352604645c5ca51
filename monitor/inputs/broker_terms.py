"""What a broker allows on one connection, and what the monitor then lacks."""

from dataclasses import dataclass, replace
from typing import Self

from paho.mqtt.properties import Properties

from monitor.config import Config
from monitor.inputs.topics import TopicPattern

_LARGEST_PACKET_BYTES = 268_435_455  # MQTT's own limit


@dataclass(frozen=True)
class Terms:
    """MQTT 5 announces these in its CONNACK. On 3.1.1 they show only in what the broker refuses."""

    retain: bool = True
    qos: int = 1  # of what we publish
    subscription_qos: int = 1
    # Unacknowledged messages to the broker. Where none is announced, HiveMQ's, the least that we know of.
    receive_maximum: int = 10
    packet_bytes: int = _LARGEST_PACKET_BYTES
    wildcards: bool = True
    session_expiry_s: int | None = None  # None: as asked

    def as_announced(self, connack: Properties) -> Self:
        return replace(
            self,
            retain=self.retain and bool(getattr(connack, "RetainAvailable", True)),
            qos=min(self.qos, getattr(connack, "MaximumQoS", 1)),
            receive_maximum=getattr(connack, "ReceiveMaximum", self.receive_maximum),
            packet_bytes=getattr(connack, "MaximumPacketSize", self.packet_bytes),
            wildcards=bool(getattr(connack, "WildcardSubscriptionAvailable", True)),
            session_expiry_s=getattr(connack, "SessionExpiryInterval", None),
        )

    def shortcomings(self, config: Config) -> dict[str, str]:
        """A sentence for each thing that is lacking, by its subject."""
        found = {}
        if not self.retain:
            found["retain"] = (
                "The broker has no retained messages. Alarms, health and status reach only those who are subscribed "
                "at the time: give subscribers a persistent session, or read /api/farm."
            )
        if self.qos == 0:
            found["qos"] = (
                "The broker allows only QoS 0, so telemetry and alarms can be lost when a connection breaks. "
                "Allow QoS 1 on the broker."
            )
        elif self.subscription_qos == 0:
            found["qos"] = (
                "The broker grants the subscription only QoS 0, so telemetry is lost while the monitor is away. "
                "Allow QoS 1 on the broker."
            )
        if not self.wildcards:
            found["wildcards"] = (
                "The broker has no wildcard subscriptions, so a turbine is heard only if the config names it."
            )
        if self.session_expiry_s is not None and self.session_expiry_s < config.mqtt.session_expiry_s:
            found["session"] = (
                f"The broker keeps telemetry for only {self.session_expiry_s:,} s while the monitor is away, not "
                f"{config.mqtt.session_expiry_s:,} s. Raise the broker's limit, or set mqtt.session_expiry_s to it."
            )
        return found

    def usable_filters(self, filters: list[str], config: Config) -> list[str]:
        """Without wildcards, the topics of the turbines that the config names, where that is enough."""
        spelled_out = not any(wildcard in config.mqtt.topic for wildcard in ("+", "#", "{tag}"))
        if self.wildcards or not spelled_out or not config.turbines:
            return filters
        pattern = TopicPattern(config)
        names = [name for name in (*config.turbines, config.farm.met_mast) if name]
        topics = dict.fromkeys(pattern.topic(name) for name in names)
        return [topic for one in filters for topic in (topics if one == pattern.filter else [one])]
