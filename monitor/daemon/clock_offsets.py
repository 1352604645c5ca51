"""Which sources' clocks are off from this computer's and by how much, for the metrics and the page."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.outputs.board import Board
from monitor.records import DAY_MS, HOUR_MS, MINUTE_MS, NEVER, Samples
from monitor.store.set_aside import TOLERANCE_MS

_KIND = "clock"
_FURTHEST_ZONE_HOURS = 14
# A live source that is behind keeps its distance, which a backlog, a fast replay and a stopped clock do not. Tuning.
_STEADY_WITHIN_MS = 2 * MINUTE_MS
_STEADY_FOR_MS = 15 * MINUTE_MS
# An offset that no sample has shown for this long, or for two windows, is over. Tuning.
_LAPSES_MS = 30 * MINUTE_MS
_NAMED_TURBINES = 5


@dataclass
class _Offset:
    ms: int  # the stamp less the time of arrival
    since: int
    last_seen: int


def newest_stamps(samples: Samples) -> dict[str, int]:
    newest = np.full(len(samples.names), NEVER)
    np.maximum.at(newest, samples.turbine, samples.time)
    return {name: stamp for name, stamp in zip(samples.names, newest.tolist(), strict=True) if stamp != NEVER}


def is_live(offset_ms: Any, config: Config) -> Any:
    """Whether a right clock explains an offset, or each of an array. A mean may bear the start of its window."""
    return (offset_ms <= TOLERANCE_MS) & (offset_ms >= -TOLERANCE_MS - config.window.ms)


def in_words(ms: int) -> str:
    minutes = round(abs(ms) / MINUTE_MS)
    if abs(ms) >= 3 * DAY_MS:
        return f"{abs(ms) / DAY_MS:,.0f} days"
    hours, minutes = divmod(minutes, 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes or not hours))


class ClockOffsets:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._config = board.config
        self._lapses_ms = max(_LAPSES_MS, 2 * board.config.window.ms)
        self._offsets: dict[str, _Offset] = {}
        self._posted: dict[str, str] = {}  # subject: text

    def observe(self, samples: Samples, received: int) -> None:
        """Take a batch, which may be empty, and bring the board up to date."""
        for name, stamp in newest_stamps(samples).items():
            self._follow(name, stamp - received, received)
        wrong = {name: offset.ms for name, offset in self._offsets.items() if self._is_wrong(offset, received)}
        self._board.clock_offsets = dict.fromkeys(self._offsets, 0) | wrong

        notices = dict(self._notice(names, wrong[names[0]]) for names in self._alike(wrong))
        for subject in self._posted.keys() - notices.keys():
            self._board.notices.withdraw(_KIND, subject)
        for subject, text in notices.items() - self._posted.items():
            self._board.notices.post(_KIND, text, subject=subject)
        self._posted = notices

    def _follow(self, name: str, offset_ms: int, received: int) -> None:
        known = self._offsets.get(name)
        if known and abs(received - known.last_seen) <= self._lapses_ms:
            crossed = (offset_ms > TOLERANCE_MS) != (known.ms > TOLERANCE_MS)
            if abs(offset_ms - known.ms) <= _STEADY_WITHIN_MS and not crossed:
                known.last_seen = received
                return
            if offset_ms < known.ms and offset_ms <= TOLERANCE_MS and not is_live(offset_ms, self._config):
                return  # a backlog beside the live data
        self._offsets[name] = _Offset(offset_ms, received, received)

    def _is_wrong(self, offset: _Offset, now: int) -> bool:
        if abs(now - offset.last_seen) > self._lapses_ms:
            return False
        steady = offset.last_seen - offset.since >= _STEADY_FOR_MS
        return offset.ms > TOLERANCE_MS or (steady and bool(self._whole_hours(offset.ms)))

    def _whole_hours(self, offset_ms: int) -> int:
        """The time zone that explains an offset, or 0."""
        hours = (offset_ms + HOUR_MS - TOLERANCE_MS) // HOUR_MS
        fits = is_live(offset_ms - hours * HOUR_MS, self._config) and not is_live(offset_ms, self._config)
        return hours if fits and abs(hours) <= _FURTHEST_ZONE_HOURS else 0

    def _alike(self, wrong: dict[str, int]) -> list[list[str]]:
        """The turbines in groups of about the same offset, each with its largest first."""
        groups: list[list[str]] = []
        for name in sorted(wrong, key=lambda name: -wrong[name]):
            if groups and is_live(wrong[name] - wrong[groups[-1][0]], self._config):
                groups[-1].append(name)
            else:
                groups.append([name])
        return groups

    def _notice(self, names: list[str], offset_ms: int) -> tuple[str, str]:
        """Its subject and its text."""
        farm = {*self._offsets, *self._config.turbines, *self._board.last_seen}
        everyone = len(names) == len(farm)
        who = ", ".join(sorted(names)[:_NAMED_TURBINES]) + " and others" * (len(names) > _NAMED_TURBINES)
        if everyone and len(names) > 1:
            who = "every turbine"
        direction = "ahead of" if offset_ms > 0 else "behind"
        text = f"The timestamps of {who} are {in_words(offset_ms)} {direction} this computer's clock."
        if hours := self._whole_hours(offset_ms):
            text += (
                f" A whole number of hours ({hours:+d}) suggests local time sent as UTC, or a wrong time zone."
                " Have the gateway send UTC, or send local time with no Z or offset and set farm.timezone"
                f" (now {self._config.farm.timezone})."
            )
        else:
            text += " Check the time on the gateway" + (" and on this computer." if everyone else ".")
        if offset_ms > 0:
            text += " Meanwhile these samples are set aside, not analysed: see `turbine-monitor set-aside list`."
        return f"{who}, {offset_ms / HOUR_MS:+.0f} h", text
