"""Formats that send tags: which turbine and signal a tag is, and how readings of tags become rows."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.config import Config
from monitor.inputs.payloads.holds import HOLD_ENDS, Death, Restamper, Source, Sources, Value
from monitor.inputs.payloads.rows import Rows
from monitor.inputs.payloads.values import RefusedError, Row, Values

LONGEST_TAG = 2_048
_VALUE_KEYS = ("value", "v", "val", "Value")
_TIME_KEYS = ("time", "timestamp", "ts", "t", "Timestamp")
_QUALITY_KEYS = ("quality", "q", "Quality")


class Reading(NamedTuple):
    """One value of one tag, with everything still as it was sent."""

    turbine: object
    signal: str
    value: object
    time: object
    good: bool = True
    # The time of a message that states present values, as opposed to history.
    polled_at: object = None
    source: Source | None = None


class Alive(NamedTuple):
    """A source has sent something at this time, if only that nothing has changed."""

    source: Source
    time: object


# What a message holds. A refusal stands for a reading that could not be read.
Item = Reading | Alive | Death | RefusedError


def signals_by_tag(config: Config) -> dict[str, tuple[str, ...]]:
    """A signal answers to its own name too, unless `columns` or `watch` gives that name to another."""
    mapped: dict[str, tuple[str, ...]] = {}
    for signal, tag in config.source_names.items():
        mapped[tag] = mapped.get(tag, ()) + ((signal,) if signal in config.signals else ())
    return {signal: (signal,) for signal in config.signals} | mapped


def unwrap(sent: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The value, time and quality in an object such as `{"v": 8.1, "t": 1700000000, "q": true}`."""
    value, time, quality = (
        next((sent[key] for key in keys if key in sent), default)
        for keys, default in ((_VALUE_KEYS, sent), (_TIME_KEYS, None), (_QUALITY_KEYS, None))
    )
    return value, time, quality


class Tags:
    def __init__(self, config: Config, default_pattern: str = "{tag}") -> None:
        self.unread: list[str] = []
        self.sources = Sources(config)
        self._values = Values(config)
        self._last_time: tuple[object, int, int] | None = None  # as it was sent, when it came, and as it was read
        self._signals = signals_by_tag(config)
        self._match = _regex(config.payload.tag_pattern or default_pattern).fullmatch
        self._split = lru_cache(maxsize=65_536)(self._split_anew)
        self._held = set(config.window.on_change)
        self._restamper = Restamper(config)
        self._null_is_unsent = config.payload.format == "json"
        self._mapped = list(config.source_names.values())
        self._column = {signal: index for index, signal in enumerate(config.signals)}

    def resolve(self, *names: str) -> tuple[str | None, tuple[str, ...]]:
        """The turbine, if the name says, and the signals that it carries: for most tags, none.

        Of a tag's several names, the first that is a signal counts.
        """
        for name in names:
            turbine, tag = self._split(name) if len(name) <= LONGEST_TAG else (None, None)
            if tag is not None and (signals := self._signals.get(tag)):
                return turbine, signals
        self.unread += names
        return None, ()

    def members_of(self, names: Iterable[str]) -> list[tuple[str | None, str]]:
        """The turbine and signal of each member that `columns` names in the structure with one of these names."""
        members = []
        for name in names:
            for dotted in self._mapped if len(name) <= LONGEST_TAG else ():
                # The name may end within the tag, or just before it, where the structure is the turbine.
                suffixes = ["." + dotted, *(dotted[cut:] for cut, letter in enumerate(dotted) if letter == ".")]
                for turbine, tag in (self._split(name + suffix) for suffix in suffixes):
                    members += [(turbine, signal) for signal in self._signals[dotted] if tag == dotted]
        return members

    def rows(self, items: Iterable[Item], received_ms: int) -> list[Row]:
        rows = Rows()
        values: list[Value] = []
        signs: list[Alive | Death] = []
        for item in items:
            try:
                if isinstance(item, RefusedError):
                    raise item
                if not isinstance(item, Reading):
                    signs.append(item)
                elif one := self._checked(item, received_ms):
                    values.append(one)
            except RefusedError as error:
                if not rows.fault(error):
                    break
        if self._held:
            self._restamper.restamp(values)
            values += self._implied(values, signs, received_ms)
        for one in values:
            row = [math.nan] * len(self._column)
            row[self._column[one.signal]] = one.value
            rows.add(one.turbine, one.time, row)
        return rows.finish()

    def _implied(self, values: list[Value], signs: list[Alive | Death], received_ms: int) -> list[Value]:
        implied = self.sources.follow(values)
        restated = {one.tag for one in values} if any(isinstance(sign, Death) for sign in signs) else set()
        for sign in signs:
            if isinstance(sign, Death):
                implied += self.sources.end(sign, restated)
            else:
                with suppress(RefusedError):
                    implied += self.sources.alive(sign.source, self._time(sign.time, received_ms))
        return implied

    def _time(self, sent: object, received_ms: int) -> int:
        """A message's tags mostly share one time, which is read once."""
        last = self._last_time
        if last is None or last[0] != sent or last[1] != received_ms:
            last = self._last_time = sent, received_ms, self._values.time(sent, received_ms)
        return last[2]

    def _split_anew(self, name: str) -> tuple[str | None, str | None]:
        found = self._match(name)
        return (found.groupdict().get("turbine"), found["tag"]) if found else (None, None)

    def _checked(self, reading: Reading, received_ms: int) -> Value | None:
        turbine = self._values.name(reading.turbine)
        held = reading.signal in self._held
        polled_at = None
        if self._held and reading.polled_at is not None:
            with suppress(RefusedError):
                polled_at = self._time(reading.polled_at, received_ms)
        try:
            time = self._time(reading.time, received_ms)
        except RefusedError:
            if reading.good:
                raise
            if not held or polled_at is None:
                return None  # a tag that was never read has no time either
            time = polled_at
        if reading.polled_at is not None:
            polled_at = polled_at or time
        value = self._values.number(reading.signal, reading.value) if reading.good else math.nan
        value = self._values.in_kw(reading.signal, value, turbine)
        unsent = self._null_is_unsent and reading.good
        if held and math.isnan(value) and not unsent:
            value = HOLD_ENDS
        return Value(turbine, reading.signal, value, time, polled_at, reading.source)


def _regex(pattern: str) -> re.Pattern[str]:
    """`*` and `{turbine}` end at the first separator that follows them, so no name makes matching slow."""
    pieces = re.split(r"(\{tag\}|\{turbine\}|\*)", pattern)
    regex = re.escape(pieces[0])
    for index in range(1, len(pieces), 2):
        wild, text, last = pieces[index], pieces[index + 1], index == len(pieces) - 2
        group = ".+?" if wild == "*" else f"(?P<{wild[1:-1]}>.+?)"
        regex += group + re.escape(text) if wild == "{tag}" or last else f"(?>{group}{re.escape(text)})"
    return re.compile(regex, re.DOTALL)
