"""Notices a temperature under `watch` that the stream never gives, and says what came instead."""

import difflib
import math

from monitor.config import Config
from monitor.inputs.payloads.values import Row
from monitor.records import COMPONENT_RANGE_C, HOUR_MS, MINUTE_MS, SIGNALS

# A temperature may come as a 10-minute mean beside faster signals. Tuning: one such wait, and half as much again.
_PATIENCE_MS = 15 * MINUTE_MS
# One that is sent only on change may stand still for longer. Tuning: a bearing follows the load within an hour.
_HELD_PATIENCE_MS = 2 * HOUR_MS
# Names come from users' messages, and must fill neither the memory nor the page.
_MOST_KEYS = 2_000
_LONGEST_KEY = 80
_SHOWN_KEYS = 3


class UnseenTemperatures:
    """Costs nothing once each has come from some turbine. One turbine's broken thermometer is the engine's to name."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._unseen = dict(enumerate(config.watch, len(SIGNALS)))  # by their place in a row
        self._out_of_range: dict[str, float] = {}
        self._keys: set[str] = set()
        self._earliest = math.inf
        self._latest = -math.inf
        self._told_at = -math.inf

    def follow(self, rows: list[Row], unread: list[str]) -> None:
        """Take note of a message's samples, and of the keys in it that are no signal."""
        if not self._unseen:
            return
        self._keys.update(key[-_LONGEST_KEY:] for key in unread[: _MOST_KEYS - len(self._keys)])
        lowest, highest = COMPONENT_RANGE_C
        for _, time, values in rows:
            self._earliest = min(self._earliest, time)
            self._latest = max(self._latest, time)
            for column, component in list(self._unseen.items()):
                if lowest <= values[column] <= highest:
                    del self._unseen[column]
                elif math.isfinite(values[column]):
                    self._out_of_range[component] = values[column]

    def take(self, now_ms: int) -> list[tuple[str, str]]:
        """A subject and a text for each that is overdue, at most once a minute."""
        overdue = [component for component in self._unseen.values() if self._is_overdue(component)]
        if not overdue or abs(now_ms - self._told_at) < MINUTE_MS:
            return []
        self._told_at = now_ms
        return [(f"watch.{component}", self._text(component)) for component in overdue]

    def _is_overdue(self, component: str) -> bool:
        is_held = self._config.watched_columns[component] in self._config.window.on_change
        return self._latest - self._earliest >= (_HELD_PATIENCE_MS if is_held else _PATIENCE_MS)

    def _text(self, component: str) -> str:
        source = self._config.watch[component]
        if component in self._out_of_range:
            return (
                f"{component} is not watched: {source!r} reads {self._out_of_range[component]:g} °C, which no part of "
                f"a turbine can. If it is sent in another unit, set units.{component} to K or F."
            )
        nearest = difflib.get_close_matches(source, sorted(self._keys), _SHOWN_KEYS, cutoff=0)
        keys = f" The nearest keys seen and not read: {', '.join(map(repr, nearest))}." if nearest else ""
        return (
            f"{component} is not watched: no turbine has sent a good {source!r} since the start.{keys} "
            f"Check watch.{component}, and the tag's quality."
        )
