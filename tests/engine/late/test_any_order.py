"""Whatever the order within the horizon, with repeats and restarts, the results are those of the ordered stream."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.engine.clock_recovery import pull_back
from monitor.engine.commands import Command
from monitor.records import COLUMN, DAY_MS, MINUTE_MS, Flag, Samples
from tests.engine.driving import configured
from tests.engine.late.link import Link, delivered, newest_first
from tests.synthetic import day_ms, during, farm, series


def eventful(trained):
    """Four days at three samples a window, with an injected stop, a frozen anemometer and a curtailed farm."""
    hourly = trained.until(65)
    samples = Samples.concat([Samples(hourly.names, hourly.turbine, hourly.time + step, hourly.values.copy())
                              for step in (0, 20 * MINUTE_MS, 40 * MINUTE_MS)])  # fmt: skip
    samples = samples.take(np.argsort(samples.time, kind="stable"))
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    wind += np.random.default_rng(0).normal(0, 0.05, len(wind))
    stop = during(samples, 61.7, 62.4, "T2")
    wind[stop], power[stop] = wind[stop].clip(6) + np.linspace(0, 1, stop.sum()), 0
    wind[during(samples, 63, 63.5, "T1")] = 7.3
    held = during(samples, 63.8, 64.6)
    wind[held], power[held] = 9 + 2 * np.sin(samples.time[held] / 5e6), 300
    return samples


@pytest.fixture(scope="module")
def ordered(trained):
    samples = eventful(trained)
    link = delivered([samples], trained.config, trained.store)
    assert {Flag.STOPPED, Flag.FROZEN, Flag.CURTAILED} <= set(link.windows["flag"].tolist())
    assert {"stopped", "sensor_fault"} <= {kind for _, kind, *_ in link.faults()}
    return samples, link


@pytest.mark.parametrize("seed", range(6))
def test_any_order_with_repeats_and_restarts_gives_the_ordered_results(trained, ordered, seed):
    samples, expected = ordered
    rng = np.random.default_rng(seed)
    rows = np.concatenate((np.arange(len(samples)), rng.choice(len(samples), 100)))
    delay = rng.exponential(DAY_MS * 10 ** rng.uniform(-1, 1), len(rows)) * (
        rng.random(len(rows)) < rng.uniform(0.3, 1)
    )
    rows = rng.permutation(rows) if seed < 2 else rows[np.argsort(samples.time[rows] + delay, kind="stable")]
    link = Link(trained.config, trained.store)
    for batch in np.split(rows, np.sort(rng.choice(len(rows), 7, replace=False))):
        link.send(samples.take(batch))
        if rng.random() < 0.5:
            link.restart()
        if rng.random() < 0.6:
            link.catch_up()
    link.finish().assert_as(expected)
    assert link.counts["duplicate"] == 100
    assert link.counts["taken_late"] > 0 == link.counts["late"] + link.counts["wild"]


@pytest.mark.parametrize("on_change", [(), ("power_kw",)])
@pytest.mark.parametrize("seed", range(3))
def test_fast_samples_in_any_order_make_the_same_windows(seed, on_change):
    """Enough for several stored runs, with gaps, and with wind and power in messages of their own."""
    rng, config = np.random.default_rng(seed), configured(window={"on_change": on_change})
    time = day_ms(0.9) + 2_000 * np.flatnonzero(np.repeat(rng.random(90) < 0.8, 100))
    changes = time[rng.random(len(time)) < 0.01]
    wind = series(time, wind_speed_ms=rng.uniform(6, 9, len(time)).round(2))
    samples = Samples.concat([wind, series(changes, power_kw=rng.uniform(300, 900, len(changes)))])
    expected = delivered([samples.take(np.argsort(samples.time, kind="stable"))], config)
    blocks = np.array_split(np.argsort(samples.time + rng.normal(0, 6e5, len(samples))), 12)
    delivered([samples.take(blocks[number]) for number in rng.permutation(12)], config).assert_as(expected)


def test_a_turbine_that_sends_its_backlog_in_order_after_the_others_is_seen_by_them(trained, ordered):
    samples, expected = ordered
    batches = [samples.take(samples.turbine == number) for number in range(3)]
    delivered(batches, trained.config, trained.store).assert_as(expected)


def test_live_data_amid_a_backlog_of_days_is_not_wild(trained, ordered):
    samples, expected = ordered
    live = during(samples, 64, 65)
    turn = np.where(live, np.cumsum(live) * 4, np.cumsum(~live))
    delivered([samples.take(np.argsort(turn, kind="stable"))], trained.config, trained.store).assert_as(expected)


def test_a_wild_stamp_within_the_horizon_gives_way_to_the_true_sample(trained, ordered):
    samples, expected = ordered
    wild = series([day_ms(64)], wind_speed_ms=20, power_kw=0)
    batches = [samples.take(slice(30)), wild, samples.take(slice(30, None))]
    delivered(batches, trained.config, trained.store).assert_as(expected)


def test_a_backlog_across_a_fit_is_judged_by_the_model_of_its_time(trained):
    samples = farm(days=62, minutes=60)
    stop = during(samples, 60.2, 60.8, "T1")
    samples.signal("power_kw")[stop] = 0
    samples.signal("wind_speed_ms")[stop] = np.linspace(7, 9, stop.sum())
    late = during(samples, 59.5, 60.7)
    link = delivered([samples.take(~late), newest_first(samples.take(late))], trained.config)
    assert (np.isfinite(link.windows["expected_power_kw"]) == (link.windows["time"] >= day_ms(60))).all()
    assert [(kind, onset) for _, kind, onset, *_ in link.faults()] == [("stopped", samples.time[stop][0])]


def test_late_windows_join_the_baseline_and_the_slow_charts(trained):
    samples = trained.until(75)
    samples.signal("power_kw")[during(samples, 68, 75, "T1")] *= 0.8
    late = during(samples, 68.5, 74.5)
    ordered = delivered([samples], trained.config, trained.store)
    link = delivered([samples.take(~late), newest_first(samples.take(late))], trained.config, trained.store)
    np.testing.assert_array_equal(*(one.engine.turbine("T2").history()["time"] for one in (link, ordered)))
    assert link.engine.turbine("T2").state.baseline.windows == ordered.engine.turbine("T2").state.baseline.windows
    lost, due = (one.engine.turbine("T1").state.lost.kwh["underperformance"] for one in (link, ordered))
    assert lost == pytest.approx(due, rel=0.2)
    assert due > 5_000


def test_a_late_mast_brings_the_turbines_their_wind():
    samples, config = farm(days=1.5), configured(farm={"met_mast": "T3"}, turbines=dict.fromkeys(("T1", "T2", "T3")))
    mast = samples.turbine == 2
    samples.values[~mast, COLUMN["wind_speed_ms"]] = samples.values[mast, COLUMN["power_kw"]] = np.nan
    late = mast & during(samples, 0.5, 1.2)
    link = delivered([samples.take(~late), newest_first(samples.take(late))], config)
    link.assert_as(delivered([samples], config))
    assert np.isfinite(link.windows["wind_speed_ms"]).all()


def test_what_is_older_than_the_horizon_is_handed_back_and_the_store_stops_growing():
    samples, config = farm(days=12, turbines=2, minutes=60), configured(window={"minutes": 60, "horizon_days": 2})
    old, late = during(samples, 8, 9), during(samples, 10.5, 11)
    link = Link(config)
    link.send(samples.take(during(samples, 0, 6)))
    link.send(samples.take(during(samples, 6, 12) & ~old & ~late))
    link.send(samples.take(old | late))
    link.catch_up()
    assert (link.counts["late"], link.counts["taken_late"]) == (old.sum(), late.sum())
    assert sorted(Samples.concat(link.too_old).time) == sorted(samples.time[old])
    assert len([key for key in link.engine.store.raw if key.endswith("/standstill") and "/late/" in key]) <= 2 * 4


def test_a_reset_is_not_undone_by_late_data_from_before_it(trained, ordered):
    samples, _ = ordered
    late = during(samples, 61.2, 61.5)
    link = Link(trained.config, trained.store)
    link.send(samples.take(during(samples, 61, 63) & ~late))
    link.take(link.engine.execute(Command("reset", ["T2"])))
    link.send(samples.take(during(samples, 63, 65) | late))
    own = link.finish().windows.take(link.windows["turbine"] == 1)
    assert np.isfinite(own["expected_power_kw"][own["time"] < day_ms(62.8)]).all()
    assert np.isnan(own["expected_power_kw"][own["time"] >= day_ms(63)]).all()
    assert link.engine.turbine("T2").model is None


def test_a_fitted_farm_that_was_pulled_back_from_the_future_is_judged_again(trained):
    samples = trained.until(66)
    samples.signal("power_kw")[during(samples, 63, 64, "T2")] = 0
    wrong = samples.take(during(samples, 62, 62.25))
    link = Link(trained.config, trained.store)
    link.send(samples.take(during(samples, 61, 62))).send(replace(wrong, time=wrong.time + 30 * DAY_MS)).catch_up()
    now = day_ms(62.25)
    pull_back(link.engine, now, now + 5 * MINUTE_MS, dict.fromkeys(range(3), day_ms(62) - 60 * MINUTE_MS))
    link.restart()
    late = during(samples, 63, 63.5)
    link.send(samples.take(during(samples, 62.25, 66) & ~late)).send(samples.take(late)).finish()
    since = link.windows.take((link.windows["time"] >= now) & (link.windows["time"] < day_ms(66)))
    assert np.isfinite(since["expected_power_kw"]).sum() == during(samples, 62.25, 66).sum()
    assert link.faults() == delivered([samples], trained.config, trained.store).faults() != []
