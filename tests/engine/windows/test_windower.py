from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.engine.windows.aggregate import valid_ranges
from monitor.engine.windows.windower import Windower
from monitor.records import DAY_MS, HOUR_MS, MINUTE_MS, Samples, Windows
from tests.engine.driving import assert_same_windows, configured, run
from tests.synthetic import RATED_KW, START_MS, delayed, during, farm, series

WINDOW_MS = 10 * MINUTE_MS


def at_1_hz(seconds, **signals):
    wind = np.random.default_rng(0).normal(8, 1, seconds)
    return series(START_MS + 1000 * np.arange(seconds), **{"wind_speed_ms": wind, "power_kw": 700} | signals)


def test_1_hz_windows_agree_with_pandas():
    rng = np.random.default_rng(1)
    samples = at_1_hz(3600, power_kw=rng.normal(700, 90, 3600), temperature_c=rng.normal(9, 1, 3600))
    samples.values[rng.random(samples.values.shape) < 0.05] = np.nan
    samples = samples.take(np.argsort(samples.time + rng.integers(30_000, size=3600)))
    signals = ("wind_speed_ms", "power_kw", "temperature_c")
    frame = pd.DataFrame({s: samples.signal(s) for s in signals}, pd.to_datetime(samples.time, unit="ms"))
    bins, windows = frame.resample("10min"), run(samples, cuts=range(0, 3600, 377)).windows
    np.testing.assert_array_equal(windows["time"], START_MS + WINDOW_MS * np.arange(6))
    np.testing.assert_array_equal(windows["samples"], bins.size())
    for signal in signals:
        np.testing.assert_allclose(windows[signal], bins[signal].mean())
    wind = bins["wind_speed_ms"]
    np.testing.assert_allclose(windows["wind_speed_std_ms"], wind.std())
    np.testing.assert_allclose(windows["turbulence_intensity"], wind.std() / wind.mean())


def test_summaries_pool_their_standard_deviations():
    raw = np.random.default_rng(0).normal(8, 1, (10, 60)) + np.arange(10)[:, None] / 3
    time = START_MS + MINUTE_MS * np.arange(10)
    samples = series(time, wind_speed_ms=raw.mean(axis=1), wind_speed_std_ms=raw.std(axis=1), power_kw=700)
    assert run(samples).windows["wind_speed_std_ms"] == pytest.approx([raw.std()])


@pytest.mark.parametrize(
    ("angles", "mean"),
    [([350, 10], 0), ([340, 10], 355), ([-10, 390], 10), ([np.nan, 90], 90), ([np.nan], np.nan)],
)
def test_direction_is_a_circular_mean(angles, mean):
    windows = run(at_1_hz(600, wind_direction_deg=np.resize(angles, 600))).windows
    np.testing.assert_allclose(windows["wind_direction_deg"], [mean], atol=1e-6)


@pytest.mark.parametrize(
    ("signals", "elevation", "density"),
    [
        ({"temperature_c": 15, "humidity_pct": 0}, 0, 1.225),
        ({"temperature_c": 8.5, "humidity_pct": 0}, 1000, 1.112),
        ({"temperature_c": 30, "pressure_hpa": 1013.25, "humidity_pct": 100}, 0, 1.146),
        ({"temperature_c": 15, "air_density_kgm3": 1.1}, 0, 1.1),
    ],
)
def test_air_density_matches_the_tables(signals, elevation, density):
    windows = run(at_1_hz(600, **signals), configured(farm={"elevation_m": elevation})).windows
    assert windows["air_density_kgm3"] == pytest.approx([density], abs=1e-3)


@pytest.mark.parametrize("bad", [-9999, 1e6, np.inf, np.nan])
def test_an_impossible_sample_stays_out_of_the_mean(bad):
    samples = at_1_hz(600)
    samples.signal("power_kw")[77] = bad
    assert run(samples).windows["power_kw"].tolist() == [700]


def test_a_window_with_a_fifth_of_its_samples_is_missing():
    outcome = run(at_1_hz(3000).take(np.r_[0:1920, 2400:3000]))
    assert outcome.flags() == ["ok", "ok", "ok", "missing", "ok"]
    assert outcome.windows["coverage"][3] == pytest.approx(0.2)


def test_duplicates_are_counted_and_the_first_value_wins():
    samples, again = at_1_hz(600), at_1_hz(100, power_kw=5)
    outcome = run(Samples.concat([samples, again]))
    assert outcome.counts == {"duplicate": 100}
    assert_same_windows(outcome.windows, run(samples).windows)


def test_signals_sent_apart_with_one_stamp_are_joined():
    outcome = run(Samples.concat([series([START_MS], wind_speed_ms=8), series([START_MS], power_kw=700)]))
    assert (outcome.flags(), outcome.counts) == (["ok"], {})


@pytest.mark.parametrize(("arrives_after", "late"), [(700, 0), (730, 1)])
def test_a_sample_counts_until_the_lateness_has_passed(arrives_after, late):
    order = np.r_[0:5, 6:arrives_after, 5, arrives_after:1200]
    outcome = run(at_1_hz(1200).take(order), configured(window={"lateness_s": 120}))
    assert (outcome.counts["late"], outcome.windows["samples"][0]) == (late, 600 - late)


@pytest.mark.parametrize("place", [0, 4, 100, 432])
@pytest.mark.parametrize("years", [-10, 10])
@pytest.mark.parametrize("copies", [1, 2])
def test_one_wild_timestamp_changes_nothing_else(place, years, copies):
    samples = farm(days=1)
    wild = series([START_MS + years * 365 * DAY_MS] * copies, wind_speed_ms=8, power_kw=700)
    outcome = run(Samples.concat([samples.take(slice(place)), wild, samples.take(slice(place, None))]))
    assert outcome.alarms == []
    clean = run(samples)
    for name in samples.names:
        np.testing.assert_array_equal(outcome.of(name)["power_kw"], clean.of(name)["power_kw"])


def test_a_real_gap_of_a_week_loses_no_sample():
    samples = farm(days=8, turbines=1)
    samples = samples.take(~during(samples, 0.5, 7.5))
    np.testing.assert_array_equal(run(samples).windows["time"], samples.time)


def test_a_six_hour_backlog_is_windowed_and_compared_with_its_peers(trained):
    samples = trained.until(64)
    outcome = trained.run(delayed(samples, during(samples, 62.25, 62.5, "T2"), 62.5))
    late, prompt = outcome.of("T2", 62.25, 62.5), trained.run(samples).of("T2", 62.25, 62.5)
    assert len(late) == 6
    assert prompt["peers"].any()
    for column in ("power_kw", "expected_power_kw", "flag", "peer_residual", "peers"):
        np.testing.assert_array_equal(late[column], prompt[column])
    outcome.one_alarm("T2", "no_data")


def test_turbines_over_the_limit_are_counted():
    outcome = run(farm(days=1), configured(limits={"turbines": 2}))
    assert (outcome.names, outcome.counts) == (["T1", "T2"], {"too_many_turbines": 144})


STEPS = [
    0,
    1000,
    WINDOW_MS,
    WINDOW_MS,
    WINDOW_MS,
    -WINDOW_MS,
    3 * HOUR_MS,
    -2 * HOUR_MS,
    2 * DAY_MS,
    -2 * DAY_MS,
]


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from("ABC"), st.sampled_from(STEPS), st.booleans()), min_size=10, max_size=40),
    st.sets(st.integers(0, 40), min_size=1, max_size=5),
)
def test_any_stamps_give_the_same_windows_however_they_are_cut(moves, cuts):
    clocks, rows = dict.fromkeys("ABC", START_MS), []
    for index, (name, step, whole) in enumerate(moves):
        clocks[name] += step
        rows.append(series([clocks[name]], name, wind_speed_ms=6 + index / 9, power_kw=index if whole else np.nan))
    samples = Samples.concat(rows)
    run(samples, cuts=cuts, restart=True).assert_same(run(samples))


@pytest.mark.parametrize("seed", range(30))
def test_lone_samples_and_absent_signals_give_the_same_bits_in_any_batch(seed):
    """The whole stream has crowded windows and most signals, so it takes none of the short cuts that its parts do."""
    rng, count = np.random.default_rng(seed), 300
    config = configured(window={"on_change": ["power_kw", "status"] if seed % 3 == 0 else []})
    crowded = np.repeat(rng.random(count // 15) < 0.3, 15)
    time = START_MS + np.cumsum(np.where(crowded, rng.choice([0, 20_000, MINUTE_MS], count), WINDOW_MS))
    low, high = valid_ranges(RATED_KW)
    values = low + (high - low) * rng.uniform(-0.05, 1.05, (count, len(low)))
    values[rng.random(values.shape) < 0.02] = np.inf
    values[np.repeat(rng.random((count // 30, len(low))) < 0.5, 30, axis=0) | (rng.random(values.shape) < 0.1)] = np.nan

    def windowed(size):
        windower = Windower()
        batches = np.split(np.arange(count), range(size, count, size))
        closed = [windower.take_in(time[at], values[at], config, RATED_KW) for at in batches]
        return Windows.concat([one.windows for one in closed]), sum((one.dropped for one in closed), Counter())

    whole, dropped = windowed(count)
    for size in (1, 7):
        assert_same_windows(windowed(size)[0], whole)
        assert windowed(size)[1] == dropped
