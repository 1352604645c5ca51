"""A baseline over a turbine's life: growing, refitted, imported, reset and trimmed."""

import numpy as np

from monitor.config import Config
from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.recorded import usable_windows
from monitor.engine.status import baseline_of
from monitor.records import Flag, Kind
from monitor.studies.evaluate.faults import Fault
from tests.synthetic import RATED_KW, day_ms, during, farm, power_curve

CONFIG = Config.model_validate(
    {
        "farm": {"rated_power_kw": RATED_KW},
        "window": {"minutes": 60},
        "baseline": {"min_windows": 400, "refit_days": 30},
    }
)


def feed(engine, samples, first_day, last_day):
    return engine.process(samples.take(during(samples, first_day, last_day)))


def losses(results):
    return [(alarm.turbine, alarm.state) for alarm in results.alarms if alarm.kind == Kind.UNDERPERFORMANCE]


def expected_over_true(results, turbine):
    windows = results.windows.take((results.windows["turbine"] == turbine) & results.windows.flagged(Flag.OK))
    return windows["expected_power_kw"].sum() / power_curve(windows["wind_speed_ms"]).sum()


def test_it_grows_to_a_year_without_learning_a_fault_and_is_then_refitted():
    healthy = farm(days=480, turbines=1, minutes=60)
    name, engine = healthy.names[0], Engine(CONFIG)
    samples = Fault("step", 0.25, name, day_ms(60), day_ms(130)).apply(healthy, 0)
    young = feed(engine, samples, 0, 60)
    before = baseline_of(engine.turbine(name))
    assert before["state"] == "provisional"
    assert losses(feed(engine, samples, 60, 170)) == [(name, "raised"), (name, "cleared")]
    later = feed(engine, samples, 170, 480)
    after = baseline_of(engine.turbine(name))
    assert after["state"] == "established"
    assert 4 <= after["visible_loss_pct"] <= 5 < before["visible_loss_pct"]
    assert [period["reason"] for period in after["excluded"]] == ["alarm"]
    assert later.counts["fitted"] >= 4
    young.windows = young.windows.take(np.isfinite(young.windows["expected_power_kw"]))
    assert abs(expected_over_true(later, 0) - expected_over_true(young, 0)) < 0.015


def test_imported_history_gives_a_model_at_once():
    samples, engine = farm(days=42, turbines=2, minutes=60), Engine(CONFIG)
    history = usable_windows(samples.take(during(samples, 0, 40)).chunks(500), CONFIG)
    assert engine.execute(Command("import", list(history), history=list(history.values()))).counts["fitted"] == 2
    assert np.isfinite(feed(engine, samples, 40, 42).windows["expected_power_kw"]).all()


def test_a_reset_clears_the_alarm_and_takes_the_new_curve_as_healthy():
    healthy = farm(days=90, turbines=2, minutes=60)
    name, engine = healthy.names[0], Engine(CONFIG)
    samples = Fault("step", 0.25, name, day_ms(35), day_ms(90)).apply(healthy, 0)
    assert losses(feed(engine, samples, 0, 45)) == [(name, "raised")]
    lost = engine.turbine(name).state.lost.kwh["underperformance"]
    assert losses(engine.execute(Command("reset", [name]))) == [(name, "cleared")]
    assert baseline_of(engine.turbine(name))["state"] == "learning"
    assert losses(feed(engine, samples, 45, 80)) == []
    assert 0.7 < expected_over_true(feed(engine, samples, 80, 90), 0) < 0.8
    assert engine.turbine(name).state.lost.kwh["underperformance"] == lost > 0


def test_a_fit_in_mid_alarm_learns_nothing_from_after_the_onset():
    samples, engine = farm(days=60, turbines=1, minutes=60), Engine(CONFIG)
    (raised,) = feed(engine, Fault("step", 0.12, "T1", day_ms(38), day_ms(60)).apply(samples, 0), 0, 60).alarms
    turbine = engine.turbine("T1")
    time = turbine.history()["time"]
    assert time[-1] > raised.onset
    assert engine.execute(Command("exclude", ["T1"], day_ms(0), day_ms(1), "commissioning")).counts["fitted"] == 1
    assert baseline_of(turbine)["windows"] == np.sum((time >= day_ms(1)) & (time < raised.onset))


def test_an_excluded_period_is_not_learned_from_and_not_judged():
    samples = farm(days=60, turbines=1, minutes=60)
    name, engine = samples.names[0], Engine(CONFIG)
    for first, last in ((5, 13), (48, 56)):
        samples = Fault("step", 0.25, name, day_ms(first), day_ms(last)).apply(samples, 0)
    feed(engine, samples, 0, 45)
    windows = baseline_of(engine.turbine(name))["windows"]
    assert engine.execute(Command("exclude", [name], day_ms(5), day_ms(38), "gearbox")).counts["fitted"] == 0
    assert baseline_of(engine.turbine(name))["windows"] == windows  # too little is left, so the model stays
    engine.execute(Command("exclude", [name], day_ms(48), day_ms(56), "blades"))
    results = feed(engine, samples, 45, 60)
    assert results.windows.flagged(Flag.MAINTENANCE).sum() == 8 * 24
    assert losses(results) == []
    assert baseline_of(engine.turbine(name))["windows"] < windows
