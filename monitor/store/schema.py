"""The stored format. `PRAGMA user_version` is the number of migrations that a file has had."""

import sqlite3

from monitor.records import WINDOW_RESULTS
from monitor.store.migrations import to_1, to_2

# "TMON", so that another program's database is not taken for ours.
APPLICATION_ID = 0x544D4F4E
MIGRATIONS = (to_1.migrate, to_2.migrate)
VERSION = len(MIGRATIONS)


def bring_up_to_date(db: sqlite3.Connection, version: int) -> None:
    """Migrate from format `version`, inside the caller's transaction. A new signal gets its column here too."""
    for migrate in MIGRATIONS[version:]:
        migrate(db)
    if version < VERSION:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {VERSION}")
    for name in WINDOW_RESULTS:
        if name not in window_columns(db):
            db.execute(f"ALTER TABLE windows ADD COLUMN {name} REAL")


def window_columns(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM pragma_table_info('windows')")]
