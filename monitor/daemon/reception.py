"""What becomes of each message: its samples go to the inbox, and what is refused to the dead letters."""

import logging
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from paho.mqtt.client import MQTTMessage

from monitor.inputs.payloads import Decoder, RefusedError, Row
from monitor.logs import Throttle
from monitor.outputs.board import Board
from monitor.outputs.publisher import is_own_topic
from monitor.records import Samples
from monitor.store import inbox, results
from monitor.store.database import Connection, get_meta, set_meta, transaction

log = logging.getLogger(__name__)
# A hint stays on the page this long after the last message that gave rise to it.
_HINT_LASTS_S = 600.0


@dataclass
class _Batch:
    rows: list[Row] = field(default_factory=list)
    letters: list[inbox.DeadLetter] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    memory: str | None = None


class Reception:
    def __init__(self, db: Connection, board: Board) -> None:
        self._db = db
        self._board = board
        self._config = board.config
        self.decoder = Decoder(self._config, get_meta(db, "decoder"))
        self._throttle = Throttle(log)
        self._batch = _Batch()
        self._turbines = {*results.names(db), *self._config.turbines}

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
        if batch.rows or batch.letters or batch.memory:
            with transaction(self._db):
                if batch.rows:
                    inbox.put(self._db, Samples.from_rows(*zip(*batch.rows, strict=True)))
                inbox.bury(self._db, batch.letters, self._config.storage.dead_letters)
                if batch.memory:
                    set_meta(self._db, "decoder", batch.memory)
        self._batch = _Batch()
        self._board.messages.update(batch.outcomes)
        self._board.refusals.update(letter.reason for letter in batch.letters)
        for subject, sentence in self.decoder.take_hints():
            self._board.notices.post("payload", sentence, subject=subject, lasts_s=_HINT_LASTS_S)

    def _admit(self, rows: list[Row]) -> None:
        if new := {name for name, _, _ in rows if name not in self._turbines}:
            if len(self._turbines) + len(new) > self._config.limits.turbines:
                raise RefusedError("too_many_turbines", f"{min(new)} would be more turbines than limits.turbines")
            self._turbines |= new
        self._batch.rows += rows
