"""The stored format. `PRAGMA user_version` is the number of migrations that a file has had."""

import sqlite3
from collections.abc import Iterable

from monitor.records import WINDOW_RESULTS
from monitor.store.migrations import to_1, to_2

# "TMON", so that another program's database is not taken for ours.
APPLICATION_ID = 0x544D4F4E
MIGRATIONS = (to_1.migrate, to_2.migrate)
VERSION = len(MIGRATIONS)
# What a file of the present format may lack. Nothing else depends on these, so they need no migration.
_ADDITIONS = (
    """CREATE TABLE IF NOT EXISTS set_aside (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, reason TEXT NOT NULL, received INTEGER NOT NULL,
        samples INTEGER NOT NULL, body BLOB NOT NULL)""",
    "CREATE INDEX IF NOT EXISTS set_aside_by_reason ON set_aside (reason, seq)",
    """CREATE TABLE IF NOT EXISTS set_aside_totals (
        reason TEXT PRIMARY KEY, samples INTEGER NOT NULL, size_bytes INTEGER NOT NULL, discarded INTEGER NOT NULL)""",
    """CREATE TABLE IF NOT EXISTS actions (
        seq INTEGER PRIMARY KEY, at INTEGER NOT NULL, action TEXT NOT NULL, subject TEXT NOT NULL,
        alarm_id TEXT NOT NULL, note TEXT NOT NULL, given_by TEXT NOT NULL, refusal TEXT NOT NULL)""",
)


def bring_up_to_date(db: sqlite3.Connection, version: int) -> None:
    """Migrate from format `version`, inside the caller's transaction. A new signal gets its column here too."""
    for migrate in MIGRATIONS[version:]:
        migrate(db)
    if version < VERSION:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {VERSION}")
    for statement in _ADDITIONS:
        db.execute(statement)
    if not db.execute("SELECT 1 FROM pragma_table_info('chart') WHERE name = 'verdict'").fetchone():
        db.execute("ALTER TABLE chart ADD COLUMN verdict TEXT NOT NULL DEFAULT ''")
    if not db.execute("SELECT 1 FROM pragma_table_info('alarms') WHERE name = 'role'").fetchone():
        db.execute("ALTER TABLE alarms ADD COLUMN role TEXT NOT NULL DEFAULT ''")
        db.execute("ALTER TABLE alarms ADD COLUMN inbox_position INTEGER")
        db.execute("CREATE INDEX early_alarms ON alarms (seq) WHERE role = 'early'")
    add_window_columns(db, WINDOW_RESULTS)


def add_window_columns(db: sqlite3.Connection, names: Iterable[str]) -> None:
    """Those that the table lacks. The windows that it has are not rewritten, and read as NULL there."""
    present = window_columns(db)
    for name in names:
        if name not in present:
            db.execute(f"ALTER TABLE windows ADD COLUMN {name} REAL")


def window_columns(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM pragma_table_info('windows')")]
