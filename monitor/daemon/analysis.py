"""The thread that feeds the inbox to the engine, commits what comes out, and posts it on the board."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from monitor.config.by_exception import for_live_stream
from monitor.daemon import memory
from monitor.daemon.catching_up import CatchingUp
from monitor.daemon.clock_recovery import recover_if_stuck
from monitor.daemon.fit_watch import FitWatch, watermarks
from monitor.daemon.trailing import Trailing
from monitor.engine.commands import Command
from monitor.engine.results import Results
from monitor.engine.status import TurbineStatus, status_of
from monitor.engine.turbine import Turbine
from monitor.outputs.board import Board
from monitor.outputs.event_log import EventLog
from monitor.outputs.farm_notices import post_farm_notices
from monitor.records import NEVER, Alarm, Samples, iso
from monitor.store import early_alarms, inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect
from monitor.workers import Workers, cores

log = logging.getLogger(__name__)
# Work is put off until it takes at most this share of the time, so a large farm works in larger batches.
_DUTY = 0.03
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 5.0
# Open windows' samples are safe in the inbox; they are committed this often only to keep it short.
_TIDY_EVERY_S = 300.0
_RETRY_S, _WORKERS_IDLE_S = 5.0, 20.0
# Long enough for the morning shift to see it.
_TOO_OLD_SHOWN_S = 24 * 3_600.0


class Analysis:
    def __init__(self, board: Board, stop: threading.Event) -> None:
        self._board, self._stop, self._config = board, stop, board.config
        self._db = connect(self._config.state_dir)
        self._workers = Workers(max(min(cores() - 1, 4), 1), low_priority=True)
        self._statuses: dict[str, TurbineStatus] = {}
        self._heard = self._committed = self._fitted = time.monotonic()
        self._commit_seconds = 0.0
        self._trailing = Trailing(for_live_stream(self._config).window.on_change)
        self._catching_up = CatchingUp()
        # For what is posted during a fit too, when the engine's connection is in use.
        self._board_db = connect(self._config.state_dir)
        self._events = EventLog(self._board_db, board)
        self._fit_watch = FitWatch(self._board_db, board, self._post_alarms)
        self._early: list[Alarm] = []  # published during a fit, and not yet reached by the engine
        self._stored: StoredEngine | None = self._load()
        board.unproven_at_start = [dict(claims) for claims in self._stored.engine.roster.admission.unproven]

    def run(self) -> None:
        threadpool_limits(1)
        pause, stopping = 0.0, False
        while not stopping:
            stopping = self._stop.wait(pause)
            self._board.analysis_beat = time.monotonic()
            try:
                self._stored = self._stored or self._load()
                pause = self._turn(self._stored, last=stopping)
            except Exception as error:
                self._fit_watch.end()
                if self._stop.is_set():
                    break
                # The engine may be halfway through a batch, so start again from the last commit.
                self._stored, pause = None, _RETRY_S
                if (problem := f"the analysis failed: {error}") != self._board.analysis_problem:
                    log.exception("analysis failed")
                self._board.analysis_problem = problem
        self._workers.rest()
        self._db.close()
        self._board_db.close()

    def abandon(self) -> None:
        """End any fit that is still running."""
        self._workers.kill()

    def _load(self) -> StoredEngine:
        stored = StoredEngine(self._db, self._config, self._timed_fits)
        self._post(stored, None)
        return stored

    def _turn(self, stored: StoredEngine, *, last: bool) -> float:
        """Returns how long to wait before the next."""
        began, board, marks = time.monotonic(), self._board, watermarks(stored.engine)
        board.waiting_since = self._waiting_since(stored)
        entry = inbox.next_entry(self._db, stored.position)
        found = self._take(stored, entry) if entry else Results([])
        waited_for_fit = self._fit_watch.end()
        # A gateway that repeats one timestamp is as silent as one that sends nothing.
        if watermarks(stored.engine) != marks:
            self._heard = began
        elif stored.position >= self._fit_watch.position and (entry is None or entry.is_last):
            found = found.followed_by(stored.note(stored.engine.notice_silence(round(1000 * (began - self._heard)))))
        if 0 < stored.position <= self._fit_watch.position:  # it knows when the samples that waited for a fit came
            self._heard = self._fit_watch.heard
        worked = time.monotonic() - began

        samples = entry.content if entry and isinstance(entry.content, Samples) else None
        ordered = entry is not None and samples is None
        more_waits = waited_for_fit or (entry is not None and not entry.is_last)
        caught_up = not last and self._catch_up(stored, inbox_is_empty=not more_waits)
        if caught_up:
            found = found.followed_by(caught_up)
        self._notice_too_old(found.too_old)
        if ordered:  # whoever waits for the command's commit then finds it on the board
            self._post(stored, None)
        early = self._early
        if self._commit_is_due(stored, urgent=bool(found.alarms or caught_up or early) or ordered or last):
            self._commit(stored)
        for alarm in early_alarms.not_among(found.alarms, early):
            log.info(f"alarm {alarm.state}", extra={"alarm": alarm.public()})
        if entry and samples:
            board.arrived = board.arrived | dict.fromkeys(samples.names, entry.received / 1000)
            board.trailing = self._trailing.add(samples, watermarks(stored.engine))
        if not ordered and (entry or found.alarms or caught_up):
            self._post(stored, found)
        elif early:
            self._post_alarms(found.alarms)
        board.waiting_since = self._waiting_since(stored)
        if waited_for_fit:
            memory.give_back()
        if time.monotonic() - self._fitted > _WORKERS_IDLE_S:
            self._workers.rest()

        if more_waits:
            return 0.0
        longest = min(max(len(marks) / 40, 0.5), _LONGEST_PAUSE_S)
        return min(max(worked / _DUTY, _SHORTEST_PAUSE_S), longest)

    def _take(self, stored: StoredEngine, entry: inbox.Entry) -> Results:
        if isinstance(entry.content, Samples) and recover_if_stuck(stored, self._db, self._board, entry.content):
            self._commit(stored)
            self._post(stored, None)
        # A command reads every history before its first fit starts.
        if isinstance(entry.content, Command) and entry.content.to_fit:
            self._fit_watch.begin(stored, self._heard)
        return stored.take(entry)

    def _catch_up(self, stored: StoredEngine, *, inbox_is_empty: bool) -> Results | None:
        late = stored.engine.late_data
        if not (late and self._catching_up.is_due(late, inbox_is_empty=inbox_is_empty)):
            return None
        began = time.monotonic()
        found = stored.note(stored.engine.catch_up())
        self._fit_watch.end()
        self._catching_up.done(time.monotonic() - began)
        if len(found.windows):
            since, until = (iso(end(found.windows["time"])) for end in (min, max))
            facts = {"samples": found.counts["taken_late"], "windows": len(found.windows), "from": since, "to": until}
            log.info("late data taken in", extra=facts)
        return found

    def _notice_too_old(self, too_old: list[Samples]) -> None:
        if old := Samples.concat(too_old):
            oldest = int(old.time.argmin())
            text = (
                f"Samples have come too late to reach their windows, such as {old.names[old.turbine[oldest]]}'s of "
                f"{iso(old.time[oldest])}; window.horizon_days is {self._config.window.horizon_days:g}. They are set "
                "aside: `turbine-monitor set-aside export` writes a file for `replay` or `baseline import`."
            )
            self._board.notices.post("late_data", text, lasts_s=_TOO_OLD_SHOWN_S)

    def _commit_is_due(self, stored: StoredEngine, *, urgent: bool) -> bool:
        if not stored.uncommitted and stored.position == stored.committed_position:
            return False
        patience = min(self._commit_seconds / _DUTY, 60) if stored.uncommitted else _TIDY_EVERY_S
        piled_up = sum(len(results.windows) for results in stored.uncommitted) > inbox.ENTRY_SAMPLES
        return urgent or piled_up or time.monotonic() - self._committed >= patience

    def _commit(self, stored: StoredEngine) -> None:
        began = time.monotonic()
        stored.commit()
        self._committed = time.monotonic()
        self._commit_seconds, self._board.analysis_problem = self._committed - began, ""

    def _post(self, stored: StoredEngine, found: Results | None) -> None:
        changed: set[str] = set()
        if found:
            changed = {found.names[int(index)] for index in set(found.windows["turbine"].tolist())}
            changed |= {alarm.turbine for alarm in found.alarms}
        everyone = found is None or any(found.counts[what] for what in ("fitted", "fit_failed", "gave_way"))
        if everyone:
            self._statuses = {}
        for turbine in stored.engine.present:
            if everyone or turbine.name in changed or self._is_new(turbine):
                self._statuses[turbine.name] = status_of(turbine)
        self._board.last_seen = {name: mark for name, mark in watermarks(stored.engine).items() if mark != NEVER}
        self._board.counts = stored.counts.copy()
        self._post_alarms(found.alarms if found else ())
        post_farm_notices(self._board, found.counts if found else Counter())

    def _post_alarms(self, events: Sequence[Alarm]) -> None:
        """The turbines as the engine has them, with what has been published ahead of it. `events` are the news."""
        self._early = early_alarms.awaiting(self._board_db)
        statuses = dict(self._statuses)
        for name in {event.turbine for event in self._early} & statuses.keys():
            own = [event for event in self._early if event.turbine == name]
            statuses[name] = replace(statuses[name], alarms=tuple(early_alarms.standing(statuses[name].alarms, own)))
        self._board.turbines = tuple(statuses.values())
        self._events.follow(events)

    def _is_new(self, turbine: Turbine) -> bool:
        """To the board, or heard for the first time."""
        status = self._statuses.get(turbine.name)
        return status is None or (status.last_seen is None and turbine.state.windower.watermark != NEVER)

    def _waiting_since(self, stored: StoredEngine) -> float | None:
        received = inbox.oldest_received(self._db, stored.position)
        return self._catching_up.waiting_since or (received / 1000 if received else None)

    def _timed_fits(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        since = time.monotonic()
        if self._stored:
            self._fit_watch.begin(self._stored, self._heard)
        for result in self._workers(function, jobs):
            self._board.analysis_beat = time.monotonic()
            self._board.fit_seconds += self._board.analysis_beat - since
            since = self._fitted = self._board.analysis_beat
            yield result
            memory.give_back()
