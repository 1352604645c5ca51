"""Windows, chart points and alarms. An alarm that is not yet `delivered` is the outbox."""

from collections.abc import Iterator
from dataclasses import asdict, fields
from enum import StrEnum

import msgspec
import numpy as np

from monitor.engine.results import Results
from monitor.records import DAY_MS, LATEST_MS, WINDOW_RESULTS, Alarm, ChartPoint, Cost, Windows
from monitor.store.database import Connection
from monitor.store.schema import add_window_columns, window_columns

_WINDOW = ("time", "turbine", *WINDOW_RESULTS)
_WHOLE_NUMBERS = ("time", "turbine", "flag")
_CHART = tuple(field.name for field in fields(ChartPoint))


class Role(StrEnum):
    """What a row of the alarms is for; see `early_alarms.py`. The values are stored."""

    RESULT = ""  # the engine's, to be published
    REPEAT = "repeat"  # the engine's, and already published early
    EARLY = "early"  # published during a fit; the engine has not got there yet
    SETTLED = "settled"  # an early one that the engine has passed, or the event that takes it back


_IS_RESULT = f"role IN ('{Role.RESULT}', '{Role.REPEAT}')"
_IS_PUBLISHED = f"role != '{Role.REPEAT}'"


def write(db: Connection, results: Results) -> None:
    db.executemany("INSERT OR IGNORE INTO turbines VALUES (?, ?)", enumerate(results.names))
    if watched := results.windows.watched:
        add_window_columns(db, watched)
    # SQLite stores NaN as NULL.
    if columns := tuple(name for name in (*_WINDOW, *watched) if name in results.windows.columns):
        rows = zip(*(results.windows[name].tolist() for name in columns), strict=True)
        db.executemany(_insert("windows", columns), rows)
    db.executemany(_insert("chart", _CHART), ([getattr(point, name) for name in _CHART] for point in results.chart))
    for alarm in results.alarms:
        write_alarm(db, alarm)


def write_alarm(db: Connection, alarm: Alarm, role: Role = Role.RESULT, inbox_position: int | None = None) -> None:
    """It joins the outbox, unless it is a repeat."""
    row = (alarm.time, alarm.turbine, _event(alarm), role is Role.REPEAT, role.value, inbox_position)
    db.execute(_insert("alarms", ("time", "turbine", "event", "delivered", "role", "inbox_position")), row)


def rename(db: Connection, old: str, new: str) -> None:
    """All that was stored under one name goes to the other. If that is a turbine already, its own windows win."""
    numbers = dict(db.execute("SELECT name, id FROM turbines WHERE name IN (?, ?)", (old, new)))
    if new not in numbers:
        db.execute("UPDATE turbines SET name = ? WHERE name = ?", (new, old))
    elif old in numbers:
        db.execute("UPDATE OR IGNORE windows SET turbine = ? WHERE turbine = ?", (numbers[new], numbers[old]))
    db.execute("UPDATE OR IGNORE chart SET turbine = ? WHERE turbine = ?", (new, old))
    db.execute(
        "UPDATE alarms SET turbine = ?1, event = json_set(event, '$.turbine', ?1) WHERE turbine = ?2", (new, old)
    )


def forget(db: Connection, now: int, days: int) -> None:
    """Retention, in event time. The baselines keep their own copy of what they need."""
    before = now - days * DAY_MS
    db.execute("DELETE FROM windows WHERE time < ?", (before,))
    db.execute("DELETE FROM chart WHERE time < ?", (before,))
    # An alarm goes only with its clearing, so the history never shows half of one.
    cleared = "delivered AND json_extract(event, '$.state') = 'cleared'"
    last_of_each = "SELECT max(seq) FROM alarms GROUP BY json_extract(event, '$.id')"
    ended = f"SELECT json_extract(event, '$.id') FROM alarms WHERE time < ? AND {cleared} AND seq IN ({last_of_each})"
    db.execute(f"DELETE FROM alarms WHERE json_extract(event, '$.id') IN ({ended})", (before,))


def names(db: Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM turbines ORDER BY id")]


def windows(db: Connection, *, turbine: int | None = None, since: int = 0, until: int = LATEST_MS) -> Iterator[Windows]:
    """In time order, in batches."""
    columns = window_columns(db)
    query = f"SELECT {', '.join(columns)} FROM windows WHERE time >= ?1 AND time < ?2 AND (?3 IS NULL OR turbine = ?3)"
    cursor = db.execute(query + " ORDER BY time, turbine", (since, until, turbine))
    while rows := cursor.fetchmany(20_000):
        batch = Windows(dict(zip(columns, np.array(rows, dtype=float).T, strict=True)))
        yield batch.with_columns({name: batch[name].astype(np.int64) for name in _WHOLE_NUMBERS})


def chart(db: Connection, *, turbine: str | None = None, since: int = 0) -> list[ChartPoint]:
    where, values = ("turbine = ? AND time >= ?", (turbine, since)) if turbine else ("time >= ?", (since,))
    rows = db.execute(f"SELECT {', '.join(_CHART)} FROM chart WHERE {where} ORDER BY time, turbine", values)
    return [ChartPoint(**dict(zip(_CHART, row, strict=True))) for row in rows]


def alarms(db: Connection, *, turbine: str | None = None, early_too: bool = False) -> list[Alarm]:
    """The engine's events. With `early_too`, also those from during a fit that it has not reached or has withdrawn."""
    where, values = ("WHERE turbine = ?", (turbine,)) if turbine else ("", ())
    query = f"SELECT {_IS_RESULT}, role, event FROM alarms {where} ORDER BY seq"
    rows = [(is_result, role, _alarm(event)) for is_result, role, event in db.execute(query, values)]
    found = {alarm.id for is_result, _, alarm in rows if is_result}
    return [
        alarm
        for is_result, role, alarm in rows
        if is_result or (early_too and (role == Role.EARLY or alarm.id not in found))
    ]


def early_rows(db: Connection) -> list[tuple[int, int, Alarm]]:
    """Each early event that is not settled, with its row, and the row of the inbox by which it was found."""
    rows = db.execute(f"SELECT seq, inbox_position, event FROM alarms WHERE role = '{Role.EARLY}' ORDER BY seq")
    return [(seq, position, _alarm(event)) for seq, position, event in rows]


def mark_settled(db: Connection, seqs: list[int]) -> None:
    db.executemany(f"UPDATE alarms SET role = '{Role.SETTLED}' WHERE seq = ?", [(seq,) for seq in seqs])


def undelivered(db: Connection, after: int, most: int) -> list[tuple[int, Alarm]]:
    """A late event of a past alarm is followed by the present alarm's again, as a topic retains its last."""
    query = "SELECT seq, event FROM alarms WHERE NOT delivered AND seq > ? ORDER BY seq LIMIT ?"
    outbox = []
    for seq, event in db.execute(query, (after, most)).fetchall():
        alarm = _alarm(event)
        outbox.append((seq, alarm))
        of_its_kind = f"turbine = ? AND seq <= ? AND json_extract(event, '$.kind') = ? AND {_IS_PUBLISHED}"
        values = (alarm.turbine, seq, alarm.kind)
        is_past = db.execute(f"SELECT 1 FROM alarms WHERE {of_its_kind} AND time > ?", (*values, alarm.time)).fetchone()
        if is_past or alarm.revision:
            [present] = _present(db, of_its_kind, values)
            outbox += [(seq, present)] * (present != alarm)
    return outbox


def undelivered_count(db: Connection) -> int:
    return int(db.execute("SELECT count(*) FROM alarms WHERE NOT delivered").fetchone()[0])


def latest_delivered(db: Connection) -> list[Alarm]:
    """What the broker should be retaining."""
    return _present(db, f"delivered AND {_IS_PUBLISHED}")


def mark_delivered(db: Connection, seqs: list[int]) -> None:
    db.executemany("UPDATE alarms SET delivered = 1 WHERE seq = ?", [(seq,) for seq in seqs])


def _present(db: Connection, where: str, values: tuple[object, ...] = ()) -> list[Alarm]:
    """For each turbine and kind, the last event of the alarm that stands, or else of the one that ended last."""
    last_of_each = f"SELECT max(seq) FROM alarms WHERE {where} GROUP BY json_extract(event, '$.id')"
    order = "json_extract(event, '$.state') = 'raised', time, seq"
    events = db.execute(f"SELECT event FROM alarms WHERE seq IN ({last_of_each}) ORDER BY {order}", values)
    return list({(alarm.turbine, alarm.kind): alarm for alarm in (_alarm(event) for (event,) in events)}.values())


def _event(alarm: Alarm) -> str:
    """Flat JSON under the released names of an event's fields."""
    event = asdict(alarm)
    cost = event.pop("cost")
    return msgspec.json.encode(event | cost).decode()


def _alarm(event: str) -> Alarm:
    flat = msgspec.json.decode(event)
    cost = {field.name: flat.pop(field.name, None) for field in fields(Cost)}
    return msgspec.convert(flat | {"cost": cost}, Alarm)


def _insert(table: str, columns: tuple[str, ...]) -> str:
    return f"INSERT OR REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
