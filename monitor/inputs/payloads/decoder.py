"""Checks a message's size and topic, and hands it to the format that the config names."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

from monitor.config import Config
from monitor.inputs.payloads.kepware import Kepware
from monitor.inputs.payloads.opcua import OpcUa
from monitor.inputs.payloads.plain_json import PlainJson
from monitor.inputs.payloads.single_value import SingleValue
from monitor.inputs.payloads.values import RefusedError, Row
from monitor.inputs.topics import TopicPattern

if TYPE_CHECKING:
    from monitor.inputs.payloads.sparkplug import Sparkplug

_CACHED_TOPICS, _LONGEST_CACHED = 32_768, 256


class _Format(Protocol):
    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        """`place` holds the values of the topic's placeholders."""


_TEXT_FORMATS: dict[str, Callable[[Config], _Format]] = {
    "json": PlainJson,
    "value": SingleValue,
    "kepware": Kepware,
    "opcua": OpcUa,
}


class Decoder:
    def __init__(self, config: Config, memory: str = "") -> None:
        """`memory` is what `take_memory` last gave. Raises `InputError` if the topic does not suit the format."""
        self._format: _Format
        self._sparkplug: Sparkplug | None = None
        if config.payload.format == "sparkplug":
            from monitor.inputs.payloads import sparkplug  # only it needs protobuf

            self._format = self._sparkplug = sparkplug.Sparkplug(config, memory)
        else:
            self._format = _TEXT_FORMATS[config.payload.format](config)
        pattern = self._sparkplug.pattern if self._sparkplug else TopicPattern(config)
        self.filters = [pattern.filter]
        self._match, self._cached_match = pattern.match, lru_cache(_CACHED_TOPICS)(pattern.match)
        self._most_bytes = config.limits.payload_bytes
        self._fruitful = False
        self._hints: dict[str, str] = {}

    def decode(self, topic: str, payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        """Rows in time order, one a turbine and time; a message may rightly hold none.

        Raises `RefusedError`, and nothing else.
        """
        if len(payload) > self._most_bytes:
            raise RefusedError("too_large", f"{len(payload)} bytes is over limits.payload_bytes")
        place = self._cached_match(topic) if len(topic) <= _LONGEST_CACHED else self._match(topic)
        if place is None:
            raise RefusedError("wrong_topic", "the topic does not match mqtt.topic")
        if not payload and not self._sparkplug:
            return []  # this is how a retained message is cleared
        rows = self._format.read(topic, place, payload, received_ms, retained)
        self._fruitful |= bool(rows)
        if not self._fruitful:
            self._hints["stream"] = f"No message on {topic:.100} holds a signal. Map its keys under columns."
        return rows

    def take_hints(self) -> list[tuple[str, str]]:
        """Why a stream yields no usable samples, each as a subject and a sentence. Empty while all is well."""
        hints, self._hints = self._hints, {}
        return [] if self._fruitful else list(hints.items())

    def take_memory(self) -> str | None:
        """What must be stored with the samples decoded so far, if it has changed."""
        return self._sparkplug.births.take_memory() if self._sparkplug else None

    def take_requests(self) -> list[tuple[str, bytes]]:
        """Topics and payloads to publish toward the plant."""
        if not self._sparkplug:
            return []
        requests, self._sparkplug.requests = self._sparkplug.requests, []
        return requests
