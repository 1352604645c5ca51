"""What becomes of each message: its samples go to the inbox or aside, and what is refused to the dead letters."""

import logging
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from paho.mqtt.client import MQTTMessage

from monitor.config import Config
from monitor.daemon import host_clock
from monitor.daemon.clock_gate import ClockGate
from monitor.daemon.clock_offsets import ClockOffsets
from monitor.daemon.places import Places
from monitor.inputs.payloads import Decoder, RefusedError, Row
from monitor.logs import Throttle
from monitor.outputs.board import Board
from monitor.outputs.publisher import is_own_topic
from monitor.records import HOUR_MS, LATEST_MS, Samples, iso
from monitor.store import inbox, set_aside
from monitor.store.database import Connection, get_meta, set_meta, transaction

log = logging.getLogger(__name__)
# A hint stays on the page this long after the last message that gave rise to it.
_HINT_LASTS_S = 600.0
# Long enough for an operator who looks once a day to see that samples were set aside or discarded.
_SET_ASIDE_NOTICE_S = 86_400.0
_QUOTED = 200  # characters of a topic or a cause


@dataclass
class _Batch:
    rows: list[Row] = field(default_factory=list)
    letters: list[inbox.DeadLetter] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    memory: str | None = None
    first_tried: float | None = None  # by the monotonic clock


class Reception:
    def __init__(self, db: Connection, board: Board) -> None:
        self._db = db
        self._board = board
        self._config = board.config
        self.decoder = Decoder(_with_any_lead(self._config), get_meta(db, "decoder"))
        self._throttle = Throttle(log)
        self._batch = _Batch()
        self._places = Places(board)
        self._offsets = ClockOffsets(board)
        board.set_aside = set_aside.totals(db)

    @property
    def unstored_rows(self) -> int:
        return len(self._batch.rows)

    def receive(self, message: MQTTMessage) -> None:
        """Raises nothing: no message may end the thread, not even through a bug in a decoder."""
        batch, received, topic, payload = self._batch, inbox.now_ms(), "", bytes(message.payload)
        try:
            topic = message.topic
            ours = is_own_topic(topic, self._config.farm.name)
            rows = [] if ours else self.decoder.decode(topic, payload, received, bool(message.retain))
            self._check_lead(rows, received)
            self._admit(rows)
        except Exception as error:
            refusal = error if isinstance(error, RefusedError) else RefusedError("malformed", repr(error))
            batch.letters.append(
                inbox.DeadLetter(received, topic, refusal.reason, refusal.detail, payload[: inbox.KEPT_BYTES])
            )
            batch.outcomes["refused"] += 1
            with suppress(RefusedError):
                self._admit(refusal.rows)
            self._throttle.warn(
                "message refused", refusal.reason, topic=topic[:200], reason=refusal.reason, cause=refusal.detail
            )
        else:
            batch.outcomes["stored" if rows else "ignored"] += 1

    def store(self) -> None:
        """Commit all that has been received. After a `sqlite3.Error` it is still held, for the next call."""
        batch = self._batch
        batch.memory = self.decoder.take_memory() or batch.memory
        batch.first_tried = batch.first_tried or time.monotonic()
        waited_ms = round(1000 * (time.monotonic() - batch.first_tried))
        clock = host_clock.read()
        received = clock.now - waited_ms
        turbines, times, values = zip(*batch.rows, strict=True) if batch.rows else ((), (), ())
        samples = Samples.from_rows(turbines, times, values, self._config.watched)
        # First, so that the analysis knows who is ahead by the time that it sees the rest.
        self._offsets.observe(samples, received)
        gate = ClockGate(self._db, self._config, clock)
        if batch.rows or batch.letters or batch.memory or gate.has_work:
            with transaction(self._db):
                gate.store(samples, received)
                inbox.bury(self._db, batch.letters, self._config.storage.dead_letters)
                if batch.memory:
                    set_meta(self._db, "decoder", batch.memory)
        self._batch = _Batch()
        self._board.messages.update(batch.outcomes)
        self._board.refusals.update(letter.reason for letter in batch.letters)
        for subject, sentence in self.decoder.take_hints():
            self._board.notices.post("payload", sentence, subject=subject, lasts_s=_HINT_LASTS_S)
        self._post_refusals(batch.letters)
        self._post_set_aside()

    def _post_refusals(self, letters: list[inbox.DeadLetter]) -> None:
        for reason, letter in {letter.reason: letter for letter in letters}.items():
            text = (
                f"Messages have been refused, {self._board.refusals[reason]:,} since the start, as "
                f"{reason.replace('_', ' ')}. The latest was on {letter.topic[:_QUOTED]}: {letter.detail[:_QUOTED]}. "
                "`turbine-monitor refused` shows them."
            )
            self._board.notices.post("refused", text, subject=reason, lasts_s=_SET_ASIDE_NOTICE_S)

    def _post_set_aside(self) -> None:
        """The analysis and the operator's command change that store too."""
        board = self._board
        before, board.set_aside = board.set_aside, set_aside.totals(self._db)
        for reason, totals in board.set_aside.items():
            if not totals.samples:
                board.notices.withdraw("set_aside", reason)
            elif totals != before[reason]:
                text = f"{totals.samples:,} samples are set aside as {reason}: see `turbine-monitor set-aside list`."
                board.notices.post("set_aside", text, subject=reason, lasts_s=_SET_ASIDE_NOTICE_S)
            if totals.discarded > before[reason].discarded:
                self._throttle.warn("set-aside samples discarded", reason, reason=reason, in_all=totals.discarded)
                text = (
                    f"The room for samples set aside as {reason} is full, and {totals.discarded:,} of the oldest have"
                    " been discarded. Save the rest with `turbine-monitor set-aside export`, and mend their source."
                )
                board.notices.post("discarded", text, subject=reason, lasts_s=_SET_ASIDE_NOTICE_S)

    def _check_lead(self, rows: list[Row], received: int) -> None:
        """A message that is very far ahead is also a dead letter, which shows its stamp as it was sent."""
        furthest = received + self._config.limits.time_jump_hours * HOUR_MS
        for _, stamp, _ in rows:
            if stamp > furthest:
                detail = f"{iso(stamp)} is further ahead than limits.time_jump_hours; the samples are set aside"
                raise RefusedError("wild_time", detail, rows)

    def _admit(self, rows: list[Row]) -> None:
        """One name too many does not cost the other turbines in a message their samples."""
        admitted, refused = self._places.admit(rows)
        self._batch.rows += admitted
        if refused:
            raise RefusedError("too_many_turbines", f"{min(refused)} would be more turbines than limits.turbines")


def _with_any_lead(config: Config) -> Config:
    """For the decoder, which must pass what is far ahead: it may be this computer that is years behind."""
    limits = config.limits.model_copy(update={"time_jump_hours": LATEST_MS / HOUR_MS})
    return config.model_copy(update={"limits": limits})
