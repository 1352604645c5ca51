"""Format 1 becomes the present one whole or not at all, and only at its owner's hands."""

import gzip
import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from monitor.engine.commands import Command
from monitor.errors import InputError
from monitor.replay import export
from monitor.store import inbox, results, schema
from monitor.store.checkpoint import StoredEngine
from monitor.store.commands import carry_out
from monitor.store.database import FILE_NAME, back_up, connect, owned
from monitor.store.schema import VERSION
from tests.store.test_formats import FORMATS, scenario, take_inbox
from tests.synthetic import day_ms

# Dies as the daemon would in a power cut, at the n-th statement that it sends to SQLite. With 0, it counts them.
KILLED = """
import os, signal, sqlite3, sys
from pathlib import Path
from monitor.store.database import owned

connect, seen = sqlite3.connect, []

def note(statement):
    seen.append(statement)
    if len(seen) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)

def traced(*arguments, **options):
    db = connect(*arguments, **options)
    db.execute("PRAGMA cache_size = 1")  # so that the unfinished transaction reaches the disk
    db.set_trace_callback(note)
    return db

sqlite3.connect = traced
with owned(Path(sys.argv[1])):
    print(__import__("json").dumps([statement[:40] for statement in seen]))
"""


def released_state(folder):
    folder.mkdir(exist_ok=True)
    (folder / FILE_NAME).write_bytes(gzip.decompress((FORMATS / "1.db.gz").read_bytes()))
    return folder


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0], list(db.iterdump())


def test_a_backup_is_made_first_and_a_kill_at_any_stage_loses_nothing(tmp_path):
    def migrate(folder, kill_at):
        return subprocess.run([sys.executable, "-c", KILLED, folder, str(kill_at)], capture_output=True, text=True)

    before = contents(released_state(tmp_path / "whole") / FILE_NAME)
    statements = json.loads(migrate(tmp_path / "whole", 0).stdout)
    after = contents(tmp_path / "whole" / FILE_NAME)
    assert (before[0], after[0]) == (1, VERSION)
    assert contents(tmp_path / "whole" / "monitor.format-1.db") == before

    folder = released_state(tmp_path / "killed")
    for stage in ("PRAGMA journal_mode = DELETE", "INSERT INTO records", "UPDATE inbox", "COMMIT"):
        last = max(number for number, statement in enumerate(statements, 1) if statement.startswith(stage))
        assert migrate(folder, last).returncode == -signal.SIGKILL
        assert contents(folder / FILE_NAME) == before, stage
    with owned(folder):
        assert contents(folder / FILE_NAME) == after
    assert contents(folder / "monitor.format-1.db") == before


def test_a_record_that_cannot_be_migrated_leaves_the_file_as_it_was(tmp_path):
    with closing(sqlite3.connect(released_state(tmp_path) / FILE_NAME, isolation_level=None)) as db:
        db.execute("UPDATE inbox SET body = x'80'")
    before = contents(tmp_path / FILE_NAME)
    with pytest.raises(InputError, match="is damaged"), owned(tmp_path):
        pass
    assert contents(tmp_path / FILE_NAME) == before


def test_reading_and_backing_up_an_old_format_change_nothing(tmp_path):
    config, _ = scenario(released_state(tmp_path))
    before = contents(tmp_path / FILE_NAME)
    export(config, tmp_path / "before")
    back_up(tmp_path, tmp_path / "copy.db")
    assert contents(tmp_path / FILE_NAME) == contents(tmp_path / "copy.db") == before
    with owned(tmp_path):
        export(config, tmp_path / "after")
    for name in ("windows.csv", "chart.csv", "alarms.jsonl"):
        assert (tmp_path / "before" / name).read_text() == (tmp_path / "after" / name).read_text() != ""


def test_a_command_does_not_wait_for_a_daemon_of_the_old_format(tmp_path):
    config, _ = scenario(released_state(tmp_path))
    with closing(sqlite3.connect(tmp_path / "monitor.lock", isolation_level=None)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="Restart the daemon with this release"):
            carry_out(Command("reset", ["T1"]), config)


def test_the_history_the_model_and_the_books_come_through(tmp_path):
    config, samples = scenario(released_state(tmp_path))
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        (turbine,) = StoredEngine(db, config).engine.turbines
        history = turbine.history()
        unread = inbox.next_entry(db, 0).content
    sent = samples.take(np.isin(samples.time, history["time"]))
    assert len(history) == len(sent) == turbine.state.baseline.windows > 500
    for name in ("wind_speed_ms", "power_kw", "temperature_c", "wind_direction_deg"):
        np.testing.assert_allclose(history[name], sent.signal(name), rtol=1e-6, atol=1e-3)
    # The samples are made again here, and another processor rounds their last digit differently.
    np.testing.assert_allclose(unread.values, samples.take(np.isin(samples.time, unread.time)).values, rtol=1e-12)
    assert unread.time[0] == day_ms(31)
    assert turbine.state.lost.kwh["underperformance"] > 10_000


def test_a_new_signal_gets_its_column_without_a_migration(tmp_path, monkeypatch):
    config, _ = scenario(released_state(tmp_path))
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        take_inbox(db, config)
    monkeypatch.setattr(schema, "WINDOW_RESULTS", (*schema.WINDOW_RESULTS, "oil_c"))
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        assert np.isnan(next(results.windows(db)).columns["oil_c"]).all()
    assert contents(tmp_path / FILE_NAME)[0] == VERSION
