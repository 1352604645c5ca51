"""A JSON object of signals, flat or nested, or an array of them."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from monitor.config import Config
from monitor.inputs.payloads.documents import ABSENT, find, get, members, parse
from monitor.inputs.payloads.hints import MOST_KEYS
from monitor.inputs.payloads.holds import HOLD_ENDS
from monitor.inputs.payloads.rows import Rows
from monitor.inputs.payloads.tags import Reading, Tags, signals_by_tag, unwrap
from monitor.inputs.payloads.uniform import common_keys, signal_table
from monitor.inputs.payloads.values import RefusedError, Row, Values
from monitor.inputs.topics import level
from monitor.records import COLUMN, SIGNALS

_WIND = COLUMN["wind_speed_ms"]
_POWER = COLUMN["power_kw"]
_WORTH_READING_BY_COLUMN = 10  # samples; tuning, for speed alone


class PlainJson:
    def __init__(self, config: Config) -> None:
        self._values = Values(config)
        self._nesting = config.limits.nesting
        self._samples = config.payload.samples
        self._quality = config.payload.quality
        self._time = config.columns.get("time", "time")
        self._turbine = config.columns.get("turbine", "turbine")
        self._stamp_on_arrival = config.payload.stamp_on_arrival
        self._held = set(config.window.on_change)
        self._tags = Tags(config) if config.payload.tag_pattern else None
        self.unread = self._tags.unread if self._tags else []
        self._signals = signals_by_tag(config)
        self._column = {signal: index for index, signal in enumerate(config.signals)}
        self._blank = [math.nan] * len(self._column)
        self._paths = [tag for tag in self._signals if "." in tag]
        # Keys whose numbers need no conversion, which is nearly all that arrives.
        self._direct = {
            tag: self._column[signals[0]]
            for tag, signals in self._signals.items()
            if len(signals) == 1 and signals[0] not in ("status", *config.units) and not self._quality
        }

    def read(self, topic: str, place: dict[str, str], payload: bytes, received_ms: int, retained: bool) -> list[Row]:
        document, envelope = parse(payload, self._nesting), None
        if self._samples and (inner := find(document, self._samples)) is not ABSENT:
            document, envelope = inner, document
        arrival = None if retained else received_ms  # a retained message could be of any age
        if self._tags:
            return self._tags.rows(self._readings(self._tags, document, envelope, place, arrival), received_ms)
        if type(document) is not list:
            row = self._row(document, envelope, place, received_ms, arrival)
            return [row] if row else []
        if len(document) >= _WORTH_READING_BY_COLUMN and (alike := self._by_column(document, place, received_ms)):
            return alike
        rows = Rows()
        for sample in document:
            try:
                if row := self._row(sample, envelope, place, received_ms, arrival):
                    rows.add(*row)
            except RefusedError as error:
                if not rows.fault(error):
                    break
        return rows.finish()

    def _by_column(self, samples: list[Any], place: dict[str, str], received_ms: int) -> list[Row]:
        """Rows in time order. There are none if anything is out of the ordinary, which is for `_row` to judge."""
        keys, name = common_keys(samples), place.get("turbine")
        tags = [key for key in keys if self._signals.get(key)]
        is_plain = tags and all(tag in self._direct for tag in tags) and not self._paths
        if not (is_plain and self._time in keys and name and "%" not in name):
            return []
        table = signal_table(samples, {tag: self._direct[tag] for tag in tags}, len(self._blank))
        if table is None:
            return []
        try:
            turbine = self._values.name(name)
            times = [self._values.time(sample[self._time], received_ms) for sample in samples]
        except RefusedError:
            return []
        if len(set(times)) < len(times):
            return []
        rows = [(turbine, time, values) for time, values in zip(times, table.tolist(), strict=True)]
        self._note_unread(samples[0], rows[0][2])
        return sorted(rows)

    def _row(
        self, sample: Any, envelope: Any, place: dict[str, str], received_ms: int, arrival: int | None
    ) -> Row | None:
        if type(sample) is not dict:
            raise _no_object()
        values, direct, found = self._blank.copy(), self._direct, False
        for key, sent in sample.items():
            # NaN and infinity fail the comparison, and take the slow way.
            if key in direct and type(sent) in (float, int) and -1e300 < sent < 1e300:
                values[direct[key]], found = float(sent), True
            elif self._signals.get(key):
                found |= self._put(values, key, sent, sample, envelope)
        for path in self._paths:
            if path not in sample and (sent := find(sample, path)) is not ABSENT:
                found |= self._put(values, path, sent, sample, envelope)
        time = sample.get(self._time) or _field(sample, envelope, self._time, "time")
        self._note_unread(sample, values)
        if not found:
            if time is None and not self._stamp_on_arrival:
                raise RefusedError("malformed", "none of the keys is a signal; map them under columns")
            return None
        if time is None and (time := self._arrival_time(arrival)) is None:
            return None
        turbine = self._values.name(self._name(sample, envelope, place))
        return self._values.row_in_kw(turbine, self._values.time(time, received_ms), values)

    def _note_unread(self, sample: dict[str, Any], values: list[float]) -> None:
        """If the sample lacks a signal that is needed, one of its other keys may be meant for it."""
        lacks_some = math.isnan(sum(values[len(SIGNALS) :], values[_WIND] + values[_POWER]))
        if lacks_some and len(self.unread) < MOST_KEYS:
            self.unread += islice(self._unread_keys(sample), MOST_KEYS)

    def _unread_keys(self, sample: dict[str, Any]) -> Iterator[str]:
        for path, sent in members(sample):
            if type(sent) is not dict and path not in self._signals and path not in (self._time, self._turbine):
                yield path

    def _arrival_time(self, arrival: int | None) -> int | None:
        """For a sample that has no time of its own."""
        if not self._stamp_on_arrival:
            raise RefusedError(
                "malformed",
                f"no time under {self._time!r}; name its key in columns.time, or set payload.stamp_on_arrival: true",
            )
        return arrival

    def _put(self, values: list[float], tag: str, sent: Any, sample: Any, envelope: Any) -> bool:
        """Returns whether this was a signal's value."""
        if type(sent) is dict and any(path.startswith(tag + ".") for path in self._paths):
            return False
        value, good = self._judged(tag, sent, sample, envelope)
        for signal in self._signals[tag]:
            if good and (number := self._values.number(signal, value)) == number:
                values[self._column[signal]] = number
            elif not good and signal in self._held:
                values[self._column[signal]] = HOLD_ENDS
        return bool(self._signals[tag])

    def _judged(self, tag: str, sent: Any, sample: Any, envelope: Any) -> tuple[Any, bool]:
        value, _, own = unwrap(sent) if type(sent) is dict else (sent, None, None)
        named = _field(sample, envelope, self._quality.replace("{tag}", tag)) if self._quality else None
        return value, self._values.good(own) and self._values.good(named)

    def _name(self, sample: dict[str, Any], envelope: Any, place: dict[str, str]) -> object:
        """The topic's turbine wins, but the payload may spell it as no topic can."""
        name = place.get("turbine")
        if name and "%" not in name:
            return name
        sent = _field(sample, envelope, self._turbine, "turbine")
        return name if name and not (isinstance(sent, str) and sent.isprintable() and level(sent) == name) else sent

    def _readings(
        self, tags: Tags, document: Any, envelope: Any, place: dict[str, str], arrival: int | None
    ) -> Iterator[Reading | RefusedError]:
        """For samples whose keys name the turbines."""
        for sample in document if type(document) is list else [document]:
            if type(sample) is not dict:
                yield _no_object()
                continue
            time = _field(sample, envelope, self._time, "time")
            for path, sent in members(sample):
                turbine, signals = tags.resolve(path)
                if signals and time is None and (time := self._arrival_time(arrival)) is None:
                    break
                for signal in signals:
                    value, good = self._judged(path, sent, sample, envelope)
                    yield Reading(turbine or self._name(sample, envelope, place), signal, value, time, good)


def _field(sample: Any, envelope: Any, *paths: str) -> Any:
    """What a sample does not say, the object around its array may say for all of them."""
    for holder in (sample, envelope):
        for path in paths:
            if (found := get(holder, path)) is not None:
                return found
    return None


def _no_object() -> RefusedError:
    return RefusedError("malformed", "expected a JSON object of signals")
