"""All faults here are injected."""

import numpy as np
import pandas as pd
import pytest

from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.recorded import flagged_windows
from monitor.engine.status import status_of
from monitor.outputs import series
from monitor.records import DAY_MS, Kind, iso
from monitor.studies.evaluate.study import Case, Plan, evaluate
from tests.engine.driving import BytesStore, run
from tests.engine.heat.hot_farm import BEARING, STATOR, hot_config, hot_farm, warmed
from tests.servers import cli
from tests.synthetic import day_ms, delayed, during


def overheating(results):
    return [alarm for alarm in results.alarms if alarm.kind == Kind.OVERHEATING]


def component(engine, name="bearing", turbine="T2"):
    return {one.name: one for one in status_of(engine.turbine(turbine)).components}[name]


def in_alarm(heated):
    engine = heated.engine()
    (alarm,) = overheating(engine.process(warmed(heated.until(55), 9, 48, 90)))
    return engine, alarm


def test_a_step_is_named_sized_dated_and_cleared_in_any_batches(heated):
    samples = warmed(heated.until(66), 8, 48, 58)
    outcome = heated.run(samples)
    raised, cleared = outcome.one_alarm("T2", Kind.OVERHEATING)
    assert (raised.component, raised.onset, raised.cause) == ("bearing", day_ms(48), "temperature")
    assert raised.rise_k == pytest.approx(8, abs=1.5)
    assert "steady" in raised.message
    assert raised.time < day_ms(53) and day_ms(58) < cleared.time < day_ms(63)
    outcome.assert_same(heated.run(samples, cuts=range(50, len(samples), 131), restart=True))


def test_a_ramp_is_found_early_with_its_trend_and_no_refit_learns_it(heated):
    samples = heated.until(90)
    outcome = heated.run(
        warmed(samples, (samples.time[during(samples, 48, 90, "T2")] - day_ms(48)) / DAY_MS / 3, 48, 90)
    )
    (raised,) = outcome.alarms
    assert raised.time < day_ms(48 + 20)
    assert float(raised.message.split("climbing by ")[1].split()[0]) == pytest.approx(7 / 3, abs=0.8)
    assert outcome.engine.turbine("T2").heat.state.fitted_day * DAY_MS > raised.time
    still_climbing = float(component(outcome.engine).text.split("climbing by ")[1].split()[0])
    assert still_climbing == pytest.approx(7 / 3, abs=0.4)
    assert component(outcome.engine).rise_k == pytest.approx(41 / 3, abs=2)


def test_a_second_component_revises_the_standing_alarm(heated):
    first, second = heated.run(warmed(warmed(heated.until(60), 9, 47, 90), 12, 54, 90, column=STATOR)).alarms
    assert (second.id, second.revision, second.component) == (first.id, 1, "bearing,stator")


def test_a_rise_that_all_share_is_raised_on_each(heated):
    alarms = heated.run(warmed(heated.until(58), 10, 48, 90, turbine=None)).alarms
    assert sorted((one.turbine, one.cause) for one in alarms) == [(f"T{n}", "farm_wide") for n in (1, 2, 3)]


@pytest.mark.parametrize("turbines", [1, 2])
def test_it_works_alone_and_blames_no_partner(turbines):
    samples = warmed(hot_farm(58, turbines), 9, 50, 90, turbine="T1")
    if turbines == 2:
        warmed(samples, -8, 48, 90, "T1", STATOR)
    assert [(one.turbine, one.component) for one in run(samples, hot_config()).alarms] == [("T1", "bearing")]


def test_hot_weather_two_hot_days_stops_and_gaps_raise_nothing(heated):
    samples = warmed(heated.until(70), 20, 47, 49)
    heat_wave = during(samples, 52, 60)
    for name, rise_k in (("temperature_c", 15), (BEARING, 9), (STATOR, 15)):
        samples.signal(name)[heat_wave] += rise_k
    # It is stopped every other six hours, and stays as warm as if it ran.
    samples.signal("power_kw")[during(samples, 61, 66, "T2") & (samples.time // (DAY_MS // 4) % 2 == 0)] = 0
    assert overheating(heated.run(samples.take(~during(samples, 66.2, 67.4, "T2")))) == []


@pytest.mark.parametrize(
    ("reason", "reads"),
    [
        ("stuck", lambda true, air: 95.0),
        ("missing", lambda true, air: np.nan),
        ("missing", lambda true, air: 850.0),
        ("jumping", lambda true, air: true + 60 * (np.arange(len(true)) % 3 > 0)),
        ("too_cold", lambda true, air: air),
    ],
)
def test_a_broken_thermometer_is_shown_and_is_no_fault_of_the_bearing(heated, reason, reads):
    samples, engine = heated.until(53), heated.engine()
    rows = during(samples, 47, 53, "T2")
    samples.signal(BEARING)[rows] = reads(samples.signal(BEARING)[rows], samples.signal("temperature_c")[rows])
    assert engine.process(samples).alarms == []
    assert (component(engine).state, component(engine).reason) == ("unwatched", reason)
    assert component(engine, "stator").state == "ok"
    metric = ("turbine_component_unwatched", f',component="bearing",reason="{reason}"', 1.0)
    assert metric in series.components(status_of(engine.turbine("T2")))
    hours = engine.turbine("T2").heat.state.history.read(engine.store)
    assert np.isnan(hours[BEARING][hours["time"] >= day_ms(47)]).all()
    assert engine.process(heated.until(56, since=53)).alarms == []
    assert component(engine).state == "ok"


def test_an_accepted_level_is_normal_through_a_refit_and_a_further_rise_is_not(heated):
    engine, alarm = in_alarm(heated)
    assert engine.execute(Command("accept", ["T2"], alarm=alarm)).alarms[0].closed_by == "accept"
    (again,) = engine.process(warmed(warmed(heated.until(88, since=55), 9, 48, 90), 9, 80, 90)).alarms
    assert (again.onset, again.rise_k) == (day_ms(80), pytest.approx(9, abs=2))


def test_a_dismissed_rise_is_looked_for_afresh(heated):
    engine, alarm = in_alarm(heated)
    engine.execute(Command("dismiss", ["T2"], alarm=alarm))
    assert component(engine).state == "ok"
    (again,) = engine.process(warmed(heated.until(61, since=55), 9, 48, 90)).alarms
    assert again.id != alarm.id


@pytest.mark.parametrize(
    ("command", "state"),
    [(Command("reset", ["T2"]), "learning"), (Command("exclude", ["T2"], day_ms(48), day_ms(58)), "ok")],
)
def test_a_reset_or_an_exclusion_ends_it(heated, command, state):
    engine, alarm = in_alarm(heated)
    assert [(one.id, one.state) for one in engine.execute(command).alarms] == [(alarm.id, "cleared")]
    assert engine.process(warmed(heated.until(62, since=55), 9, 48, 58)).alarms == []
    assert component(engine).state == state


def test_imported_history_is_watched_from_at_once(heated):
    engine = Engine(heated.config, BytesStore())
    names, tables = zip(*flagged_windows([heated.until(45, since=0)], heated.config), strict=True)
    engine.execute(Command("import", list(names), history=list(tables)))
    assert component(engine).state == "ok"
    (alarm,) = overheating(engine.process(warmed(heated.until(52), 9, 46, 90)))
    assert alarm.turbine == "T2"


def test_a_removed_temperature_ends_its_alarm_and_an_added_one_is_learned(heated):
    engine, alarm = in_alarm(heated)
    engine.save()
    engine = Engine(hot_config({"stator": "s", "oil": "o"}), engine.store)
    samples = heated.until(90, since=55)
    samples = warmed(
        samples.with_signals(component_oil_c=samples.signal(BEARING)), 12, 84, 90, column="component_oil_c"
    )
    (cleared,) = engine.process(samples.take(during(samples, 55, 60))).alarms
    assert (cleared.id, cleared.state, component(engine, "oil").state) == (alarm.id, "cleared", "learning")
    assert BEARING not in engine.turbine("T2").heat.state.history.read(engine.store).columns
    assert [one.component for one in engine.process(samples.take(during(samples, 60, 90))).alarms] == ["oil"]


def test_with_nothing_watched_nothing_is_kept(heated):
    engine = heated.engine(hot_config({}))
    engine.process(heated.until(47))
    assert [key for key in engine.store.raw if "/heat" in key] == []


def test_days_that_come_late_are_judged(heated):
    samples, engine = warmed(heated.until(54), 9, 47, 90), heated.engine(late_data=True)
    alarms = []
    for chunk in delayed(samples, during(samples, 47, 52, "T2"), 52).chunks(72):
        alarms += overheating(engine.process(chunk)) + overheating(engine.catch_up())
    assert [(one.turbine, one.onset) for one in alarms] == [("T2", day_ms(47))]


def test_it_does_without_an_ambient_temperature_that_has_gone(heated):
    samples, engine = heated.until(62), heated.engine()
    samples.signal("temperature_c")[during(samples, 46, 62, "T2")] = np.nan
    engine.process(samples.take(during(samples, 45, 49)))
    assert component(engine).reason == "no_inputs"
    assert engine.process(samples.take(during(samples, 49, 62))).alarms == []
    assert component(engine).state == "ok"


def test_evaluate_injects_a_rise_in_kelvin():
    config = hot_config().model_copy(update={"baseline": hot_config().baseline.model_copy(update={"min_windows": 300})})
    plan = Plan([Case.parse("overheating:9"), Case.parse("overheating:1")], days=7, periods=1, turbines=["T1"])
    result, _ = evaluate(hot_farm(56, 2), config, plan)
    assert [case["found"] for case in result["cases"][1:]] == [1, 0]


def test_the_pages_show_the_rise_and_the_thermometer_that_is_not_watched(heated, tmp_path):
    samples = warmed(heated.until(55, since=0), 9, 48, 90)
    samples.signal(STATOR)[during(samples, 50, 55, "T1")] = 60
    table = {name: samples.signal(name) for name in ("wind_speed_ms", "power_kw", "temperature_c")}
    table |= {"b": samples.signal(BEARING), "s": samples.signal(STATOR), "time": list(map(iso, samples.time))}
    pd.DataFrame(table | {"turbine": np.array(samples.names)[samples.turbine]}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "c.yaml").write_text("{window: {minutes: 60}, watch: {bearing: b, stator: s}}")
    done = cli("replay", tmp_path / "d.csv", "--config", tmp_path / "c.yaml", "--out", tmp_path, "--workers", 1)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "report.html").read_text()
    for words in ("T2 has run hot at its bearing", "1 temperature not watched", "does not change", 'class="plot heat"'):
        assert words in page
