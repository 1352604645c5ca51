import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from monitor.store import state_records as module
from monitor.store.database import connect, owned, transaction
from monitor.store.state_records import StateRecords


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_IN_MEMORY_BYTES", 1_000)
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        yield db


def contents(records):
    found = {f"page/{page}": records.load(f"page/{page}", bytes) for page in range(8)}
    return {key: value for key, value in found.items() if value is not None}


@pytest.mark.parametrize("seed", range(3))
def test_it_is_a_dict_whose_changes_last_only_once_flushed(db, tmp_path, seed):
    rng, records, expected, committed = np.random.default_rng(seed), StateRecords(db, tmp_path), {}, {}
    for action in rng.choice(["set", "delete", "flush", "crash"], 200, p=[0.75, 0.15, 0.06, 0.04]):
        key = f"page/{rng.integers(8)}"
        if action == "set":
            expected[key] = rng.bytes(rng.choice([0, 50, 400]))
            records.save(key, expected[key])
        elif action == "delete":
            records.delete(key)
            expected.pop(key, None)
        elif action == "flush":
            with transaction(db):
                records.flush()
            committed = dict(expected)
        else:
            records, expected = StateRecords(db, tmp_path), dict(committed)
        assert contents(records) == expected
        assert contents(StateRecords(db)) == committed


def test_many_changes_do_not_wait_in_memory_and_leave_no_file(db, tmp_path):
    records, files = StateRecords(db, tmp_path), set(tmp_path.iterdir())
    tracemalloc.start()
    for page in range(100):
        records.save(f"page/{page}", bytes([page]) * 100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000
    assert records.load("page/7", bytes) == b"\x07" * 100_000
    assert not {path for path in set(tmp_path.iterdir()) - files if not path.name.startswith("monitor.db")}
