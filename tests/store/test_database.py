import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from monitor.store import database
from monitor.store.database import connect, owned, set_meta, transaction


def test_two_writers_keep_the_log_short_and_none_can_write_during_a_checkpoint(tmp_path, monkeypatch):
    could_write = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(tmp_path / "monitor.db", timeout=0)) as third:
                try:
                    third.execute("BEGIN IMMEDIATE")
                    could_write.append(True)
                except sqlite3.OperationalError:
                    could_write.append(False)

    def traced(path, open_for_writing=database._open_for_writing):
        db = open_for_writing(path)
        db.set_trace_callback(try_to_write)
        return db

    def write(name):
        sizes = []
        with closing(connect(tmp_path)) as db:
            assert [db.execute(f"PRAGMA {key}").fetchone()[0] for key in ("wal_autocheckpoint", "fullfsync")] == [0, 1]
            for number in range(60):
                with transaction(db):
                    set_meta(db, f"test {name} {number}", "x" * 250_000)
                sizes.append((tmp_path / "monitor.db-wal").stat().st_size)
        return max(sizes)

    monkeypatch.setattr(database, "_open_for_writing", traced)
    with owned(tmp_path), closing(connect(tmp_path)) as db, ThreadPoolExecutor(2) as pool:
        assert max(pool.map(write, "ab")) < 15e6  # of 30 MB written
        assert db.execute("SELECT count(*) FROM meta WHERE key LIKE 'test %'").fetchone() == (120,)
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert set(could_write) == {False}
