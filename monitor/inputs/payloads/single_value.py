"""One value a topic: bare text, or a small JSON object with a value, a time and a quality."""

from functools import lru_cache
from typing import Any

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.payloads.documents import get, members, parse
from monitor.inputs.payloads.tags import LONGEST_TAG, Reading, Tags, unwrap
from monitor.inputs.payloads.values import RefusedError, Row, Values

_CACHED_TAGS = 4_096


class SingleValue:
    def __init__(self, config: Config) -> None:
        if "{tag}" not in config.mqtt.topic or "{turbine}" not in f"{config.mqtt.topic} {config.payload.tag_pattern}":
            raise InputError(
                "payload.format: value needs {turbine} and {tag} in mqtt.topic, as in wind/{turbine}/{tag}"
            )
        self._config = config
        self._tags = Tags(config)
        self._values = Values(config)
        self.unread = self._tags.unread
        self._has_members = lru_cache(maxsize=_CACHED_TAGS)(lambda tag: bool(self._tags.members_of([tag])))

    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        tag = place["tag"]
        whole = self._tags.resolve(tag)
        if not whole[1] and not (len(tag) <= LONGEST_TAG and self._has_members(tag)):
            return []
        sent = self._parsed(payload)
        value, time, quality = self._parts(sent)
        found = []
        if isinstance(sent, dict) and self._has_members(tag):
            found = [(self._tags.resolve(path), member) for path, member in members(sent, f"{tag}.")]
        if whole[1]:
            if isinstance(value, dict | list):
                raise _no_value(tag, value)
            found.append((whole, value))
        if time is None:
            if retained:
                return []  # it could be of any age
            time = received_ms
        good = self._values.good(quality)
        readings = [
            Reading(turbine or place.get("turbine"), signal, member, time, good)
            for (turbine, signals), member in found
            for signal in signals
        ]
        return self._tags.rows(readings, received_ms)

    def _parsed(self, payload: bytes) -> Any:
        try:
            # Some controllers send their strings with the closing NUL.
            text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
        except UnicodeDecodeError:
            raise RefusedError("malformed", "the value is not UTF-8 text") from None
        return parse(text.encode(), self._config.limits.nesting) if text.startswith(("{", "[", '"')) else text

    def _parts(self, sent: Any) -> tuple[Any, Any, Any]:
        """The value, the time and the quality."""
        value, time, quality = unwrap(sent) if isinstance(sent, dict) else (sent, None, None)
        if path := self._config.columns.get("time"):
            time = get(sent, path, time)
        if path := self._config.payload.quality:
            quality = get(sent, path, quality)
        return value, time, quality


def _no_value(tag: str, sent: dict[str, Any] | list[Any]) -> RefusedError:
    keys = f"; its keys are {', '.join(sent):.100}" if isinstance(sent, dict) else ""
    return RefusedError(
        "malformed", f'expected a bare value, one under "value", or its key under columns, as in {tag:.60}.KEY{keys}'
    )
