"""Sums over the stored windows and alarms, made inside SQLite so that a large farm's page stays quick."""

from typing import NamedTuple

from monitor.records import Flag
from monitor.store.database import Connection


class FlagSums(NamedTuple):
    """One turbine's windows of one flag. The sums of power are over those that have an expected power."""

    turbine: int
    flag: int
    windows: int
    with_expected: int
    expected_kw: float
    shortfall_kw: float


class Stood(NamedTuple):
    """An alarm that has been cleared."""

    turbine: str
    onset: int
    end: int


def flag_sums(db: Connection, since: int, until: int) -> list[FlagSums]:
    """Of the windows that start from `since` up to `until`."""
    # One key sorts faster than two.
    query = """
        SELECT turbine * ?1 + flag AS key, count(*), count(expected_power_kw),
            total(expected_power_kw), total(expected_power_kw - max(power_kw, 0))
        FROM windows WHERE time >= ?2 AND time < ?3 GROUP BY key"""
    return [FlagSums(*divmod(key, len(Flag)), *sums) for key, *sums in db.execute(query, (len(Flag), since, until))]


def cleared_since(db: Connection, since: int) -> list[Stood]:
    """The alarms that ended at `since` or later, but for those that were dismissed as false."""
    query = """
        SELECT turbine, json_extract(event, '$.onset'), time FROM alarms
        WHERE seq IN (SELECT max(seq) FROM alarms WHERE time >= ? GROUP BY json_extract(event, '$.id'))
            AND json_extract(event, '$.state') = 'cleared' AND json_extract(event, '$.closed_by') IS NOT 'dismiss'"""
    return [Stood(*row) for row in db.execute(query, (since,))]


def turbine_of_alarm(db: Connection, alarm_id: str) -> str | None:
    """None if no stored alarm has this id."""
    query = "SELECT turbine FROM alarms WHERE json_extract(event, '$.id') = ? ORDER BY seq DESC LIMIT 1"
    row = db.execute(query, (alarm_id,)).fetchone()
    return str(row[0]) if row else None


def stored_period(db: Connection) -> tuple[int, int] | None:
    """The starts of the first and the last stored window."""
    first, last = db.execute("SELECT (SELECT min(time) FROM windows), (SELECT max(time) FROM windows)").fetchone()
    return None if first is None else (first, last)


def turbine_names(db: Connection) -> dict[int, str]:
    """By the numbers that windows are stored under."""
    return dict(db.execute("SELECT id, name FROM turbines"))
