"""Tags sent on change, signals in separate messages, and a shared met mast."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.records import Samples
from tests.engine.driving import configured, run
from tests.synthetic import RATED_KW, START_MS, day_ms, delayed, during, farm, series


def interleaved(*parts):
    whole = Samples.concat(parts)
    return whole.take(np.argsort(whole.time, kind="stable"))


@settings(max_examples=15)
@given(st.integers(0, 1_000), st.lists(st.integers(0, 400), max_size=4))
def test_on_change_means_are_those_of_the_step_function(seed, cuts):
    rng, seconds = np.random.default_rng(seed), np.arange(0, 3_600, 10)
    changes = np.union1d([0], rng.choice(3_600, 8))
    power = rng.uniform(100, 2_000, len(changes))
    samples = interleaved(
        series(START_MS + 1000 * seconds, wind_speed_ms=rng.normal(8, 1, len(seconds))),
        series(START_MS + 1000 * changes, power_kw=power),
    )
    outcome = run(samples, configured(window={"on_change": ["power_kw"]}), cuts=cuts, restart=True)
    every_second = pd.Series(power, changes).reindex(range(3_600)).ffill()
    np.testing.assert_allclose(outcome.windows["power_kw"], every_second.groupby(lambda second: second // 600).mean())
    assert outcome.flags() == ["ok"] * 6


def test_a_quiet_tag_is_held_only_so_long():
    time = START_MS + 60_000 * np.arange(60)
    samples = interleaved(series(time, wind_speed_ms=np.linspace(7, 9, 60)), series(time[:1], power_kw=900))
    outcome = run(samples, configured(window={"on_change": ["power_kw"], "hold_minutes": 32}))
    assert outcome.flags() == ["ok"] * 3 + ["missing"] * 3
    np.testing.assert_allclose(outcome.windows["coverage"], [1, 1, 1, 0.2, 0, 0])


def test_an_old_stamp_repeated_between_new_ones_does_not_stop_the_clock():
    time = np.column_stack((np.full(60, START_MS - 3_600_000), START_MS + 60_000 * np.arange(60))).ravel()
    outcome = run(series(time, wind_speed_ms=np.linspace(7, 9, 120), power_kw=900), cuts=[5, 50], restart=True)
    assert outcome.engine.turbines[0].state.windower.watermark == time[-1]
    assert list(outcome.of()["samples"]) == [10] * 6


def test_a_mast_fills_in_what_turbines_do_not_send_even_for_a_backlog():
    samples = farm(days=2, turbines=3)
    mast_name, bare, full = samples.names
    weather = ["wind_speed_ms", "temperature_c"]
    samples.signal("power_kw")[during(samples, 0, 2, mast_name)] = np.nan
    for signal in weather:
        samples.signal(signal)[during(samples, 0, 2, bare)] = np.nan
    config = configured(farm={"rated_power_kw": RATED_KW, "met_mast": mast_name})
    outcome = run(delayed(samples, during(samples, 1, 1.25, bare), 1.25), config, cuts=[100, 500], restart=True)
    for signal in weather:
        measured = samples.signal(signal)
        np.testing.assert_allclose(outcome.of(bare)[signal], measured[during(samples, 0, 2, mast_name)])
        np.testing.assert_allclose(outcome.of(full)[signal], measured[during(samples, 0, 2, full)])
    assert "missing" not in outcome.flags(bare)
    assert np.isfinite(outcome.of(bare)["air_density_kgm3"]).all()
    assert not len(outcome.of(mast_name))
    assert {(alarm.turbine, alarm.time > day_ms(1)) for alarm in outcome.alarms} == {(bare, True)}


def test_one_clock_that_runs_ahead_does_not_rob_the_others_of_their_peers():
    samples = farm(days=2, turbines=4)
    samples.time[samples.turbine == 0] += 3 * 3_600_000
    assert run(samples).of(samples.names[1], 0.5, 1.5)["others_running"].mean() > 2.5


def test_a_stuck_thermometer_is_reported_as_sent_and_does_not_mislead_the_model():
    samples, config = (
        farm(days=24, turbines=1, minutes=60),
        configured(window={"minutes": 60}, baseline={"min_windows": 400}),
    )
    healthy = run(samples, config).of(samples.names[0], 22, 24)
    samples.signal("temperature_c")[during(samples, 20, 24)] = 45.0
    stuck = run(samples, config, cuts=[500, 510], restart=True).of(samples.names[0], 22, 24)
    assert (stuck["temperature_c"] == 45).all()
    assert abs(stuck["expected_power_kw"].sum() / healthy["expected_power_kw"].sum() - 1) < 0.02
