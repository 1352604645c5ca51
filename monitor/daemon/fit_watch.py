"""The thread that keeps watch with a stand-in while the analysis waits for a fit, and publishes its alarms early."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from monitor.daemon.stand_in import StandIn
from monitor.engine.baseline.expected import ExpectedPower
from monitor.engine.engine import Engine
from monitor.outputs.board import Board
from monitor.records import Alarm, Samples
from monitor.store import early_alarms, inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import Connection, transaction

log = logging.getLogger(__name__)
# A fit that is over sooner needs no stand-in.
_PATIENCE_S = 0.5
# A look at the inbox costs a large farm about a tenth of this. Tuning.
_PAUSE_S = 0.5


class FitWatch:
    """From `begin` to `end` it has `db` and the board's turbines to itself. `on_alarms` is given what it publishes."""

    def __init__(self, db: Connection, board: Board, on_alarms: Callable[[Sequence[Alarm]], None]) -> None:
        self._db, self._board, self._on_alarms = db, board, on_alarms
        self._thread: threading.Thread | None = None
        self._ended = threading.Event()
        self.position = 0  # the last row of the inbox that it has been through
        self.heard = 0.0  # when any turbine's time last moved on up to there, by the monotonic clock

    def begin(self, stored: StoredEngine, heard: float) -> None:
        """Unless it has begun. `heard` is as the analysis has it."""
        if self._thread:
            return
        if stored.position >= self.position:
            self.position, self.heard = stored.position, heard
        models = {turbine.index: turbine.model for turbine in stored.engine.turbines if turbine.model}
        self._ended.clear()
        self._thread = threading.Thread(target=self._run, args=(models,), daemon=True)
        self._thread.start()

    def end(self) -> bool:
        """Call it before the engine commits, which empties the inbox. Returns whether it had begun."""
        thread, self._thread = self._thread, None
        if thread:
            self._ended.set()
            thread.join()
        return thread is not None

    def _run(self, models: dict[int, ExpectedPower]) -> None:
        if self._ended.wait(_PATIENCE_S):
            return
        try:
            stand_in = StandIn(self._db, self._board.config, models)
            pause = 0.0
            while not (self._ended.wait(pause) or stand_in.is_in_a_backlog):
                pause = 0.0 if self._turn(stand_in) else _PAUSE_S
        except Exception:
            log.exception("alarms wait for the fit, as its stand-in has failed")

    def _turn(self, stand_in: StandIn) -> bool:
        """Returns whether more is known to wait in the inbox."""
        began, marks = time.monotonic(), watermarks(stand_in.engine)
        entry = inbox.next_entry(self._db, stand_in.position)
        if entry:
            found = stand_in.take(entry)
            if found and not stand_in.is_in_a_backlog:
                self._publish(found, entry.seq)
            if entry.seq > self.position:
                self.position = entry.seq
                self.heard = began if watermarks(stand_in.engine) != marks else self.heard
            if isinstance(entry.content, Samples):
                self._board.arrived = self._board.arrived | dict.fromkeys(entry.content.names, entry.received / 1000)
            if not entry.is_last:
                return True
        # Through the inbox, so that the real engine meets the silence at the same place among the samples.
        if lull := stand_in.lull(round(1000 * (began - self.heard))):
            inbox.put(self._db, lull)
        return lull is not None

    def _publish(self, found: list[Alarm], position: int) -> None:
        with transaction(self._db):
            new = early_alarms.add(self._db, found, position)
        for alarm in new:
            log.info(f"alarm {alarm.state}", extra={"alarm": alarm.public(), "early": True})
        self._on_alarms(new)


def watermarks(engine: Engine) -> dict[str, int]:
    """The time of each turbine's latest sample."""
    return {turbine.name: turbine.state.windower.watermark for turbine in engine.present}
