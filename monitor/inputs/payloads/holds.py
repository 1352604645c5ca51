"""Held values on their way in: when a repeated one counts from, and what a source's life or death does to them."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.config import Config
from monitor.config.by_exception import ByException
from monitor.records import DAY_MS, HOUR_MS, MINUTE_MS

# In place of a value: the one before it holds no longer. It lies outside every signal's range.
HOLD_ENDS = float("-inf")
# A change this long before the wind beside it is a present value with an old stamp. Tuning: longer than any batch.
_OLD_CHANGE_MS = HOUR_MS
# A tag's first value that is this old would be too late to hold, so it counts from its message. Tuning.
_ANCIENT_CHANGE_MS = 3 * DAY_MS
# A source that lives but has changed no signal for this many windows gives empty samples, so that its held values
# make windows. Tuning: longer than the wait between two means, and shorter than any `no_data`.
_QUIET_WINDOWS = 2.5
_QUIET_AT_LEAST_MS = 25 * MINUTE_MS

Source = tuple[str, str]  # a Sparkplug node and device, or an OPC UA publisher and writer
Tag = tuple[str, str]  # a turbine and a signal


class Value(NamedTuple):
    """A reading that has been checked and converted."""

    turbine: str
    signal: str
    value: float
    time: int
    polled_at: int | None = None  # the time of a message that states present values, as opposed to history
    source: Source | None = None

    @property
    def tag(self) -> Tag:
        return self.turbine, self.signal


class Death(NamedTuple):
    """The values of a source are stale, but for those in the same message."""

    node: str
    device: str | None  # None for the node with all its devices


class Restamper:
    """Gives a new time to a held tag that repeats the time of an old change, and so would be late.

    It joins the turbine's other signals if the message has any. The message's own time is second best: a gateway
    stamps a backlog as it sends it, and that time would move the clock past the rest of the backlog.
    """

    def __init__(self, config: Config) -> None:
        self._by_exception = isinstance(config.window, ByException)
        # Where all are held, the wind is the one that keeps changing.
        self._restampable = set(config.window.on_change) - ({"wind_speed_ms"} if self._by_exception else set())
        self._old_ms = _OLD_CHANGE_MS if self._by_exception else config.window.lateness_s * 1000
        self._changed_at: dict[Tag, int] = {}
        self._most_tags = config.limits.turbines * len(config.signals)

    def restamp(self, values: list[Value]) -> None:
        others: dict[str, int] = {}
        newest: dict[Tag, int] = {}
        for index, one in enumerate(values):
            if one.polled_at is None:
                continue
            if one.signal not in self._restampable:
                others[one.turbine] = min(one.time, others.get(one.turbine, one.time))
            elif one.time >= values[newest.get(one.tag, index)].time:
                newest[one.tag] = index
        if len(self._changed_at) > self._most_tags:
            self._changed_at.clear()
        for tag, index in newest.items():
            one = values[index]
            if (time := self._present_time(one, others.get(one.turbine))) > one.time:
                values[index] = one._replace(time=time)
            self._changed_at[tag] = one.time

    def _present_time(self, one: Value, beside: int | None) -> int:
        changed_at = self._changed_at.get(one.tag)
        repeated = changed_at == one.time
        if beside:
            return beside if repeated or one.time < beside - self._old_ms else one.time
        polled_at = one.polled_at or one.time
        if self._by_exception:
            return polled_at if changed_at is None and one.time < polled_at - _ANCIENT_CHANGE_MS else one.time
        return polled_at if repeated else one.time


class Sources:
    """Which held values each source has given, so that its death can end them.

    A death is stamped just after the last that was heard, by the source's own clock. A will has no true time, and
    the time of its arrival could fall after the next birth, or in the midst of history that is yet to come.
    """

    def __init__(self, config: Config) -> None:
        self._held = set(config.window.on_change)
        self._quiet_ms = max(_QUIET_WINDOWS * config.window.ms, _QUIET_AT_LEAST_MS)
        self._most_tags = config.limits.turbines * len(config.signals)
        self._forget()

    def _forget(self) -> None:
        self._tags: dict[Source, set[Tag]] = {}
        self._last: dict[Tag, Value] = {}
        self._heard: dict[str, int] = {}  # turbine: the time of its last present value
        self._quiet_from: dict[str, float] = {}  # turbine: when it is due an empty sample
        self._unstamped: dict[str, set[str]] = {}  # turbine: signals that died before any time was known
        self._before_death: dict[str, dict[str, Value]] = {}  # by turbine and signal, stamped at the death

    def expect(self, source: Source, tags: Iterable[Tag]) -> None:
        """These came from the source before a restart."""
        self._tags.setdefault(source, set()).update(tag for tag in tags if tag[1] in self._held)

    def follow(self, values: list[Value]) -> list[Value]:
        """Take note of one message's values. Returns those that they imply."""
        if max(len(self._last), len(self._tags)) > self._most_tags:
            self._forget()
        implied = []
        for one in values:
            if one.source is None:
                continue
            tag = one.tag
            last = self._last.get(tag)
            if one.signal in self._held:
                self._tags.setdefault(one.source, set()).add(tag)
            if one.polled_at is not None or not last or one.time > last.time:
                self._last[tag] = one
            if one.polled_at is not None:
                self._heard[one.turbine] = one.time
                if not last or last.time != one.time:
                    self._quiet_from[one.turbine] = one.polled_at + self._quiet_ms
            elif one.turbine in self._before_death:
                implied += self._bridged(one)
        for one in values if self._unstamped else ():
            if one.polled_at is not None:
                restated = {other.signal for other in values if other.turbine == one.turbine}
                dead = self._unstamped.pop(one.turbine, set()) - restated
                implied += [Value(one.turbine, signal, HOLD_ENDS, one.time) for signal in dead]
        return implied

    def end(self, death: Death, restated: set[Tag]) -> list[Value]:
        ends = []
        sources = [(death.node, death.device)] if death.device is not None else self._tags.keys()
        for source in [source for source in sources if source[0] == death.node and source in self._tags]:
            dead = self._tags[source] - restated
            self._tags[source] -= dead
            for turbine, signal in dead:
                last = self._last.get((turbine, signal))
                heard = max(self._heard.get(turbine, 0), last.time if last else 0)
                if not heard:
                    self._unstamped.setdefault(turbine, set()).add(signal)
                    continue
                ends.append(Value(turbine, signal, HOLD_ENDS, heard + 1))
                if last:
                    self._before_death.setdefault(turbine, {})[signal] = last._replace(time=heard + 1)
        return ends

    def alive(self, source: Source, time: int) -> list[Value]:
        """The source has sent something. Returns an empty sample for each of its turbines that has long been quiet."""
        empty = []
        for turbine, signal in self._tags.get(source, ()):
            if time >= self._quiet_from.get(turbine, float("inf")):
                self._quiet_from[turbine] = time + MINUTE_MS
                self._heard[turbine] = time
                empty.append(Value(turbine, signal, float("nan"), time))
        return empty

    def _bridged(self, history: Value) -> list[Value]:
        """History shows that the node went on recording changes while it was cut off, so its values held after all.

        That is believed of a signal that has history, or that was born again as it had died.
        """
        before = self._before_death[history.turbine]
        bridged = []
        for signal, old in list(before.items()):
            now = self._last[old.tag]
            unchanged = now.time > old.time and now.value == old.value
            if history.time > old.time + 1 and (signal == history.signal or unchanged):
                bridged.append(before.pop(signal)._replace(time=old.time + 1))
        return bridged
