"""Sparkplug B on `spBv1.0/{group}/{type}/{node}/{device}`: births, data, deaths and requests for a rebirth."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from monitor.config import Config
from monitor.config.network import Mqtt
from monitor.errors import InputError
from monitor.inputs.payloads import sparkplug_wire as wire
from monitor.inputs.payloads.documents import too_deep
from monitor.inputs.payloads.holds import Death, Source
from monitor.inputs.payloads.sparkplug_births import Birth, Births
from monitor.inputs.payloads.tags import LONGEST_TAG, Alive, Item, Reading, Tags
from monitor.inputs.payloads.values import RefusedError, Row
from monitor.inputs.topics import TopicPattern
from monitor.records import MINUTE_MS

_NAMESPACE = "spBv1.0"
_LEVELS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}
_REBIRTH_PAUSE_MS = MINUTE_MS
_MOST_NODES = 10_000


class Sparkplug:
    def __init__(self, config: Config, memory: str) -> None:
        self._config = config
        self._tags = Tags(config)
        self.unread = self._tags.unread
        self.births = Births(memory)
        self.pattern, self._wanted = _patterns(config)
        self.requests: list[tuple[str, bytes]] = []
        self._next_seq: dict[str, int] = {}
        self._asked_at: dict[str, int] = {}
        for node, device, birth in self.births:
            self._expect(node, device, birth)

    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        levels = topic.split("/")
        kind = levels[2]
        if kind in ("NCMD", "DCMD") or levels[1] == "STATE":
            return []
        if _LEVELS.get(kind) != len(levels) or not all(levels):
            raise RefusedError("wrong_topic", "not the topic of a Sparkplug B birth, data or death message")
        if max(map(len, levels)) > max(self._config.limits.name_length, 256):
            raise RefusedError("name_too_long", "a Sparkplug id is over limits.name_length")
        node, device = f"{levels[1]}/{levels[3]}", "".join(levels[4:])
        message = wire.parse(payload, self._config.limits.payload_bytes)
        if not retained and kind != "NDEATH":
            self._follow(node, message, received_ms, first=kind == "NBIRTH")
        if kind.endswith("DEATH"):
            if retained or not self._bury(node, device, message):
                return []
            return self._tags.rows([Death(node, device or None)], received_ms)
        born = kind.endswith("BIRTH")
        birth = self._learn(message) if born else self.births.get(node, device)
        # A retained birth may be from a session long gone, so it only fills a gap.
        if born and birth and not (retained and self.births.get(node, device)):
            self.births.add(node, device, birth)
        if (turbine := self._turbine(node, device)) is None:
            return []
        source = node, device
        sent_at = message.timestamp or _newest_stamp(message) or (None if retained else received_ms)
        signs: list[Item] = []
        if not retained and born:
            signs.append(Death(*source))  # of the metrics that this birth no longer has
        elif not retained and message.timestamp and not any(metric.is_historical for metric in message.metrics):
            signs.append(Alive(source, message.timestamp))
        try:
            readings = self._readings(message, birth or Birth(), source, turbine, sent_at, born=born)
            return self._tags.rows(chain(readings, signs), received_ms)
        except RefusedError as error:
            if error.reason == "unknown_alias":
                self._ask_rebirth(node, received_ms)
            raise

    def _turbine(self, node: str, device: str) -> str | None:
        """Whose a source's metrics are, unless their names say; None if `mqtt.topic` leaves it out."""
        group, _, edge = node.partition("/")
        wanted = self._wanted.match(f"{_NAMESPACE}/{group}/DATA/{edge}/{device}".removesuffix("/"))
        return None if wanted is None else wanted.get("turbine") or device or edge

    def _expect(self, node: str, device: str, birth: Birth) -> None:
        """So that a death after a restart still ends the holds that began before it."""
        if name := self._turbine(node, device):
            resolved = map(self._tags.resolve, {*birth.datatypes, *birth.names.values()})
            tags = [(turbine or name, signal) for turbine, signals in resolved for signal in signals]
            self._tags.sources.expect((node, device), tags)

    def _readings(
        self, message: Any, birth: Birth, source: Source, name: str, sent_at: int | None, *, born: bool
    ) -> Iterator[Reading | RefusedError]:
        for tag, metric, stamp, historical in self._metrics(message.metrics, birth):
            if tag is None:
                yield RefusedError("unknown_alias", f"no birth explains alias {metric.alias}; see payload.rebirth")
                continue
            turbine, signals = self._tags.resolve(tag)
            datatype = metric.datatype or birth.datatypes.get(tag, 0)
            if signals and not datatype and metric.WhichOneof("value") in ("int_value", "long_value"):
                yield RefusedError("unknown_alias", f"no birth says whether {tag} is signed; see payload.rebirth")
                continue
            if signals and historical and not (stamp or message.timestamp):
                yield RefusedError("malformed", f"the history of {tag} has no timestamp")
                continue
            for signal in signals:
                # A birth states present values, however long ago they changed.
                present = born and not historical and signal in self._config.window.on_change
                if (
                    time := (message.timestamp if present else 0)
                    or stamp
                    or (message.timestamp if historical else sent_at)
                ):
                    value, good = wire.value_of(metric, datatype), wire.is_good(metric)
                    yield Reading(turbine or name, signal, value, time, good, None if historical else sent_at, source)

    def _metrics(
        self, metrics: Any, birth: Birth, prefix: str = "", stamp: int = 0, historical: bool = False, depth: int = 1
    ) -> Iterator[tuple[str | None, Any, int, bool]]:
        """Name (None if unknown), metric, time and whether it is history. A template's members are `name/member`."""
        if depth > self._config.limits.nesting:
            raise too_deep()
        for metric in metrics:
            if metric.name:
                name = (prefix + metric.name.decode(errors="replace"))[: LONGEST_TAG + 1]
            else:
                name = birth.names.get(metric.alias) if metric.HasField("alias") else None
            time, past = metric.timestamp or stamp, metric.is_historical or historical
            yield name, metric, time, past
            if name and metric.HasField("template_value") and not metric.template_value.is_definition:
                yield from self._metrics(metric.template_value.metrics, birth, f"{name}/", time, past, depth + 1)

    def _learn(self, message: Any) -> Birth:
        """Every name is kept, so that a change to `columns` needs no new birth."""
        birth = Birth(session=_session(message))
        for name, metric, _, _ in self._metrics(message.metrics, birth):
            if name and metric.datatype:
                birth.datatypes[name] = metric.datatype
            if name and metric.HasField("alias"):
                birth.names[metric.alias] = name
        return birth

    def _bury(self, node: str, device: str, message: Any) -> bool:
        """Returns whether the death is real: an old session's will can arrive after the next birth."""
        birth = self.births.get(node, device)
        session = _session(message)
        if not device and birth and None not in (birth.session, session) and birth.session != session:
            return False
        self.births.forget(node, device)  # the next session may deal its aliases anew
        return True

    def _follow(self, node: str, message: Any, now_ms: int, *, first: bool) -> None:
        """After a gap or a restart, a change or a whole birth may have been missed."""
        if not message.HasField("seq"):
            return
        if not first and self._next_seq.get(node) != message.seq:
            self._ask_rebirth(node, now_ms)
        if node in self._next_seq or len(self._next_seq) < _MOST_NODES:
            self._next_seq[node] = (message.seq + 1) % 256

    def _ask_rebirth(self, node: str, now_ms: int) -> None:
        if not self._config.payload.rebirth or abs(now_ms - self._asked_at.get(node, 0)) < _REBIRTH_PAUSE_MS:
            return
        if node in self._asked_at or len(self._asked_at) < _MOST_NODES:
            self._asked_at[node] = now_ms
            group, edge = node.split("/")
            self.requests.append((f"{_NAMESPACE}/{group}/NCMD/{edge}", wire.rebirth_command(now_ms)))


def _newest_stamp(message: Any) -> int:
    return max((metric.timestamp for metric in message.metrics if not metric.is_historical), default=0)


def _session(message: Any) -> int | None:
    return next((metric.long_value or metric.int_value for metric in message.metrics if metric.name == b"bdSeq"), None)


def _patterns(config: Config) -> tuple[TopicPattern, TopicPattern]:
    """The topics to hear, and those to take samples from. A node's `seq` runs through all that it sends."""
    topic = f"{_NAMESPACE}/{{farm}}/#" if config.mqtt.topic == Mqtt().topic else config.mqtt.topic
    levels = topic.removesuffix("/#").split("/")
    if levels[0] != _NAMESPACE or len(levels) > 5:
        raise InputError(f"payload.format: sparkplug needs an mqtt.topic such as {_NAMESPACE}/GROUP/#")
    _, group, _, node, device = levels + ["+", "+", "+", "+", "#"][len(levels) :]
    stem = f"{_NAMESPACE}/{group}/+/{node}"
    return TopicPattern(config, f"{stem}/#"), TopicPattern(config, f"{stem}/{device}")
