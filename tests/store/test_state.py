import logging
import sqlite3
from contextlib import closing

import pytest

from monitor.engine.results import Results
from monitor.errors import InputError
from monitor.records import DAY_MS, Alarm, Kind
from monitor.store import inbox, results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import FILE_NAME, connect, owned
from tests.engine.driving import configured
from tests.synthetic import day_ms, during, farm


def config_for(folder, **sections):
    return configured(**{"state_dir": folder, "window": {"minutes": 60}, "baseline": {"min_windows": 300}} | sections)


def feed(config, samples):
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        stored = StoredEngine(db, config)
        inbox.put(db, samples)
        for entry in inbox.entries(db, stored.position):
            stored.take(entry)
        stored.commit()
        return stored


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def scribble(path):
    raw = path.read_bytes()
    path.write_bytes(raw[:8_192] + b"\xa5" * (len(raw) - 8_192))


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda path: path.write_text("not a database, whatever it is called " * 40), "is damaged"),
        (scribble, "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "is damaged"),
        (lambda path: run_sql(path, "UPDATE records SET value = x'00' WHERE key = 'farm'"), "is damaged"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "has format 99"),
        (lambda path: run_sql(path, "PRAGMA application_id = 7"), "another program's"),
    ],
)
def test_a_state_that_is_not_understood_is_reported_and_left_alone(tmp_path, spoil, says):
    samples = farm(days=2, turbines=1, minutes=60)
    feed(config_for(tmp_path), samples)
    spoil(path := tmp_path / FILE_NAME)
    before = path.read_bytes()
    with pytest.raises(InputError, match=says):
        feed(config_for(tmp_path), samples)
    assert path.read_bytes() == before


def test_retention_bounds_the_results_and_spares_the_baseline(tmp_path):
    samples, config = farm(days=40, turbines=1, minutes=60), config_for(tmp_path, storage={"window_days": 10})
    samples.signal("power_kw")[during(samples, 3, 4) | during(samples, 35, 36)] = 0
    feed(config, samples.take(during(samples, 0, 10)))
    with closing(connect(tmp_path)) as db:
        results.mark_delivered(db, [seq for seq, _ in results.undelivered(db, 0, 10)])
        assert results.alarms(db)
    stored = feed(config, samples.take(during(samples, 10, 40)))
    with closing(connect(tmp_path)) as db:
        assert next(results.windows(db))["time"].min() == day_ms(29)
        assert min(point.time for point in results.chart(db)) >= day_ms(29)
        assert min(alarm.time for alarm in results.alarms(db)) > day_ms(35)
        assert inbox.next_entry(db, 0) is None
    assert min(stored.engine.turbines[0].state.baseline.history.days) == day_ms(0) // DAY_MS


def test_a_config_change_is_refused_refitted_or_warned_of(tmp_path, caplog):
    samples = farm(days=24, turbines=1, minutes=60)
    assert feed(config_for(tmp_path), samples.take(during(samples, 0, 18))).counts["fitted"] == 1
    rest = samples.take(during(samples, 18, 20))
    with pytest.raises(InputError, match=r"window\.minutes is 10, but the state"):
        feed(config_for(tmp_path, window={"minutes": 10}), rest)
    with caplog.at_level(logging.WARNING, "monitor"):
        stored = feed(config_for(tmp_path, farm={"rated_power_kw": 2_300}, units={"temperature_c": "K"}), rest)
    assert [record.keys for record in caplog.records] == [["units.temperature_c"], ["rated_power_kw"]]
    assert stored.engine.turbines[0].model.reference.rated_kw == 2_300


def test_a_late_event_of_a_past_alarm_does_not_stay_on_the_topic(tmp_path):
    def stop(name, state, time):
        words = {"farm": "f", "turbine": "T1", "message": "", "fired_by": "standstill"}
        return Alarm(id=name, kind=Kind.STOPPED, state=state, time=time, onset=0, **words)

    standing, past = stop("now", "raised", 900), [stop("then", "raised", 100), stop("then", "cleared", 200)]
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        results.write(db, Results(["T1"], alarms=[standing, *past]))
        outbox = results.undelivered(db, 0, 10)
        assert [alarm for _, alarm in outbox] == [standing, past[0], standing, past[1], standing]
        results.mark_delivered(db, [seq for seq, _ in outbox])
        assert results.latest_delivered(db) == [standing]
