"""Stored windows and chart points that a wrong clock has placed in the future. Published alarms stay as they are."""

from monitor.engine.clock_recovery import as_samples
from monitor.store import results, set_aside
from monitor.store.database import Connection


def count_windows(db: Connection, after: int) -> int:
    """Of the turbine that has most."""
    query = "SELECT count(*) AS found FROM windows WHERE time > ? GROUP BY turbine ORDER BY found DESC"
    row = db.execute(query, (after,)).fetchone()
    return row[0] if row else 0


def last_windows(db: Connection, latest: int) -> dict[int, int]:
    """By turbine number, the start of its last window that starts no later than `latest`."""
    query = "SELECT time FROM windows WHERE time <= ? AND turbine = ? ORDER BY time DESC LIMIT 1"
    rows = {index: db.execute(query, (latest, index)).fetchone() for index in range(len(results.names(db)))}
    return {index: row[0] for index, row in rows.items() if row}


def withdraw(db: Connection, turbines: list[int], after: int, now: int) -> None:
    """Set aside these turbines' windows that start after `after`, and delete their chart points after `now`."""
    names = results.names(db)
    for index in turbines:
        for windows in list(results.windows(db, turbine=index, since=after + 1)):
            set_aside.put(db, as_samples(windows, names), set_aside.WITHDRAWN)
        db.execute("DELETE FROM windows WHERE time > ? AND turbine = ?", (after, index))
        db.execute("DELETE FROM chart WHERE turbine = ? AND time > ?", (names[index], now))
