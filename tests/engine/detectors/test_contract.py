"""What every listed detector must do. A new one is tested here by being listed.

The stream must provoke it: if yours says nothing on it, add its fault to `eventful`.
"""

from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from monitor.config.schedules import Schedule
from monitor.engine.alarms.findings import Began
from monitor.engine.detectors import DETECTORS
from monitor.engine.detectors.contract import Report
from monitor.engine.detectors.overheating import Overheating
from monitor.engine.detectors.usable import Usable
from monitor.engine.engine import Engine
from monitor.engine.windows.farm_clock import Silence
from monitor.records import HOUR_MS, SIGNALS, Windows, iso
from monitor.store.codec import decode, encode
from tests.engine.driving import BytesStore
from tests.engine.heat.hot_farm import warmed
from tests.synthetic import add_headings, day_ms, during, turn

OPTIONAL = [name for name in SIGNALS if name not in ("wind_speed_ms", "power_kw")]


def eventful(samples):
    """Injected on T2, from day 61 to 89: one fault after another, with healthy days between; and a habit."""
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    power[during(samples, 62, 62.8, "T2")] = -3
    wind[during(samples, 63.5, 64, "T2")] = 7.5
    capped = during(samples, 65, 67, "T2")
    power[capped] = np.minimum(power[capped], 400)
    samples.signal("temperature_c")[during(samples, 68, 69.5)] = -3
    power[during(samples, 68, 69.5, "T2")] *= 0.4
    samples.values[np.flatnonzero(during(samples, 71, 72, "T2"))[5], :2] = 6, 1900
    power[during(samples, 74, 81, "T2")] *= 0.75
    wind[during(samples, 82, 82.6, "T2")], power[during(samples, 82, 82.6, "T2")] = 0.6, -3
    power[during(samples, 83, 84)] = np.minimum(power[during(samples, 83, 84)], 300)
    each_evening = during(samples, 61, 89, "T2") & (samples.time // HOUR_MS % 24 >= 18) & (wind > 1)
    power[each_evening] = np.minimum(power[each_evening], 210)
    power[during(samples, 87.3, 87.7, "T2")] = -3
    power[during(samples, 85, 85.6, "T2")] /= 1000
    add_headings(samples)
    turn(samples, during(samples, 72, 82, "T2"), 40)
    return samples.take(~during(samples, 72.2, 72.6, "T2"))


class Recording:
    """One of T2's detectors as it was before the stream, and all that the engine then handed it."""

    def __init__(self, detector):
        self.before, self.calls = deepcopy(detector), []
        inspect, notice_silence = detector.inspect, detector.notice_silence
        detector.inspect = lambda windows, context: self._note(windows, context) or inspect(windows, context)
        detector.notice_silence = lambda silence: self._note(silence, None) or notice_silence(silence)

    def _note(self, given, context):
        if context and self.calls and self.calls[-1][1] == context:
            given = Windows.concat([self.calls.pop()[0], given])
        self.calls.append((given, context))


@pytest.fixture(scope="module")
def recordings(trained, heated):
    schedule = Schedule.model_validate({"stop": True, "first_day": iso(day_ms(87))[:10]})
    engine = Engine(trained.config.model_copy(update={"schedules": (schedule,)}), BytesStore(trained.store))
    recordings = {name: Recording(detector) for name, detector in engine.turbine("T2").detectors.items()}
    engine.process(eventful(trained.until(89)))

    # It needs temperatures, and weeks of them to learn from.
    engine = heated.engine()
    recordings[Overheating.name] = Recording(engine.turbine("T2").detector(Overheating))
    engine.process(warmed(heated.until(64), 10, 47, 54))
    return recordings


@pytest.fixture(params=[kind.name for kind in DETECTORS])
def recording(request, recordings):
    return recordings[request.param]


def replayed(detector, calls, cuts=lambda count: [], restore=False):
    """All that a detector says, as plain values. The windows cannot be written to."""
    detector, said, flags = deepcopy(detector), Report(), []
    for given, context in calls:
        if isinstance(given, Silence):
            said.extend(detector.notice_silence(given))
            continue
        for start, stop in pairwise(sorted({0, *cuts(len(given)), len(given)})):
            windows = given.take(slice(start, stop))
            for column in windows.columns.values():
                column.flags.writeable = False
            report = detector.inspect(windows, context)
            said.extend(report)
            flags += (windows["flag"] if report.flags is None else report.flags).tolist()
            if restore:
                detector = decode(encode(detector), type(detector))
    return replace(said, flags=flags)


def test_names_are_unique_and_a_new_detector_can_be_stored():
    assert len({kind.name for kind in DETECTORS}) == len(DETECTORS)
    for kind in DETECTORS:
        assert encode(decode(encode(kind()), kind)) == encode(kind())


def test_the_stream_provokes_it_and_what_it_begins_it_ends(recording):
    said = replayed(recording.before, recording.calls)
    given = [flag for windows, context in recording.calls if context for flag in windows["flag"].tolist()]
    only_keeps_time = isinstance(recording.before, Usable)  # `test_watch.py` provokes it
    assert said.findings or said.flags != given or only_keeps_time, "add this detector's fault to `eventful`"
    for rule in {finding.fired_by for finding in said.findings}:
        own = [finding for finding in said.findings if finding.fired_by == rule]
        revising = {
            later for was, later in pairwise(own) if isinstance(was, Began) and getattr(later, "revises", False)
        }
        own = [finding for finding in own if finding not in revising]
        assert [isinstance(finding, Began) for finding in own] == [True, False] * (len(own) // 2)
        assert all(began.onset < began.time <= ended.time for began, ended in zip(own[::2], own[1::2], strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_any_batches_give_the_same_report(recording, seed):
    rng = np.random.default_rng(seed)
    in_batches = replayed(recording.before, recording.calls, lambda count: rng.integers(count, size=count // 20))
    assert in_batches == replayed(recording.before, recording.calls)


def test_it_can_be_saved_and_restored_after_every_window(recording):
    assert replayed(recording.before, recording.calls, range, restore=True) == replayed(
        recording.before, recording.calls
    )


def test_an_absent_signal_is_the_same_as_one_with_no_values(recording):
    def without_optional(windows, *, as_columns):
        kept = {name: column for name, column in windows.columns.items() if name not in OPTIONAL}
        return Windows(kept | {name: np.full(len(windows), np.nan) for name in OPTIONAL if as_columns})

    absent, blank = (
        [
            (without_optional(given, as_columns=choice) if context else given, context)
            for given, context in recording.calls
        ]
        for choice in (False, True)
    )
    assert replayed(recording.before, absent) == replayed(recording.before, blank, lambda count: range(0, count, 7))


def test_once_it_has_forgotten_its_model_it_goes_on_without_one(recording):
    detector = deepcopy(recording.before)
    detector.forget(0, "has had its baseline reset")
    calls = [(given, replace(context, reference=None)) for given, context in recording.calls if context]
    assert replayed(detector, calls) == replayed(type(detector)(), calls)
