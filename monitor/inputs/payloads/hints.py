"""Notices a stream that yields no samples, or never both wind and power, and says what it holds instead."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import msgspec

from monitor.config import Config
from monitor.inputs.payloads.values import Row
from monitor.records import COLUMN, MINUTE_MS

# Names come from users' messages, and must fill neither the memory nor the page.
MOST_KEYS = 200
_SHOWN_KEYS = 12
_LONGEST_NAME = 80
_MOST_HINTS = 10
# Once one tag has come this often, every other has had its turn. Tuning.
_ROUNDS = 3
# A signal may come as a 10-minute mean beside faster ones. Tuning: one such wait, and half as much again.
_PATIENCE_MS = 15 * MINUTE_MS
# A source that once gave samples is named when it has given none for this long. Tuning: three 10-minute means.
_RELAPSE_MS = 30 * MINUTE_MS
_LOOKS_LIKE = {
    "wind_speed_ms": re.compile(r"^(?!.*(dir|winding|std)).*(wind|wdspd|(?<![a-z])ws(?![a-z]))", re.IGNORECASE),
    "power_kw": re.compile(r"^(?!.*(react|factor|limit|kwh)).*(power|pwr|kw|(?<![a-z])p$)", re.IGNORECASE),
}


@dataclass
class _Stream:
    """The messages on one topic, or of one turbine where the topic names it."""

    unread: Counter[str] = field(default_factory=Counter)  # how often each key came since the last sample
    rounds: int = 0
    sampled_at: int | None = None


@dataclass
class _Incomplete:
    """A turbine that has given samples, but has yet to give a signal that it needs."""

    lacks: set[str]
    earliest: int
    latest: int
    samples: int = 0
    unread: Counter[str] = field(default_factory=Counter)


class Hints:
    def __init__(self, config: Config, memory: str) -> None:
        self._config = config
        self._streams: dict[str, _Stream] = {}
        self._incomplete: dict[str, _Incomplete] = {}
        self._hints: dict[str, str] = {}
        self._barren: dict[str, str] = {}  # stream: its last refusal, if any
        self._any_sample = False
        self._changed = False
        # A held signal may not come again for days after a restart, so who has given it is stored.
        self._stores = not _LOOKS_LIKE.keys().isdisjoint(config.window.on_change)
        try:
            self._complete = msgspec.json.decode(memory if self._stores else "[]", type=set[str])
        except msgspec.DecodeError:
            self._complete = set()

    def follow(self, name: str, rows: list[Row], unread: list[str], received_ms: int, refusal: str = "") -> None:
        """Take note of a message of the stream `name`: its samples, and the keys in it that are no signal."""
        if name not in self._streams:
            if len(self._streams) >= 4 * self._config.limits.turbines:
                self._streams.clear()
                self._barren.clear()
            self._streams[name] = _Stream()
        stream = self._streams[name]
        if not rows:
            self._without_samples(name, stream, unread, received_ms, refusal)
            return
        self._any_sample = True
        stream.sampled_at = received_ms
        if stream.rounds:
            stream.rounds = 0
            stream.unread.clear()
            self._barren.pop(name, None)
        lacking = {row[0] for row in rows if row[0] not in self._complete and self._still_lacks(row)}
        for turbine in lacking & self._incomplete.keys():
            _count(self._incomplete[turbine].unread, unread)
            self._judge(turbine)

    def take(self) -> list[tuple[str, str]]:
        barren = [name for name in self._barren if self._should_give_samples(name)][:_MOST_HINTS]
        hints = {name[:_LONGEST_NAME]: self._no_samples(name) for name in barren} | self._hints
        self._barren = {}
        self._hints = {}
        return list(hints.items())[:_MOST_HINTS]

    def take_change(self) -> bool:
        """Whether `memory` must be stored again."""
        changed = self._changed and self._stores
        self._changed = False
        return changed

    def memory(self) -> str:
        return msgspec.json.encode(sorted(self._complete)).decode()

    def _without_samples(self, name: str, stream: _Stream, unread: list[str], received_ms: int, refusal: str) -> None:
        if name in self._incomplete:
            _count(self._incomplete[name].unread, unread)
        stream.rounds = max(stream.rounds, _count(stream.unread, unread or [""]))
        if stream.sampled_at is None or received_ms - stream.sampled_at > _RELAPSE_MS:
            self._barren[name] = refusal

    def _should_give_samples(self, name: str) -> bool:
        """Beside turbines that are read, a topic or a device may rightly carry other things."""
        stream = self._streams[name]
        like_a_turbine = all(any(map(like.search, stream.unread)) for like in _LOOKS_LIKE.values())
        whole_samples = self._config.payload.format == "json"
        if stream.rounds < _ROUNDS:
            return like_a_turbine and whole_samples
        if name in self._complete and self._stores:
            return False
        known = name in self._config.turbines or name in self._complete
        return like_a_turbine or known or not (self._any_sample or self._complete)

    def _no_samples(self, name: str) -> str:
        opening = f"Messages of {name[:_LONGEST_NAME]} arrive, but give no samples."
        keys = _keys_seen(self._streams[name].unread)
        if refusal := self._barren[name]:
            return f"{opening}{keys} The last was refused: {refusal}."
        if keys:
            return f"{opening}{keys} Say which are wind_speed_ms and power_kw under `columns`."
        return f"{opening} They hold no tag with a time. Check `payload.format`, `mqtt.topic` and `columns`."

    def _still_lacks(self, row: Row) -> bool:
        turbine, time, values = row
        if turbine not in self._incomplete:
            if len(self._incomplete) + len(self._complete) >= 2 * self._config.limits.turbines:
                return False
            self._incomplete[turbine] = _Incomplete(self._needed(turbine), time, time)
        state = self._incomplete[turbine]
        state.lacks = {signal for signal in state.lacks if not math.isfinite(values[COLUMN[signal]])}
        state.earliest = min(state.earliest, time)
        state.latest = max(state.latest, time)
        state.samples += 1
        if not state.lacks:
            del self._incomplete[turbine]
            self._hints.pop(turbine, None)
            self._complete.add(turbine)
            self._changed = True
        return bool(state.lacks)

    def _needed(self, turbine: str) -> set[str]:
        if mast := self._config.farm.met_mast:
            return {"wind_speed_ms" if turbine == mast else "power_kw"}
        return set(_LOOKS_LIKE)

    def _judge(self, turbine: str) -> None:
        state = self._incomplete[turbine]
        if state.samples < _ROUNDS or turbine in self._hints or len(self._hints) >= _MOST_HINTS:
            return
        recurring = [key for key, count in state.unread.items() if count >= _ROUNDS]
        misnamed = any(_LOOKS_LIKE[signal].search(key) for signal in state.lacks for key in recurring)
        if misnamed or state.latest - state.earliest >= _PATIENCE_MS:
            lacks = " or ".join(sorted(state.lacks, reverse=True))
            self._hints[turbine] = (
                f"{turbine} sends data, but never a good {lacks}, so it is not watched.{_keys_seen(state.unread)} "
                "Name its tag under `columns`, and check the tag's quality."
            )


def _count(counts: Counter[str], keys: list[str]) -> int:
    """Returns the highest count among `keys`."""
    highest = 1
    for key in dict.fromkeys(key[-_LONGEST_NAME:] for key in keys[:MOST_KEYS]):
        if key in counts or len(counts) < MOST_KEYS:
            counts[key] += 1
            highest = max(highest, counts[key])
    return highest


def _keys_seen(unread: Counter[str]) -> str:
    """Those that look like wind or power come first."""
    keys = sorted(filter(None, unread), key=lambda key: not any(like.search(key) for like in _LOOKS_LIKE.values()))
    more = " and more" if len(keys) > _SHOWN_KEYS else ""
    return f" Keys seen and not read: {', '.join(map(repr, keys[:_SHOWN_KEYS]))}{more}." if keys else ""
