from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitor.config import Config
from monitor.records import DAY_MS, HOUR_MS, Alarm, Kind, Samples
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.study import Case, Plan, Untouched, case_score, evaluate, fault_runs, usual_together
from tests.synthetic import farm, series

RATED_KW = 2_000
# The knee, at 80% of rated, is at 10 m/s. Pitch rises by 2° for each m/s from 12 m/s.
TURBINE = series(
    range(7),
    wind_speed_ms=[2, 5, 8, 10, 12, 15, 20],
    power_kw=[-4, 200, 1000, 1600, 2000, 2000, 2000],
    pitch_deg=[45, 0, 0, 0, 0, 6, 16],
    rotor_rpm=[0, 8, 16, 16, 16, 16, 16],
)
# A rotor that keeps 0.8³ of the power acts as in 0.8 of the wind, and reaches rated at 10 × 1.25 / 0.8 = 15.625 m/s.
LOSS = 1 - 0.8**3
PART_LOAD = np.array([0, 1, 1, 1, 3.625 / 5.625, 0.625 / 5.625, 0])


def injected(kind, size, samples=TURBINE):
    return Fault(kind, size, None, 0, int(samples.time.max()) + 1).apply(samples, RATED_KW)


def test_wear_fades_toward_rated_pitches_later_and_slows_the_rotor():
    worn = injected("wear", LOSS)
    assert_allclose(worn.signal("power_kw"), TURBINE.signal("power_kw") * (1 - LOSS * PART_LOAD))
    assert_allclose(worn.signal("pitch_deg"), [45, 0, 0, 0, 0, 0, 8], atol=1e-9)
    # From 200 to 1,000 kW the rotor gains 1 rpm for each 100 kW; 1,000 and 1,600 kW become 512 and 819.2.
    assert_allclose(worn.signal("rotor_rpm"), [0, 8, 11.12, 14.192, 16, 16, 16])
    assert_array_equal(worn.signal("wind_speed_ms"), TURBINE.signal("wind_speed_ms"))


def test_a_pitch_fault_is_wear_with_two_degrees_more_at_part_load():
    worn, offset = injected("wear", LOSS), injected("pitch", LOSS)
    assert_allclose(offset.signal("pitch_deg") - worn.signal("pitch_deg"), 2 * PART_LOAD, atol=1e-9)
    assert_array_equal(offset.signal("power_kw"), worn.signal("power_kw"))


def test_a_gain_stops_at_rated():
    assert_allclose(injected("gain", 0.05).signal("power_kw"), [-4, 210, 1050, 1680, 2000, 2000, 2000])


def test_a_lower_rating_is_held_by_pitch_with_a_little_noise():
    capped = injected("rated", 1 / 9)
    assert_array_equal(capped.values[:4], TURBINE.values[:4])
    assert_allclose(capped.signal("power_kw")[4:], RATED_KW * 8 / 9, atol=15)
    assert len(set(capped.signal("power_kw")[4:])) == 3
    # Shedding a ninth takes 12° / 3.
    assert_allclose(capped.signal("pitch_deg")[4:], np.hypot([0, 6, 16], 4), atol=0.15)


def test_curtailment_pitches_the_whole_farm_in_spells_with_no_plateau():
    time = np.arange(0, 200 * DAY_MS, HOUR_MS // 2)
    both = Samples.concat([series(time, name, wind_speed_ms=8, power_kw=1000, pitch_deg=-1) for name in "AB"])
    curtailed = injected("curtailment", 0.3, both)
    first, second = (1 - curtailed.signal("power_kw") / 1000).reshape(2, -1)
    assert_array_equal(first, second)
    shed = first[first > 0]
    assert (len(shed) / len(time), shed.mean()) == pytest.approx((0.25, 0.3), abs=0.02)
    assert 0.15 <= shed.min() < shed.max() <= 0.45
    assert len(set(shed)) == len(shed)
    starts, ends = np.flatnonzero(np.diff(first > 0, prepend=False, append=False)).reshape(-1, 2)[:-1].T
    assert set(ends - starts) <= set(range(4, 21))
    assert_allclose(curtailed.signal("pitch_deg")[: len(time)], -1 + 12 * np.sqrt(first), atol=1e-9)
    assert np.isnan(curtailed.signal("status")).all()


@pytest.mark.parametrize("kind", ["wear", "pitch", "rated", "curtailment", "gain"])
def test_a_physical_fault_keeps_to_its_turbine_its_period_and_the_signals_sent(kind):
    samples = farm(days=20, turbines=2, minutes=60)
    samples.signal("wind_speed_ms")[300] = np.nan
    fault = Fault(kind, 0.3, "T1", samples.time[200], samples.time[800])
    faulty = fault.apply(samples, RATED_KW)
    assert_array_equal(np.isnan(faulty.values), np.isnan(samples.values))
    changed = np.flatnonzero(faulty.signal("power_kw") != samples.signal("power_kw"))
    assert len(changed)
    assert set(changed) <= set(range(200, 800, 2))
    assert_array_equal(fault.apply(samples.take(slice(200, None)), RATED_KW).values, faulty.values[200:])


def test_faults_that_share_a_run_are_spread_out_and_each_turbine_has_one():
    runs = fault_runs(Case("wear", 10), [(0, 1)], "ABCDEFG", together=3)
    assert ["".join(fault.turbine for fault in run) for run in runs] == ["ADG", "BE", "CF"]
    assert fault_runs(Case("curtailment", 30), [(0, 1)], "ABC", 1) == [[Fault("curtailment", 0.3, None, 0, 1)]]
    assert [usual_together(count) for count in (1, 15, 16, 48)] == [1, 1, 2, 6]


def alarm(turbine, start, end, kind=Kind.UNDERPERFORMANCE, cause="unknown"):
    raised = Alarm(
        id=f"{turbine}{start}", farm="f", turbine=turbine, kind=kind, state="raised", time=start, cause=cause,
        onset=start, fired_by="", message="",
    )  # fmt: skip
    return [raised, replace(raised, state="cleared", time=end)]


def scored(case, turbines, alarms, untouched=()):
    score = case_score(case)
    faults = [Fault(case.kind, 0.1, name, 20, 40) for name in turbines]
    score.add(faults, alarms, Untouched(list(untouched), (0, 100), {}, dict.fromkeys("ABCD", 1.0)), (0, 100))
    return score.public()


def test_the_cause_is_that_of_the_first_alarm_to_touch_each_fault():
    alarms = alarm("A", 0, 5, cause="icing") + alarm("A", 22, 25, cause="pitch") + alarm("A", 30, 40, cause="yaw")
    alarms += alarm("B", 30, 40, cause="unknown") + alarm("D", 30, 40, cause="yaw")
    result = scored(Case("pitch", 3), "ABC", alarms)
    assert (result["faults"], result["found"], result["others_alarm_time"]) == (3, 2, 0.1)
    assert result["causes"] == [{"cause": "pitch", "share": 0.5}, {"cause": "unknown", "share": 0.5}]


def test_harmless_changes_are_scored_while_they_last():
    alarms = alarm("A", 10, 30) + alarm("B", 25, 35, Kind.DERATING) + alarm("C", 36, 90)
    curtailment = scored(Case("curtailment", 30), [None], alarms, untouched=alarm("C", 36, 90))
    assert (curtailment["false_alarm_time"], curtailment["untouched_alarm_time"]) == (24 / 80, 4 / 80)
    assert scored(Case("gain", 5), "AD", alarms)["others_alarm_time"] == 4 / 40


def test_two_turbines_are_found_in_one_run():
    config = Config.model_validate({"window": {"minutes": 60}, "baseline": {"min_windows": 400}})
    plan = Plan([Case("wear", 25), Case("gain", 5)], days=15, periods=1, turbines=["T1", "T4"], together=2)
    shares = []
    _, wear, gain = evaluate(farm(days=60, turbines=5, minutes=60), config, plan, progress=shares.append)[0]["cases"]
    assert len(shares) == 3
    assert (wear["found"], wear["others_alarm_time"], gain["faults"]) == (2, 0, 0)


@pytest.mark.parametrize(("kind", "kept"), [("heading", 1.0), ("yaw", 0.75)])
def test_a_turn_moves_heading_and_direction_past_north_and_only_yaw_costs_power(kind, kept):
    healthy = series(range(2), wind_speed_ms=6, power_kw=400, nacelle_deg=[10, 340], wind_direction_deg=[15, 345])
    turned = injected(kind, Case.parse(f"{kind}:30").percent / 100, healthy)
    assert_allclose(turned.signal("nacelle_deg"), [40, 10])
    assert_allclose(turned.signal("wind_direction_deg"), [45, 15])
    assert_allclose(turned.signal("power_kw"), 400 * kept)
