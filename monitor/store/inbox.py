"""What has been accepted and not yet analysed, and what was refused."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.results import Results
from monitor.records import Samples
from monitor.store.codec import decode, encode
from monitor.store.database import Connection

KEPT_BYTES = 4_096
ENTRY_SAMPLES = 20_000


@dataclass(frozen=True)
class DeadLetter:
    received: int
    topic: str
    reason: str
    detail: str
    payload: bytes


@dataclass(frozen=True)
class Lull:
    """While the engine waited for a fit, the farm's clock stood at `farm_time` for `elapsed_ms` of wall time."""

    farm_time: int
    elapsed_ms: int

    def noticed_by(self, engine: Engine) -> Results:
        """It is void if samples that ended it reached the inbox just before it."""
        return engine.notice_silence(self.elapsed_ms if engine.farm.clock.now == self.farm_time else 0)


@dataclass(frozen=True)
class Entry:
    """Consecutive batches of samples as one, or one command or lull. `seq` and `received` are of its last row."""

    seq: int
    received: int
    content: Samples | Command | Lull
    is_last: bool = False  # it was seen to be the end of the inbox


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def put(db: Connection, content: Samples | Command | Lull) -> int:
    """Returns its row. A command takes effect in its place among the samples."""
    kind = {Samples: "samples", Command: "command", Lull: "lull"}[type(content)]
    return db.execute("INSERT INTO inbox VALUES (NULL, ?, ?, ?)", (now_ms(), kind, encode(content))).lastrowid or 0


def entries(db: Connection, after: int, most: int = ENTRY_SAMPLES) -> Iterator[Entry]:
    """Everything after row `after`, in entries of about `most` samples."""
    while entry := next_entry(db, after, most):
        yield entry
        after = entry.seq


def next_entry(db: Connection, after: int, most: int = ENTRY_SAMPLES) -> Entry | None:
    batches: list[Samples] = []
    last, count, is_last = (0, 0), 0, False
    cursor = db.execute("SELECT seq, received, kind, body FROM inbox WHERE seq > ? ORDER BY seq", (after,))
    try:
        for seq, received, kind, body in cursor:
            if kind != "samples":
                if batches:
                    break
                return Entry(seq, received, decode(body, Lull) if kind == "lull" else decode(body, Command))
            batches.append(decode(body, Samples))
            last, count = (seq, received), count + len(batches[-1])
            if count >= most:
                break
        else:
            is_last = True
    finally:
        cursor.close()
    return Entry(*last, Samples.concat(batches), is_last) if batches else None


def oldest_received(db: Connection, after: int) -> int | None:
    row = db.execute("SELECT received FROM inbox WHERE seq > ? ORDER BY seq LIMIT 1", (after,)).fetchone()
    return row[0] if row else None


def bury(db: Connection, letters: Sequence[DeadLetter], keep: int) -> None:
    """Only the newest `keep` stay."""
    if letters:
        rows = [(one.received, one.topic[:512], one.reason, one.detail, one.payload) for one in letters]
        db.executemany("INSERT INTO dead_letters VALUES (NULL, ?, ?, ?, ?, ?)", rows[-keep:] if keep else [])
        db.execute("DELETE FROM dead_letters WHERE seq <= (SELECT max(seq) FROM dead_letters) - ?", (keep,))


def dead_letters(db: Connection) -> list[DeadLetter]:
    rows = db.execute("SELECT received, topic, reason, detail, payload FROM dead_letters ORDER BY seq")
    return [DeadLetter(*row) for row in rows]
