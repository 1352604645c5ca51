"""The raisings and clearings of shared events, kept across restarts until the broker has them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import msgspec

from monitor.engine.alarms.shared import SharedEvent, cleared
from monitor.outputs.board import Board
from monitor.records import Alarm
from monitor.store.database import Connection, get_meta, set_meta

log = logging.getLogger(__name__)
_KEY = "shared_events"
# More than a farm has in a month without its broker. The latest of each kind is kept besides.
_MOST_KEPT = 200


@dataclass
class _Stored:
    entries: list[tuple[int, SharedEvent]] = field(default_factory=list)
    lost_kwh: dict[str, dict[str, float]] = field(default_factory=dict)  # by standing event, then by turbine


class EventLog:
    """The analysis writes it, and the publisher reads `board.events`."""

    def __init__(self, db: Connection, board: Board) -> None:
        self._db = db
        self._board = board
        self._saved = get_meta(db, _KEY, "{}")
        self._stored = msgspec.json.decode(self._saved, type=_Stored)
        board.events = tuple(self._stored.entries)

    def follow(self, alarms: Sequence[Alarm]) -> None:
        """Call it when the board's turbines have changed. `alarms` are the events that came with the change."""
        board = self._board
        latest = {event.kind: event for _, event in self._stored.entries}
        before = {event.id: event for event in latest.values() if event.state == "raised"}
        now = {event.id: event for event in board.shared_events()}
        for event in (before | now).values():
            self._note_costs(event, alarms)
        for event in before.values():
            if event.id not in now:
                self._clear(event, alarms)
        for event in now.values():
            self._raise(event, before.get(event.id))
        if (before or now) and (text := msgspec.json.encode(self._stored).decode()) != self._saved:
            set_meta(self._db, _KEY, text)
            self._saved = text
            board.events = tuple(self._stored.entries)

    def _raise(self, event: SharedEvent, before: SharedEvent | None) -> None:
        """It is told again only when more turbines have joined."""
        if before is None:
            self._append(event)
        elif not set(event.turbines) <= set(before.turbines):
            turbines = tuple(sorted({*event.turbines, *before.turbines}))
            alarm_ids = tuple(sorted({*event.alarm_ids, *before.alarm_ids}))
            self._append(replace(event, turbines=turbines, alarm_ids=alarm_ids, revision=before.revision + 1))

    def _clear(self, event: SharedEvent, alarms: Sequence[Alarm]) -> None:
        ends = [alarm.time for alarm in alarms if alarm.id in event.alarm_ids]
        time = max(ends or [status.last_seen or 0 for status in self._board.turbines], default=0)
        shares_kwh = self._stored.lost_kwh.pop(event.id, {})
        total = replace(event, lost_kwh=sum(shares_kwh.values()) if shares_kwh else None)
        self._append(cleared(total, time, self._board.config))

    def _note_costs(self, event: SharedEvent, alarms: Sequence[Alarm]) -> None:
        """A turbine that is back keeps its share, so that the clearing has the total."""
        shares_kwh = self._stored.lost_kwh.setdefault(event.id, {})
        for status in self._board.turbines:
            for one in status.affected():
                if one.kind == event.kind and one.lost_kwh is not None and event.includes(one):
                    shares_kwh[one.turbine] = one.lost_kwh
        for alarm in alarms:
            if alarm.state == "cleared" and alarm.id in event.alarm_ids and alarm.cost.lost_kwh is not None:
                shares_kwh[alarm.turbine] = alarm.cost.lost_kwh

    def _append(self, event: SharedEvent) -> None:
        entries = self._stored.entries
        entries.append((entries[-1][0] + 1 if entries else 1, event))
        last_of_kind = {one.kind: number for number, one in entries}
        older = [entry for entry in entries[:-_MOST_KEPT] if entry[0] in last_of_kind.values()]
        self._stored.entries = older + entries[-_MOST_KEPT:]
        log.info(f"shared event {event.state}", extra={"event": event.public()})
