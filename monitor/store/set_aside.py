"""Samples that were acknowledged and cannot be analysed as they are stamped. Writes join the caller's transaction."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from monitor.records import EARLIEST_MS, MINUTE_MS, Mask, Samples
from monitor.store import inbox
from monitor.store.codec import decode, encode
from monitor.store.database import Connection, transaction

AHEAD = "ahead"  # of this computer's clock
TOO_OLD = "too_old"  # for the horizon of late data
WITHDRAWN = "withdrawn"  # from a state that was stuck in the future
REASONS = (AHEAD, TOO_OLD, WITHDRAWN)
# How far a stamp may be ahead of this computer. Tuning: clocks that are set by hand differ by a few minutes.
TOLERANCE_MS = 5 * MINUTE_MS
NONE_SELECTED = "no such samples are set aside; `set-aside list` shows what is"
# The daemon waits for a command's transaction, so those are kept short.
_BATCHES_A_TRANSACTION = 500
# For each reason, so that a flood of one cannot push out the others. Tuning: what an edge box's disk can spare.
MOST_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Batch:
    seq: int
    reason: str
    received: int  # by this computer's clock
    samples: Samples


@dataclass(frozen=True)
class Totals:
    samples: int = 0
    size_bytes: int = 0
    discarded: int = 0  # samples that had to make room, ever


@dataclass(frozen=True)
class Selection:
    """What an operator has asked for, by the stamps as they are stored."""

    turbines: list[str]  # none stands for all
    start: int
    end: int
    shift_ms: int

    def rows(self, samples: Samples) -> Mask:
        return of(samples, self.turbines or samples.names) & (samples.time >= self.start) & (samples.time < self.end)


def of(samples: Samples, turbines: Collection[str]) -> Mask:
    return np.array([name in turbines for name in samples.names], dtype=bool)[samples.turbine]


def part(samples: Samples, rows: Mask) -> Samples:
    """These rows, with the names of their turbines alone: a name in the inbox counts as a turbine heard."""
    if rows.all():
        return samples
    chosen = samples.take(rows)
    codes, turbine = np.unique(chosen.turbine, return_inverse=True)
    return Samples(tuple(samples.names[code] for code in codes), turbine, chosen.time, chosen.values, chosen.watched)


def put(db: Connection, samples: Samples, reason: str, received: int | None = None) -> None:
    """Beyond `MOST_BYTES` the oldest batches are discarded, and counted in `totals`."""
    if len(samples):
        _insert(db, None, reason, inbox.now_ms() if received is None else received, samples)
        _make_room(db, reason)


def batches(db: Connection, after: int = 0) -> Iterator[Batch]:
    """In order of arrival, up to the last that is there now. The caller may `take_in` each as it comes."""
    last = last_seq(db)
    query = "SELECT seq, reason, received, body FROM set_aside WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT 1"
    while last and (row := db.execute(query, (after, last)).fetchone()):
        after, reason, received, body = row
        yield Batch(after, reason, received, decode(body, Samples))


def take_in(db: Connection, batch: Batch, rows: Mask, shift_ms: int = 0) -> int:
    """Move these rows to the inbox, and store the rest of `batch` in its place. Returns how many have moved."""
    _delete(db, batch.seq)
    if not rows.all():
        _insert(db, batch.seq, batch.reason, batch.received, batch.samples.take(~rows))
    if rows.any():
        taken = part(batch.samples, rows)
        inbox.put(db, Samples(taken.names, taken.turbine, taken.time + shift_ms, taken.values, taken.watched))
    return int(rows.sum())


def take_selected(db: Connection, selection: Selection) -> tuple[int, int]:
    """In transactions of its own. Returns how many it took in, and how many the shift left at an impossible time."""
    taken = left = 0
    remaining = batches(db)
    while last_seq(db):
        with transaction(db):
            some = list(islice(remaining, _BATCHES_A_TRANSACTION))
            for batch in some:
                rows, time = selection.rows(batch.samples), batch.samples.time + selection.shift_ms
                possible = (time >= EARLIEST_MS) & (time <= inbox.now_ms() + TOLERANCE_MS)
                left += int((rows & ~possible).sum())
                if (rows & possible).any():
                    taken += take_in(db, batch, rows & possible, selection.shift_ms)
        if not some:
            break
    return taken, left


def last_seq(db: Connection) -> int:
    return db.execute("SELECT coalesce(max(seq), 0) FROM set_aside").fetchone()[0] if _has_tables(db) else 0


def totals(db: Connection) -> dict[str, Totals]:
    """By reason."""
    query = "SELECT reason, samples, size_bytes, discarded FROM set_aside_totals"
    stored = {reason: Totals(*numbers) for reason, *numbers in db.execute(query)} if _has_tables(db) else {}
    return dict.fromkeys(REASONS, Totals()) | stored


def _has_tables(db: Connection) -> bool:
    """Only a state's owner adds them to a file that lacks them."""
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = 'set_aside'").fetchone())


def _insert(db: Connection, seq: int | None, reason: str, received: int, samples: Samples) -> None:
    body = encode(samples)
    db.execute("INSERT INTO set_aside VALUES (?, ?, ?, ?, ?)", (seq, reason, received, len(samples), body))
    db.execute("INSERT OR IGNORE INTO set_aside_totals VALUES (?, 0, 0, 0)", (reason,))
    _add_to_totals(db, reason, len(samples), len(body))


def _delete(db: Connection, seq: int) -> None:
    row = db.execute("SELECT reason, samples, length(body) FROM set_aside WHERE seq = ?", (seq,)).fetchone()
    if row:
        reason, samples, size_bytes = row
        db.execute("DELETE FROM set_aside WHERE seq = ?", (seq,))
        _add_to_totals(db, reason, -samples, -size_bytes)


def _add_to_totals(db: Connection, reason: str, samples: int, size_bytes: int) -> None:
    db.execute(
        "UPDATE set_aside_totals SET samples = samples + ?, size_bytes = size_bytes + ? WHERE reason = ?",
        (samples, size_bytes, reason),
    )


def _make_room(db: Connection, reason: str) -> None:
    oldest = "SELECT seq, samples FROM set_aside WHERE reason = ? ORDER BY seq LIMIT 1"
    discarded = 0
    while totals(db)[reason].size_bytes > MOST_BYTES:
        seq, samples = db.execute(oldest, (reason,)).fetchone()
        _delete(db, seq)
        discarded += samples
    if discarded:
        db.execute("UPDATE set_aside_totals SET discarded = discarded + ? WHERE reason = ?", (discarded, reason))
