import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from monitor.store import shelf as module
from monitor.store.database import connect, owned, transaction
from monitor.store.shelf import StoredShelf


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_IN_MEMORY_BYTES", 1_000)
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        yield db


@pytest.mark.parametrize("seed", range(3))
def test_it_is_a_dict_whose_changes_last_only_once_flushed(db, tmp_path, seed):
    rng, shelf, expected, committed = np.random.default_rng(seed), StoredShelf(db, tmp_path), {}, {}
    for action in rng.choice(["set", "delete", "flush", "crash"], 200, p=[0.75, 0.15, 0.06, 0.04]):
        key = f"page/{rng.integers(8)}"
        if action == "set":
            shelf[key] = expected[key] = rng.bytes(rng.choice([0, 50, 400]))
        elif action == "delete":
            assert shelf.pop(key, None) == expected.pop(key, None)
        elif action == "flush":
            with transaction(db):
                shelf.flush()
            committed = dict(expected)
        else:
            shelf, expected = StoredShelf(db, tmp_path), dict(committed)
        assert dict(shelf) == expected
        assert dict(StoredShelf(db)) == committed


def test_many_changes_do_not_wait_in_memory_and_leave_no_file(db, tmp_path):
    shelf, files = StoredShelf(db, tmp_path), set(tmp_path.iterdir())
    tracemalloc.start()
    for page in range(100):
        shelf[f"page/{page}"] = bytes([page]) * 100_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000
    assert shelf["page/7"] == b"\x07" * 100_000
    assert not {path for path in set(tmp_path.iterdir()) - files if not path.name.startswith("monitor.db")}
