"""A stream that gives nothing to watch says why, and a healthy one says nothing."""

from contextlib import suppress

import pytest

from monitor.inputs.payloads import Decoder, RefusedError
from tests.engine.driving import configured
from tests.inputs.payloads.gateways import GATEWAYS, NOW, T0, decoder, encoded, metric, nested, plain, read, spb


def hints(gateway, **changes):
    reader, found = Decoder(configured(**GATEWAYS[gateway] | changes)), {}
    for topic, body, now in gateway():
        with suppress(RefusedError):
            reader.decode(topic, encoded(body), now, False)
        found.update(reader.take_hints())
    return found


@pytest.mark.parametrize("gateway", GATEWAYS)
def test_a_healthy_stream_with_other_tags_is_quiet(gateway):
    assert hints(gateway) == {}


@pytest.mark.parametrize("gateway", [one for one in GATEWAYS if one is not plain])
def test_tags_that_are_not_mapped_are_named(gateway):
    prefix = "d." if gateway is nested else ""
    for columns in ({}, {"wind_speed_ms": f"{prefix}Ws"}):
        text = " ".join(hints(gateway, columns=columns).values())
        assert "P'" in text
        assert "`columns`" in text
        assert ("never a good power_kw" in text) == bool(columns)


def test_one_turbine_with_other_keys_is_named_at_once_and_other_things_are_not():
    reader = decoder()
    read(reader, {"time": T0, "wind_speed_ms": 8, "power_kw": 5})
    for _ in range(5):
        read(reader, {"time": T0, "oil": 3})
        read(reader, {"time": T0, "door": 1}, "farm/gate")
    read(reader, {"time": T0, "wind": 8, "power": 5}, "farm/T2")
    [(subject, text)] = reader.take_hints()
    assert subject == "T2"
    assert "'wind', 'power'" in text
    assert reader.take_hints() == []


def test_wind_without_power_is_named_but_not_from_a_mast():
    for farm, named in (({}, ["T1"]), ({"met_mast": "T1"}, [])):
        reader = decoder(settings={"farm": farm})
        for minute in range(20):
            read(reader, {"time": T0 + 60_000 * minute, "wind_speed_ms": 8})
        assert [subject for subject, _ in reader.take_hints()] == named


def test_a_power_that_is_held_across_a_restart_is_not_missed():
    before = decoder("spBv1.0/G/#", format="sparkplug")
    read(before, spb(metric("wind_speed_ms", 8.0), metric("power_kw", 0.0)), "spBv1.0/G/DBIRTH/e/T1")
    after = decoder("spBv1.0/G/#", before.take_memory(), format="sparkplug")
    for minute in range(20):
        read(after, spb(metric("wind_speed_ms", 8.0), time=T0 + 60_000 * minute), "spBv1.0/G/DDATA/e/T1")
    assert after.take_hints() == []


def test_a_stream_that_is_all_refused_gives_the_cause():
    reader = decoder()
    for _ in range(3):
        with pytest.raises(RefusedError):
            reader.decode("farm/T1", b"<xml/>", NOW, False)
    assert "not JSON" in dict(reader.take_hints())["T1"]


def test_hints_are_bounded():
    reader = decoder()
    for number in range(30):
        read(
            reader,
            {"time": T0, "wind": 1, "power": 1} | {f"{key}{'x' * 500}": 1 for key in range(300)},
            f"farm/{number}",
        )
    found = reader.take_hints()
    assert len(found) == 10
    assert max(len(text) for _, text in found) < 1_500
