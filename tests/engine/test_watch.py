"""Every injected way of being blind shows, and a standing alarm has one cost."""

import numpy as np
import pytest

from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.status import status_of
from monitor.outputs.board import Board
from monitor.outputs.metrics import Metrics
from monitor.records import DAY_MS, Status
from tests.engine.driving import BytesStore, configured
from tests.synthetic import day_ms, during, farm


def continued(trained, samples, *commands, config=None):
    engine = Engine(config or trained.config, BytesStore(trained.store))
    for command in commands:
        engine.execute(command)
    engine.process(samples)
    return {turbine.name: status_of(turbine) for turbine in engine.turbines}


def scraped(config, statuses):
    lines = Metrics(Board(config, turbines=tuple(statuses.values()))).text().decode().splitlines()
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in lines if not line.startswith("#")}


def test_an_exclusion_with_the_wrong_year_says_until_when_in_local_time(trained, tmp_path):
    in_paris = trained.config.farm.model_copy(update={"timezone": "Europe/Paris"})
    config = trained.config.model_copy(update={"farm": in_paris, "state_dir": tmp_path})
    wrong_year = Command("exclude", ["T2"], day_ms(61), day_ms(366 + 62), "blade repair")
    statuses = continued(trained, trained.until(64), wrong_year, config=config)
    health = statuses["T2"].public()
    assert (health["state"], health["watched"], health["watch_reason"]) == ("unwatched", False, "excluded")
    assert health["unwatched_until"] == "2021-03-04T00:00:00Z"
    assert health["watch_text"].startswith("Not watched until 2021-03-04 01:00 CET")
    assert statuses["T1"].public()["state"] == "ok"
    metrics = scraped(config, statuses)
    assert [metrics[f'turbine_watched{{farm="farm",turbine="{name}"}}'] for name in statuses] == [1, 0, 1]
    assert metrics['turbine_unwatched{farm="farm",turbine="T2",reason="excluded"}'] == 1


@pytest.mark.parametrize(
    ("signal", "value", "reason", "words"),
    [
        ("wind_speed_ms", np.nan, "no_data", "no wind speed since"),
        ("wind_speed_ms", 7.5, "no_usable_windows", "frozen"),
        ("power_kw", -9999, "no_usable_windows", "impossible"),
        ("status", Status.MAINTENANCE, "maintenance", "status"),
        ("status", Status.CURTAILED, "no_usable_windows", "curtailed"),
    ],
)
def test_a_signal_that_blinds_it_is_named_for_as_long_as_it_does(trained, signal, value, reason, words):
    samples = trained.until(72)
    samples.signal(signal)[during(samples, 62, 70, "T2")] = value
    watch = continued(trained, samples.take(during(samples, 61, 70)))["T2"].watch
    assert (watch.watched, watch.reason) == (False, reason)
    assert words in watch.text
    assert continued(trained, samples)["T2"].watch.watched


def test_an_acknowledged_alarm_shows_in_its_metric(trained, tmp_path):
    samples = trained.until(64)
    samples.signal("power_kw")[during(samples, 62, 64, "T2")] = 0
    engine = Engine(trained.config, BytesStore(trained.store))
    [alarm] = engine.process(samples).alarms
    series = 'turbine_alarm_acknowledged{farm="farm",turbine="T2",kind="stopped"}'
    config = configured(state_dir=tmp_path)
    assert scraped(config, {"T2": status_of(engine.turbine("T2"))})[series] == 0
    engine.execute(Command("ack", ["T2"], alarm=alarm))
    assert scraped(config, {"T2": status_of(engine.turbine("T2"))})[series] == 1


def test_the_end_of_learning_is_foreseen_to_a_day():
    samples, engine = farm(days=12, turbines=1), Engine(configured(turbines={"T9": {}}))
    engine.process(samples.take(during(samples, 0, 4.5)))
    watch = status_of(engine.turbine("T1")).watch
    assert (watch.reason, status_of(engine.turbine("T9")).watch.reason) == ("learning", "never_seen")
    engine.process(samples.take(during(samples, 4.5, 12)))
    assert abs(watch.until - engine.turbine("T1").state.baseline.fitted_day * DAY_MS) <= DAY_MS
    assert status_of(engine.turbine("T1")).watch.watched


def test_a_failed_first_fit_says_when_it_is_tried_again():
    engine = Engine(configured(), mapper=lambda _, jobs: ("LinAlgError: singular" for _ in jobs))
    engine.process(farm(days=10, turbines=1))
    watch = status_of(engine.turbine("T1")).watch
    assert (watch.reason, "singular" in watch.text, watch.until > day_ms(10)) == ("fit_failed", True, True)


@pytest.mark.parametrize(("kind", "share_left"), [("stopped", 0), ("underperformance", 0.8)])
def test_a_standing_alarm_has_one_current_cost(trained, tmp_path, kind, share_left):
    samples = trained.until(85)
    rows = during(samples, 62, 85, "T2")
    injected_kwh = (1 - share_left) * samples.signal("power_kw")[rows].sum()
    samples.signal("power_kw")[rows] *= share_left
    statuses = continued(trained, samples)
    [alarm] = statuses["T2"].alarms
    now = statuses["T2"].cost_now(alarm)
    assert alarm.kind == kind
    assert alarm.cost.lost_kwh < now.lost_kwh / 2
    assert now.lost_kwh == pytest.approx(injected_kwh, rel=0.1)
    assert statuses["T2"].public()["alarm_costs"][kind]["lost_kwh"] == now.lost_kwh
    metrics = scraped(configured(state_dir=tmp_path), statuses)
    assert (
        metrics[f'turbine_alarm_lost_energy_joules{{farm="farm",turbine="T2",kind="{kind}"}}'] == 3.6e6 * now.lost_kwh
    )
