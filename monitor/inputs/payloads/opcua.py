"""OPC UA PubSub in JSON (OPC 10000-14), with or without its headers, and OPC Publisher's older Samples mode."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from monitor.config import Config
from monitor.inputs.payloads.documents import parse
from monitor.inputs.payloads.holds import Death
from monitor.inputs.payloads.tags import LONGEST_TAG, Alive, Item, Reading, Tags
from monitor.inputs.payloads.values import RefusedError, Row

_WITH_SAMPLES = (None, "ua-data", "ua-keyframe", "ua-deltaframe", "ua-keepalive")
# The keys of a DataValue, a Variant, an ExtensionObject or a StatusCode. Any other is a member of a structure.
_CONTENT_KEYS = ("Value", "Body", "UaBody")
_DATA_VALUE_KEYS = frozenset(("Value", "SourceTimestamp", "ServerTimestamp", "StatusCode"))
_WRAPPER_KEYS = _DATA_VALUE_KEYS | {*_CONTENT_KEYS, "Code", "Symbol"}
_OWN_KEYS = _WRAPPER_KEYS | {"Status", "Type", "UaType", "TypeId", "UaTypeId", "Encoding", "UaEncoding"}
_STATUS_CODE_TYPES = (19, "StatusCode")
_GOOD, _UNCERTAIN, _BAD = range(3)
# A publisher's states in which it sends no data, by number and by name.
_NOT_PUBLISHING = ("0", "1", "3", "Disabled", "Paused", "Error")
# How .NET, OPC UA itself and Unix write a time that was never set.
_UNSET_TIMES = ("0001-", "1601-", "1970-01-01", "9999-")
# The identifier in a node id such as `ns=2;s=T1.Power` or `http://maker/#s=T1.Power`.
_IDENTIFIER = re.compile(r"(?:^|[;#])s=(.+)", re.DOTALL)


class _Field(NamedTuple):
    path: str  # within its variable: "" for the variable itself, ".P" for a member
    value: Any
    time: Any
    severity: int | None  # None if it is in no DataValue, and so has no status of its own


class OpcUa:
    def __init__(self, config: Config) -> None:
        self._tags = Tags(config)
        self.unread = self._tags.unread
        self._nesting = config.limits.nesting
        self._time = config.columns.get("time", "time")
        self._turbine = config.columns.get("turbine", "turbine")

    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        document = parse(payload, self._nesting)
        if isinstance(document, dict) and "body" in document and "enqueuedTime" in document:
            document = document["body"]  # as IoT Hub passes it on
        return self._tags.rows(self._items(document, place, None if retained else received_ms), received_ms)

    def _items(self, document: Any, place: dict[str, str], arrival: int | None) -> Iterator[Item]:
        for outer in _many(document):
            network = outer if isinstance(outer, dict) and "Messages" in outer else {}
            if network.get("MessageType") not in _WITH_SAMPLES:
                continue
            for message in _many(network.get("Messages", outer)):
                if not isinstance(message, dict) or not isinstance(message.get("Payload") or {}, dict):
                    yield RefusedError("malformed", "expected an OPC UA data set message, with an object as Payload")
                elif message.get("MessageType") in _WITH_SAMPLES:
                    yield from self._data_set(network, message, place, arrival)
                elif arrival and _says_not_publishing(message):
                    yield Death(_short(message.get("PublisherId")), None)

    def _data_set(
        self, network: dict[str, Any], message: dict[str, Any], place: dict[str, str], arrival: int | None
    ) -> Iterator[Item]:
        header, variables = _parts(message)
        by_name = {names[0]: sent for names, sent in variables}
        sent_at = _set_time(_value(by_name.get(self._time)), header.get("Timestamp"), network.get("Timestamp"))
        writer = header.get("DataSetWriterName") or header.get("DataSetWriterId")
        named = (_value(by_name.get(self._turbine)), header.get(self._turbine), network.get(self._turbine))
        # In the standard the id is a number, which names nothing. OPC Publisher puts the writer's name there.
        writer_name = writer if isinstance(writer, str) else None
        name = place.get("turbine") or next((one for one in named if one is not None), writer_name)
        publisher = network.get("PublisherId", header.get("PublisherId"))
        source = _short(publisher), _short((name, writer, header.get("NodeId")))
        overall = _severity(header.get("Status"))

        for names, sent in variables:
            for field in _fields(sent):
                turbine, signals = self._tags.resolve(*([one + field.path for one in names] if field.path else names))
                time = field.time or sent_at or arrival
                # A bare value has no status of its own, so an uncertain data set may mean this very field.
                good = overall == _GOOD if field.severity is None else overall != _BAD and field.severity == _GOOD
                for signal in signals if time is not None else ():
                    yield Reading(turbine or name, signal, field.value, time, good, sent_at or time, source)
                if not good and field.value is None and not field.path and not signals:
                    # A structure that has turned bad comes without its members.
                    for turbine, signal in self._tags.members_of(names) if time is not None else ():
                        yield Reading(turbine or name, signal, None, time, False, sent_at or time, source)
        if arrival and overall == _BAD:
            yield Death(*source)
        elif arrival and sent_at:
            yield Alive(source, sent_at)


def _many(sent: Any) -> list[Any]:
    return sent if isinstance(sent, list) else [sent]


def _short(name: object) -> str:
    return str(name)[:LONGEST_TAG]


def _says_not_publishing(message: dict[str, Any]) -> bool:
    state = str(message.get("Status")).partition("_")[0]
    return message.get("MessageType") == "ua-status" and state in _NOT_PUBLISHING


def _parts(message: dict[str, Any]) -> tuple[dict[str, Any], list[tuple[list[str], Any]]]:
    """A message's header, and its variables, each with the names that it answers to."""
    if "Payload" in message or "MessageType" in message:
        return message, [(_names(key, _identifier(key)), sent) for key, sent in (message.get("Payload") or {}).items()]
    node_id = message.get("NodeId")
    names = _names(message.get("DisplayName"), _identifier(node_id), node_id)
    if not names or _DATA_VALUE_KEYS.isdisjoint(message):
        return {}, [(_names(key, _identifier(key)), sent) for key, sent in message.items()]
    # Samples mode: one variable a message. Its DataValue is as a rule under `Value`, but may lie in the message.
    extension = message.get("ExtensionFields")
    header = (extension if isinstance(extension, dict) else {}) | message
    return header, [(names, {key: message[key] for key in _DATA_VALUE_KEYS if key in message})]


def _names(*sent: Any) -> list[str]:
    return [name for name in sent if isinstance(name, str)]


def _identifier(node_id: Any) -> str | None:
    found = _IDENTIFIER.search(node_id) if isinstance(node_id, str) and "s=" in node_id else None
    return found[1] if found else None


def _fields(sent: Any, path: str = "", time: Any = None, severity: int | None = None) -> Iterator[_Field]:
    """A variable and, if it is a structure, its members, which share the time and status of what wraps them."""
    members: dict[str, Any] = {}
    while isinstance(sent, dict) and not _WRAPPER_KEYS.isdisjoint(sent):
        time = _set_time(sent.get("SourceTimestamp"), sent.get("ServerTimestamp"), time)
        severity = max(severity or _GOOD, _severity(sent.get("StatusCode", sent.get("Status"))))
        if sent.keys() & {"Code", "Symbol"}:
            severity = max(severity, _severity(sent))
        # A structure may have a member called Value among its others.
        members |= {key: member for key, member in sent.items() if key not in _OWN_KEYS}
        sent = _content(sent)
    yield _Field(path, None if isinstance(sent, dict) else sent, time, severity)
    if isinstance(sent, dict):
        members |= sent
    if len(path) < LONGEST_TAG:
        for key, member in members.items():
            yield from _fields(member, f"{path}.{key}", time, severity)


def _content(wrapper: dict[str, Any]) -> Any:
    """A publisher may send a bad value's status code in its place, which must not be read as a number."""
    if wrapper.get("UaType", wrapper.get("Type")) in _STATUS_CODE_TYPES:
        return None
    return next((wrapper[key] for key in _CONTENT_KEYS if key in wrapper), None)


def _value(sent: Any) -> Any:
    return next(_fields(sent)).value if isinstance(sent, dict) else sent


def _set_time(*times: Any) -> Any:
    """The first that has been set."""
    for time in times:
        if time and not (isinstance(time, str) and time.startswith(_UNSET_TIMES)):
            return time
    return None


def _severity(status: Any) -> int:
    """A good status is usually left out. Otherwise its top two bits say, or its symbol's first word."""
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol"))
    if isinstance(status, int):
        return min(status >> 30 & 3, _BAD)
    if status is None or str(status).startswith("Good"):
        return _GOOD
    return _UNCERTAIN if str(status).startswith("Uncertain") else _BAD
