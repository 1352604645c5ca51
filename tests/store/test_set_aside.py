from contextlib import closing

import numpy as np
import pytest

from monitor.config import Config
from monitor.inputs.files import read_samples
from monitor.outputs.set_aside import write_csv
from monitor.records import LATEST_MS, SIGNALS, Samples
from monitor.store import inbox, set_aside
from monitor.store.database import connect, owned
from tests.synthetic import START_MS, series


@pytest.fixture
def db(tmp_path):
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        yield db


def samples(*times):
    return Samples.from_rows(["T1"] * len(times), times, np.ones((len(times), len(SIGNALS))))


def held(db):
    return [(batch.reason, batch.samples.time.tolist()) for batch in set_aside.batches(db)]


def test_the_oldest_of_a_reason_make_room_and_are_counted(db, monkeypatch):
    set_aside.put(db, samples(1, 2), "too_old")
    monkeypatch.setattr(set_aside, "MOST_BYTES", 2 * set_aside.totals(db)["too_old"].size_bytes)
    for start in (3, 5, 7):
        set_aside.put(db, samples(start, start + 1), "ahead")
    assert held(db) == [("too_old", [1, 2]), ("ahead", [5, 6]), ("ahead", [7, 8])]
    totals = set_aside.totals(db)["ahead"]
    assert (totals.samples, totals.discarded) == (4, 2)


def test_what_is_not_taken_in_keeps_its_place(db):
    for start in (1, 3, 5):
        set_aside.put(db, samples(start, start + 1), "ahead")
    for batch in set_aside.batches(db):
        set_aside.take_in(db, batch, batch.samples.time <= 3)
    assert inbox.next_entry(db, 0).content.time.tolist() == [1, 2, 3]
    assert held(db) == [("ahead", [4]), ("ahead", [5, 6])]
    assert set_aside.totals(db)["ahead"].samples == 3


def test_a_file_without_the_tables_reads_as_empty(db):
    db.executescript("DROP TABLE set_aside; DROP TABLE set_aside_totals")
    assert held(db) == []
    assert set_aside.totals(db)["ahead"].samples == 0


def test_watched_temperatures_survive_an_export_and_being_taken_in(db, tmp_path):
    config = Config(watch={"oil": "Gost"}, units={"oil": "K"})
    sent = series([START_MS, START_MS + 1], wind_speed_ms=8, power_kw=900, component_oil_c=[50, 51])
    set_aside.put(db, sent, "ahead")
    write_csv(db, set_aside.Selection((), 0, LATEST_MS, 0), tmp_path / "aside.csv", config)
    assert read_samples([tmp_path / "aside.csv"], config).signal("component_oil_c") == pytest.approx([50, 51])
    for batch in set_aside.batches(db):
        set_aside.take_in(db, batch, batch.samples.time > START_MS, shift_ms=-5)
    assert inbox.next_entry(db, 0).content.signal("component_oil_c").tolist() == [51]
