import numpy as np
import pytest

from monitor.engine.windows.farm_clock import FarmClock
from monitor.records import HOUR_MS, MINUTE_MS, Windows
from tests.engine.driving import configured, run
from tests.synthetic import START_MS, during, farm

WINDOW_MS = 10 * MINUTE_MS
COLUMNS = ("time", "turbine", "wind_speed_ms", "power_kw")


def closings(rng, times=1_500):
    """A farm's windows as they close, with gaps, empty windows, calms, late joiners, backlogs and slow links."""
    tables, arrivals = [], []
    for turbine in range(rng.integers(1, 6)):
        kept = rng.random(times) > rng.choice([0, 0.01])
        windows = Windows({"time": START_MS + WINDOW_MS * np.arange(times)}).with_columns(
            turbine=np.full(times, turbine),
            wind_speed_ms=rng.uniform(2, 9, times),
            power_kw=np.where(rng.random(times) < rng.choice([0, 0.002]), 0, 500.0),
        )
        arrival = np.arange(times) + rng.random(times) + rng.choice([0, 0, 2, 9])
        for fault in rng.integers(4, size=rng.integers(4)):
            first, length = rng.integers(times), rng.choice([2, 3, 4, 7, 30, 600])
            rows = slice(first, first + length)
            if fault == 0:
                kept[rows] = False
            elif fault == 1:
                windows["power_kw"][rows] = np.nan
            elif fault == 2:
                arrival[rows] = arrival[rows][-1]
            else:
                kept[:first] = False
        tables.append(windows.take(kept))
        arrivals.append(arrival[kept])
    windows = Windows.concat(tables).take(np.argsort(np.concatenate(arrivals), kind="stable"))
    return windows, windows["time"].astype(np.int64) + 2 * WINDOW_MS


def called(windows, closed_at, config, pause, size):
    """All that the clock says and keeps, in batches of `size`, with a pause in the stream before row `pause`."""
    clock, released, said = FarmClock(), [], []
    for part in np.split(np.arange(len(windows)), [pause]):
        for rows in np.split(part, range(size, len(part), size)):
            ready, silences = clock.advance(windows.take(rows), closed_at[rows], config)
            released.append(np.column_stack((*map(ready.windows.__getitem__, COLUMNS), ready.on_time, ready.farm_time)))
            said += silences
        said.append(repr(sorted(clock.reported.items())))
        said += clock.presume_silence(pause % 2 * 2 * HOUR_MS, config)
    return (
        np.concatenate(released).tobytes(),
        said,
        vars(clock) | {name: getattr(clock, name)["time"].tolist() for name in ("waiting", "held")},
    )


@pytest.mark.parametrize("seed", range(15))
def test_batches_change_nothing(seed):
    rng = np.random.default_rng(seed)
    config = configured(window={"peer_wait_minutes": int(rng.choice([0, 20, 60]))})
    windows, closed_at = closings(rng)
    stream = windows, closed_at, config, int(rng.integers(1, len(windows)))
    in_turn = called(*stream, size=50)
    assert called(*stream, size=len(windows)) == in_turn
    assert called(*stream, size=401) == in_turn


@pytest.mark.parametrize("hours", [1, 23, 2_000])
def test_one_clock_that_leaps_ahead_silences_nobody_else(hours):
    samples = farm(days=2, turbines=4)
    samples.time[during(samples, 1, 2, "T2")] += hours * HOUR_MS
    outcome = run(samples)
    assert not [event for event in outcome.events if event[0] != "T2"]
    assert len(outcome.of("T1")) == 288
    run(samples, cuts=range(570, 610), restart=True).assert_same(outcome)


def test_a_silent_turbines_empty_windows_do_not_make_a_live_one_late():
    config, clock = configured(), FarmClock()
    start = np.repeat(np.arange(30) * config.window.ms, 3)
    turbine = np.tile(np.arange(3), 30)
    power = np.where((turbine == 0) & (start > 5 * config.window.ms), np.nan, 500.0)
    windows = Windows({"time": start, "turbine": turbine, "power_kw": power, "wind_speed_ms": np.full(90, 8.0)})
    released, silences = clock.advance(windows, start + config.window.ms, config)
    assert [silence.turbine for silence in silences] == [0]
    assert released.on_time[released.windows["time"] > 0].all()
