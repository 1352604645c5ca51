from contextlib import closing
from dataclasses import replace

import pytest

from monitor.daemon.stand_in import StandIn
from monitor.records import DAY_MS, Alarm, Kind
from monitor.store import early_alarms, inbox, results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from tests.engine.driving import configured
from tests.synthetic import during, farm


@pytest.fixture
def db(tmp_path):
    with owned(tmp_path), closing(connect(tmp_path)) as connection:
        yield connection


def stop(alarm_id, state, time):
    return Alarm(
        id=alarm_id, farm="f", turbine="T1", kind=Kind.STOPPED, state=state, time=time, message="", onset=0, fired_by=""
    )


def published(db):
    outbox = results.undelivered(db, 0, 100)
    results.mark_delivered(db, [seq for seq, _ in outbox])
    return [(alarm.id, alarm.state) for _, alarm in outbox]


def test_the_retained_event_stays_the_latest_while_the_engine_catches_up(db):
    raised, cleared = stop("a", "raised", 1), stop("a", "cleared", 2)
    early_alarms.add(db, [raised], 10)
    early_alarms.add(db, [raised, cleared], 20)
    assert published(db) == [("a", "raised"), ("a", "cleared")]
    early_alarms.settle(db, [replace(raised, message="with the new model's cost")], 15)
    assert (published(db), results.latest_delivered(db), early_alarms.awaiting(db)) == ([], [cleared], [cleared])


def test_an_alarm_that_was_cleared_too_early_stands_again(db):
    early_alarms.settle(db, [raised := stop("a", "raised", 1)], 5)
    early_alarms.add(db, [stop("a", "cleared", 2)], 10)
    published(db)
    early_alarms.settle(db, [], 10)
    assert published(db) == [("a", "raised")]
    assert results.latest_delivered(db) == results.alarms(db, early_too=True) == [raised]


def test_an_alarm_that_the_engine_finds_at_another_time_takes_the_early_ones_place(db):
    early_alarms.add(db, [stop("early", "raised", 1)], 10)
    early_alarms.settle(db, [true := stop("true", "raised", 2)], 10)
    assert published(db) == [("early", "raised"), ("early", "cleared"), ("true", "raised")]
    assert results.latest_delivered(db) == results.alarms(db) == [true]


def test_a_lull_is_void_if_samples_came_just_before_it(db, tmp_path):
    samples, stored = farm(days=1, turbines=1), StoredEngine(db, configured(state_dir=tmp_path))
    stored.engine.process(samples.take(slice(10)))
    overtaken = inbox.Lull(stored.engine.farm.clock.now, DAY_MS)
    stored.engine.process(samples.take(slice(10, 20)))
    inbox.put(db, overtaken)
    inbox.put(db, inbox.Lull(stored.engine.farm.clock.now, DAY_MS))
    assert [len(stored.take(entry).alarms) for entry in inbox.entries(db, 0)] == [0, 1]


def test_a_stand_in_never_fits_and_leaves_a_backlog_to_the_engine(db, tmp_path):
    samples = farm(days=4, turbines=1)
    stand_in = StandIn(db, configured(state_dir=tmp_path, baseline={"min_windows": 100}), {})
    stand_in.take(inbox.Entry(1, 0, samples.take(during(samples, 0, 1))))
    assert not stand_in.is_in_a_backlog
    stand_in.take(inbox.Entry(2, 0, samples.take(during(samples, 1, 4))))
    [turbine] = stand_in.engine.turbines
    assert stand_in.is_in_a_backlog
    assert turbine.state.baseline.windows > 100
    assert (turbine.model, turbine.state.baseline.problem) == (None, "")


def test_a_stand_in_with_the_engines_models_finds_the_same_stop_past_midnight(db, tmp_path):
    config = configured(state_dir=tmp_path, baseline={"min_windows": 200}, watch={"bearing": "Bearing"})
    samples = farm(days=5.5, turbines=2)
    samples = samples.with_signals(**{config.watched[0]: 40 + samples.signal("power_kw") / 100})
    samples.signal("wind_speed_ms")[during(samples, 4.9, 5.5)] += 4
    samples.signal("power_kw")[during(samples, 4.9, 5.5, "T1")] = -3
    stored = StoredEngine(db, config)
    stored.engine.process(samples.take(during(samples, 0, 4.5)))
    stored.commit()
    models = {turbine.index: turbine.model for turbine in stored.engine.turbines}
    rest = inbox.Entry(1, 0, samples.take(during(samples, 4.5, 5.5)))
    [early] = StandIn(db, config, models).take(rest)
    assert early.cost.lost_kwh > 0
    assert [early] == [alarm for alarm in stored.take(rest).alarms if alarm.kind == Kind.STOPPED]
