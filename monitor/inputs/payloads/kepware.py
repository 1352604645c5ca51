"""The standard message of Kepware's IoT Gateway: `{"timestamp": ms, "values": [{"id", "v", "q", "t"}]}`."""

from collections.abc import Iterator
from typing import Any

from monitor.config import Config
from monitor.inputs.payloads.documents import parse
from monitor.inputs.payloads.tags import Reading, Tags
from monitor.inputs.payloads.values import RefusedError, Row, Values

DEFAULT_TAG_PATTERN = "*.{turbine}.{tag}"


class Kepware:
    def __init__(self, config: Config) -> None:
        # An id is Channel.Device.Tag, and the tag may lie in groups.
        self._tags = Tags(config, DEFAULT_TAG_PATTERN)
        self._values = Values(config)
        self.unread = self._tags.unread
        self._nesting = config.limits.nesting

    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        document = parse(payload, self._nesting)
        if not isinstance(document, dict) or not isinstance(document.get("values"), list):
            raise RefusedError("malformed", 'expected Kepware\'s standard template, with an array under "values"')
        return self._tags.rows(self._readings(document, place), received_ms)

    def _readings(self, document: dict[str, Any], place: dict[str, str]) -> Iterator[Reading | RefusedError]:
        sent_at = document.get("timestamp")
        for item in document["values"]:
            if not isinstance(item, dict) or not isinstance(item.get("id"), str):
                yield RefusedError("malformed", 'an entry of "values" has no "id"')
                continue
            turbine, signals = self._tags.resolve(item["id"])
            for signal in signals:
                time, good = item.get("t", sent_at), self._values.good(item.get("q"))
                yield Reading(turbine or place.get("turbine"), signal, item.get("v"), time, good, sent_at or time)
