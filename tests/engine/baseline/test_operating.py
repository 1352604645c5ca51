import numpy as np
import pytest

from monitor.engine.baseline.operating import OperatingCurves, pitch_shift_after
from monitor.records import Windows


def running(curtailed_share, seed=0, count=4_000):
    """A turbine of 1,000 kW whose working pitch is -1°, and which pitches by 2 to 15° when it is held back."""
    rng = np.random.default_rng(seed)
    power, held = rng.uniform(60, 500, count), rng.random(count) < curtailed_share
    pitch = -1 + 0.05 * rng.normal(size=count) + held * rng.uniform(2, 15, count)
    rpm = 1.7 * np.cbrt(power) * (1 + 0.01 * rng.normal(size=count))
    return Windows({"time": np.arange(count), "power_kw": power, "pitch_deg": pitch, "rotor_rpm": rpm}), held


@pytest.mark.parametrize("share", [0, 0.3, 0.65])
def test_the_working_pitch_is_found_in_a_baseline_that_is_partly_curtailed(share):
    curves = OperatingCurves.fit(running(share)[0], 1_000)
    later, held = running(0.2, seed=1)
    np.testing.assert_array_equal(curves.held_back(later, np.ones(len(later), bool)), held)


def test_a_slow_rotor_is_held_back_and_no_signal_is_no_verdict():
    windows, _ = running(0)
    quiet = windows.with_columns(rotor_rpm=0.88 * windows["rotor_rpm"]).take(windows["power_kw"] > 110)
    windy = np.ones(len(quiet), bool)
    assert OperatingCurves.fit(windows, 1_000).held_back(quiet, windy).all()
    bare = Windows({name: windows[name] for name in ("time", "power_kw")})
    assert not OperatingCurves.fit(bare, 1_000).held_back(quiet, windy).any()


@pytest.mark.parametrize(
    ("before", "offsets", "after"),
    [
        (0, [2.0, 2.1, 1.9, 2.0], 2),  # moved, and steady
        (0, [2.0, 6, 3, 11], 0),  # curtailed
        (0, [9.0] * 4, 0),  # too far to be a way of working
        (2, [0.0, 0, 5, 9], 0),  # back, though partly curtailed
        (2, [0.0, np.nan, np.nan], 2),  # too little to tell
    ],
)
def test_a_days_pitch_moves_the_working_pitch_only_if_it_is_steady(before, offsets, after):
    assert pitch_shift_after(before, np.array(offsets), window_hours=1) == after
