"""Habits, learned and declared. All of them are injected."""

import numpy as np
import pandas as pd
import pytest

from monitor.engine.commands import Command
from monitor.engine.detectors.habits.detector import Habits
from monitor.engine.engine import Engine
from monitor.engine.recorded import flagged_windows, usable_windows
from monitor.records import iso
from tests.engine.detectors.test_operating import cap
from tests.engine.driving import configured, run
from tests.synthetic import RATED_KW, day_ms, during, farm

ZONE = "Europe/Paris"


def config(*, zone=ZONE, until=40, min_windows=300, **more):
    baseline = {"until": iso(day_ms(until)), "min_windows": min_windows}
    farm = {"rated_power_kw": RATED_KW, "timezone": zone}
    return configured(farm=farm, window={"minutes": 30}, baseline=baseline, **more)


def lone(days):
    return farm(days=days, turbines=1, minutes=30)


def nights(samples, first_day, last_day, start=21, end=5):
    hour = pd.to_datetime(samples.time, unit="ms", utc=True).tz_convert(ZONE).hour.to_numpy()
    return during(samples, first_day, last_day) & ((hour >= start) | (hour < end))


def stop_for_bats(samples, first_day, last_day):
    samples.signal("power_kw")[nights(samples, first_day, last_day) & (samples.signal("wind_speed_ms") < 7)] = -3


def habits(engine):
    return engine.turbine("T1").detector(Habits).in_words(ZONE)


@pytest.mark.parametrize("zone", [ZONE, "UTC"])
def test_a_night_cap_in_the_baseline_raises_nothing_even_when_the_clocks_change(zone):
    samples = lone(115)
    cap(samples, nights(samples, 0, 115), 500)
    outcome = run(samples, config(zone=zone))
    assert outcome.alarms == []
    (habit,) = habits(outcome.engine)
    assert habit.startswith("a cap of 500 kW from")
    lost = outcome.engine.turbine("T1").state.lost.kwh
    assert lost["curtailment"] > 20 * lost["derating"]


@pytest.mark.parametrize(
    ("before_kw", "after_kw", "words"),
    [(None, 500, "new habit of a cap of 500 kW"), (500, None, "dropped"), (500, 300, "to a cap of 300 kW")],
)
def test_a_night_cap_that_begins_ends_or_changes_is_told_once(before_kw, after_kw, words):
    samples = lone(85)
    for cap_kw, first_day, last_day in ((before_kw, 0, 50.5), (after_kw, 50.5, 85)):
        if cap_kw:
            cap(samples, nights(samples, first_day, last_day), cap_kw)
    raised, _ = run(samples, config()).one_alarm("T1", "derating")
    assert raised.cause == "habit"
    assert words in raised.message


def test_a_cap_that_outlasts_the_night_is_raised():
    samples = lone(50)
    cap(samples, nights(samples, 0, 50) | during(samples, 42, 45), 500)
    assert run(samples, config()).one_alarm("T1", "derating")[0].cause == "power_limit"


def test_a_sector_limit_in_the_baseline_raises_nothing():
    samples = lone(70)
    cap(samples, np.abs(samples.signal("wind_direction_deg") - 240) < 10, 500)
    outcome = run(samples, config())
    assert outcome.alarms == []
    assert "in wind from 230° to 250°" in habits(outcome.engine)[0]


def test_a_cap_that_all_turbines_keep_raises_nothing():
    samples = farm(days=55, minutes=30)
    cap(samples, nights(samples, 0, 55), 500)
    assert run(samples, config()).alarms == []


@pytest.mark.parametrize(("returns", "told"), [(True, ["new habit"]), (False, ["new habit", "dropped"])])
def test_bat_stops_are_told_once_and_expected_back_next_summer(returns, told):
    samples = lone(610)
    stop_for_bats(samples, 170, 232)
    if returns:
        stop_for_bats(samples, 530, 595)
    alarms = run(samples, config(min_windows=10**6)).alarms
    assert [(alarm.kind, alarm.cause) for alarm in alarms] == [("stopped", "habit")] * 2 * len(told)
    assert all(words in alarm.message for words, alarm in zip(told, alarms[::2], strict=True))
    assert "below 7 m/s" in alarms[0].message


def test_a_real_stop_among_bat_stops_is_raised_whatever_the_batches():
    samples = lone(38)
    stop_for_bats(samples, 0, 38)
    samples.signal("power_kw")[during(samples, 33.9, 35)] = -3
    settings = config(min_windows=10**6)
    outcome = run(samples, settings)
    assert outcome.one_alarm("T1", "stopped")[0].fired_by == "standstill"
    outcome.assert_same(run(samples, settings, cuts=range(7, len(samples), 31), restart=True))


def test_a_single_stop_on_a_night_for_bats_is_told_once_it_has_not_recurred():
    samples = lone(20)
    rows = nights(samples, 3.5, 4.5)
    samples.signal("wind_speed_ms")[rows] = np.linspace(6, 6.9, rows.sum())
    samples.signal("power_kw")[rows] = -3
    raised, cleared = run(samples, config()).one_alarm("T1", "stopped")
    assert raised.onset < day_ms(4) < day_ms(4.5) < raised.time == cleared.time


def test_a_turbine_without_habits_keeps_no_trials():
    detector = run(lone(50), config()).engine.turbine("T1").detector(Habits)
    assert len(detector.stops.trials) == len(detector.caps.trials) == 0


def test_habits_are_learned_from_imported_history():
    samples = lone(55)
    cap(samples, nights(samples, 0, 55), 500)
    engine = Engine(config(until=0))
    history = dict(flagged_windows([samples.take(during(samples, 0, 40))], engine.config))
    engine.execute(Command("import", ["T1"], history=[history["T1"]]))
    assert "a cap of 500 kW from 21:00 to 05:00" in habits(engine)[0]
    assert engine.process(samples.take(during(samples, 40, 55))).alarms == []


def test_a_schedule_holds_from_the_first_night_and_only_for_its_turbines():
    samples = farm(days=4, turbines=2, minutes=30)
    samples.signal("wind_speed_ms")[:] += 4
    samples.signal("power_kw")[nights(samples, 0, 4)] = -3
    settings = config(schedules=[{"turbines": "T1", "stop": True, "hours": "21:00 to 05:00", "months": "dec to jan"}])
    outcome = run(samples, settings)
    assert {alarm.turbine for alarm in outcome.alarms} == {"T2"}
    assert outcome.flags("T1", 1, 2).count("curtailed") == 16


def test_a_scheduled_cap_stays_out_of_usable_windows():
    samples = lone(10)
    cap(samples, nights(samples, 0, 10), 500)
    usable = usable_windows([samples], config(schedules=[{"cap_kw": 500, "hours": "21-5"}]))["T1"]
    assert not np.isin(usable["time"], samples.time[nights(samples, 0, 10) & (samples.signal("power_kw") > 490)]).any()
