"""Questions about many stored windows at once, which SQLite answers faster than reading them whole."""

from collections.abc import Sequence

import numpy as np

from monitor.records import DAY_MS, Flag, Windows, component_of
from monitor.store.database import Connection
from monitor.store.schema import window_columns

_WHOLE_NUMBERS = ("time", "turbine", "flag")


def extent(db: Connection) -> tuple[int, int] | None:
    """The start of the first window and of the last."""
    first, last = db.execute("SELECT (SELECT min(time) FROM windows), (SELECT max(time) FROM windows)").fetchone()
    return None if first is None else (first, last)


def columns(db: Connection, names: Sequence[str], since: int, until: int) -> Windows:
    """Only these columns of every turbine's windows. A watched temperature that has never come is NaN."""
    stored = window_columns(db)
    names = [f"NULL AS {name}" if component_of(name) and name not in stored else name for name in names]
    return _table(db, f"SELECT {', '.join(names)} FROM windows WHERE time >= ? AND time < ?", (since, until))


def daily_sums(db: Connection, since: int, until: int) -> Windows:
    """For each UTC day and turbine: power and expected power, summed over the `ok` windows that have both."""
    query = f"""
        SELECT time / {DAY_MS} * {DAY_MS} AS time, turbine,
               sum(power_kw) AS power_kw, sum(expected_power_kw) AS expected_power_kw
        FROM windows WHERE time >= ? AND time < ? AND flag = {int(Flag.OK)} AND expected_power_kw IS NOT NULL
        GROUP BY 1, 2"""
    return _table(db, query, (since, until))


def _table(db: Connection, query: str, values: tuple[int, ...]) -> Windows:
    cursor = db.execute(query, values)
    names = [column[0] for column in cursor.description]
    batches = []
    while rows := cursor.fetchmany(20_000):
        batch = Windows(dict(zip(names, np.array(rows, dtype=float).T, strict=True)))
        whole = {name: batch[name].astype(np.int64) for name in _WHOLE_NUMBERS if name in names}
        batches.append(batch.with_columns(whole))
    return Windows.concat(batches)
