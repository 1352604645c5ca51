"""Checks a message's size and topic, and hands it to the format that the config names."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

from monitor.config import Config
from monitor.config.by_exception import for_live_stream
from monitor.inputs.payloads.compression import GZIP_MAGIC, inflate
from monitor.inputs.payloads.hints import Hints
from monitor.inputs.payloads.kepware import Kepware
from monitor.inputs.payloads.opcua import OpcUa
from monitor.inputs.payloads.plain_json import PlainJson
from monitor.inputs.payloads.single_value import SingleValue
from monitor.inputs.payloads.unseen import UnseenTemperatures
from monitor.inputs.payloads.values import RefusedError, Row
from monitor.inputs.topics import TopicPattern

if TYPE_CHECKING:
    from monitor.inputs.payloads.sparkplug import Sparkplug

_CACHED_TOPICS = 32_768
_LONGEST_CACHED = 256


class _Format(Protocol):
    unread: list[str]  # it adds the keys that are no signal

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
        config = for_live_stream(config)
        self._births_memory, _, hints_memory = memory.partition("\n")
        self._format: _Format
        self._sparkplug: Sparkplug | None = None
        if config.payload.format == "sparkplug":
            from monitor.inputs.payloads import sparkplug  # only it needs protobuf

            self._format = self._sparkplug = sparkplug.Sparkplug(config, self._births_memory)
        else:
            self._format = _TEXT_FORMATS[config.payload.format](config)
        self._pattern = self._sparkplug.pattern if self._sparkplug else TopicPattern(config)
        self.filters = [self._pattern.filter]
        self._cached_match = lru_cache(_CACHED_TOPICS)(self._pattern.match)
        self._most_bytes = config.limits.payload_bytes
        self._hints = Hints(config, hints_memory)
        self._unseen = UnseenTemperatures(config)
        self._received_ms = 0  # of the last message

    def decode(self, topic: str, payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        """Rows in time order, one a turbine and time; a message may rightly hold none.

        Raises `RefusedError`, and nothing else.
        """
        place = self._cached_match(topic) if len(topic) <= _LONGEST_CACHED else self._pattern.match(topic)
        if place is None:
            if self._pattern.overhears(topic):
                return []
            raise RefusedError("wrong_topic", "the topic does not match mqtt.topic")
        if not payload and not self._sparkplug:
            return []  # this is how a retained message is cleared
        stream = (place.get("turbine") or topic)[:_LONGEST_CACHED]
        unread = self._format.unread
        unread.clear()
        self._received_ms = received_ms
        try:
            rows = self._format.read(topic, place, self._unpacked(payload), received_ms, retained)
        except RefusedError as error:
            self._hints.follow(stream, error.rows, unread, received_ms, error.detail)
            self._unseen.follow(error.rows, unread)
            raise
        self._hints.follow(stream, rows, unread, received_ms)
        self._unseen.follow(rows, unread)
        return rows

    def take_hints(self) -> list[tuple[str, str]]:
        """Why messages since the last call gave nothing to watch, each as a subject and its text. As a rule, none."""
        return self._hints.take() + self._unseen.take(self._received_ms)

    def take_memory(self) -> str | None:
        """What must be stored with the samples decoded so far, if it has changed: two lines of JSON."""
        births = self._sparkplug.births.take_memory() if self._sparkplug else None
        if not self._hints.take_change() and births is None:
            return None
        self._births_memory = births or self._births_memory
        return f"{self._births_memory}\n{self._hints.memory()}"

    def take_requests(self) -> list[tuple[str, bytes]]:
        """Topics and payloads to publish toward the plant."""
        if not self._sparkplug:
            return []
        requests = self._sparkplug.requests
        self._sparkplug.requests = []
        return requests

    def _unpacked(self, payload: bytes) -> bytes:
        if len(payload) > self._most_bytes:
            raise RefusedError("too_large", f"{len(payload)} bytes is over limits.payload_bytes")
        return inflate(payload, self._most_bytes) if payload.startswith(GZIP_MAGIC) else payload
