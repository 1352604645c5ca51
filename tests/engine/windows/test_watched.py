"""Watched temperatures and the yaw angles, from samples to windows, through restarts and changes of the config."""

import numpy as np
import pytest

from monitor.engine.engine import Engine
from monitor.engine.recorded import usable_windows
from monitor.records import MINUTE_MS, Samples, Windows
from monitor.store.codec import decode, encode
from tests.engine.driving import BytesStore, configured, run
from tests.synthetic import START_MS, series

OIL, STATOR, HUB = "component_oil_c", "component_stator_c", "component_hub_c"
WATCH = {"oil": "Gost", "stator": "Dst"}


def minutes(first, end, **signals):
    minute = np.arange(first, end)
    return series(START_MS + minute * MINUTE_MS, wind_speed_ms=8 + minute / 99, power_kw=800 + minute, **signals)


def test_angles_are_averaged_around_the_circle_and_a_bad_one_flags_nothing():
    nacelle = [350, 20] * 5 + [-710, 9999] * 5
    vane = [350, 4] * 5 + [175, -165] * 5
    outcome = run(minutes(0, 20, nacelle_deg=nacelle, vane_deg=vane))
    assert outcome.windows["nacelle_deg"] == pytest.approx([5, 10])
    assert outcome.windows["vane_deg"] == pytest.approx([-3, -175])
    assert outcome.flags() == ["ok", "ok"]


def test_a_broken_thermometer_is_left_out_and_flags_nothing():
    samples = minutes(0, 20, **{OIL: [50, -999, 60, 850, np.inf] * 2 + [850] * 10})
    outcome = run(samples, configured(watch=WATCH))
    for windows in (outcome.windows, usable_windows([samples], configured(watch=WATCH))["T1"]):
        np.testing.assert_array_equal(windows[OIL], [55, np.nan])
        assert np.isnan(windows[STATOR]).all()
    assert outcome.flags() == ["ok", "ok"]


def test_batches_are_joined_and_stored_by_name():
    joined = Samples.concat([minutes(0, 1, **{OIL: 1, STATOR: 2}), minutes(1, 2), minutes(2, 3, **{STATOR: 3, OIL: 4})])
    again = decode(encode(joined), Samples).take(slice(0, 3))
    np.testing.assert_array_equal([again.signal(OIL), again.signal(STATOR)], [[1, np.nan, 4], [2, np.nan, 3]])
    assert encode(minutes(0, 5, **{OIL: np.nan})) == encode(minutes(0, 5))


def test_a_held_temperature_stands_through_batches_and_restarts():
    config = configured(watch=WATCH, window={"on_change": ["oil"]})
    samples = minutes(0, 30, **{OIL: [40, np.nan, 50] + [np.nan] * 27})
    outcome = run(samples, config, cuts=[5, 14, 25], restart=True)
    assert outcome.windows[OIL] == pytest.approx([48, 50, 50])
    outcome.assert_same(run(samples, config))


def test_watch_can_change_with_a_window_open_and_late_data_waiting():
    before = Engine(configured(watch=WATCH), BytesStore(), late_data=True)
    old = minutes(0, 35, **{OIL: 40, STATOR: 70})
    is_late = np.isin(np.arange(35), [3, 4])
    found = [before.process(old.take(~is_late)), before.process(minutes(3, 4, **{OIL: 49, STATOR: 79}))]
    before.save()

    after = Engine(configured(watch={"hub": "Rt", "stator": "Dst"}), BytesStore(before.store), late_data=True)
    found.append(after.process(minutes(4, 5, **{HUB: 21, STATOR: 71})))
    found += [after.process(minutes(35, 50, **{HUB: 20, STATOR: 80})), after.catch_up(), after.finish()]
    windows = Windows()
    for one in found:
        windows = windows.overwritten_by(one.windows)
    np.testing.assert_allclose(windows[OIL], [41, 40, 40, 40, np.nan])
    np.testing.assert_allclose(windows[STATOR], [71, 70, 70, 75, 80])
    np.testing.assert_allclose(windows[HUB], [21, np.nan, np.nan, 20, 20])


def test_a_late_temperature_alone_corrects_its_window():
    engine = Engine(configured(watch=WATCH), BytesStore(), late_data=True)
    engine.process(minutes(0, 35))
    engine.process(series([START_MS + MINUTE_MS], **{OIL: 44}))
    assert engine.catch_up().windows[OIL].tolist() == [44]
