import gzip
import json
import zlib
from pathlib import Path

import pytest

from monitor.inputs.payloads.holds import HOLD_ENDS
from tests.inputs.payloads.gateways import NOW, T0, decoder, field, metric, read, refusal, spb

NBIRTH, NDEATH = "spBv1.0/G/NBIRTH/edge", "spBv1.0/G/NDEATH/edge"
DBIRTH, DDATA, DDEATH = (f"spBv1.0/G/{kind}/edge/T1" for kind in ("DBIRTH", "DDATA", "DDEATH"))
DATA, ROWS = spb(metric(None, -5, alias=1)), [("T1", 0, {"power_kw": -5})]
ENDED = {"power_kw": HOLD_ENDS}


def host(memory="", topic="spBv1.0/G/#", **options):
    return decoder(topic, memory, format="sparkplug", **options)


def born(**options):
    reader = host(**options)
    read(reader, spb(metric("bdSeq", 4), seq=0), NBIRTH)
    read(reader, spb(metric("power_kw", 0, alias=1, datatype=2), seq=1), DBIRTH)
    return reader


def test_a_session_encoded_by_eclipse_tahu_across_a_restart():
    sent = {k: bytes.fromhex(v) for k, v in json.loads(Path(__file__).with_name("tahu.json").read_text()).items()}
    values = {"wind_speed_ms": 8.5, "power_kw": -12, "temperature_c": -5, "pitch_deg": -2, "wind_shear": -1}
    values |= {"pressure_hpa": 1013.2, "power_limit_kw": 40_000, "status": 1}
    reader = host()
    assert read(reader, sent["NBIRTH"], NBIRTH) == []
    assert read(reader, sent["DBIRTH"], DBIRTH) == [("T1", 0, values)]
    reader = host(reader.take_memory())
    assert read(reader, sent["DDATA"], DDATA) == [("T1", 1000, values)]
    assert reader.take_memory() is None


@pytest.mark.parametrize(("topic", "body"), [(NDEATH, spb(metric("bdSeq", 4))), (DDEATH, spb()), (NBIRTH, spb())])
def test_aliases_end_with_their_session(topic, body):
    reader = born()
    assert read(reader, body, topic) == ([] if topic == NBIRTH else [("T1", 1, ENDED)])
    assert refusal(host(reader.take_memory()), DATA, DDATA) == ("unknown_alias", [])


def test_a_late_will_and_a_retained_birth_change_nothing():
    reader = born()
    read(reader, spb(metric("bdSeq", 3)), NDEATH)
    read(reader, spb(metric("pitch_deg", 0.0, alias=1)), DBIRTH, retained=True)
    assert read(reader, DATA, DDATA) == ROWS


def test_rebirth_is_opt_in_and_rate_limited():
    quiet, asking = host(), host(rebirth=True)
    for wait in (0, 59_000, 60_000):
        for reader in (quiet, asking):
            refusal(reader, DATA, DDATA, now=NOW + wait)
    assert quiet.take_requests() == []
    first, _ = asking.take_requests()
    command = spb(metric("Node Control/Rebirth", True, time=NOW, datatype=11), time=NOW)
    assert first == ("spBv1.0/G/NCMD/edge", command)
    assert read(asking, command, first[0]) == asking.take_requests() == []


def test_a_gap_keeps_the_data_and_asks_for_a_rebirth():
    reader = born(rebirth=True)
    assert read(reader, DATA + field(3, 3), DDATA) == ROWS
    assert len(reader.take_requests()) == 1


def test_history_nulls_and_quality():
    body = spb(
        metric(None, None, alias=1),
        metric(None, 7, alias=1, time=T0 - 1, quality=500),
        metric(None, 8, alias=1, time=T0 - 2, quality=192, historical=True),
    )
    assert read(born(), body, DDATA) == [("T1", -2, {"power_kw": 8}), ("T1", -1, ENDED), ("T1", 0, ENDED)]


def test_a_birth_restamps_on_change_tags_but_not_history():
    reader = host(settings={"window": {"on_change": ["power_kw"]}})
    for historical, time in ((False, 0), (True, -900_000)):
        body = spb(metric("power_kw", 1.0, time=T0 - 900_000, historical=historical))
        assert read(reader, body, DBIRTH)[0][1] == time


def test_templates_can_name_turbines():
    body = spb(metric("T1", metric("power_kw", -5, datatype=3), datatype=19))
    assert read(host(tag_pattern="{turbine}/{tag}"), body, NBIRTH) == ROWS
    deep = b""
    for _ in range(34):
        deep = metric("a", deep)
    assert refusal(host(), spb(deep), NBIRTH) == ("too_deep", [])


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_compression(compress):
    def packed(body):
        return field(4, "SPBV1.0_COMPRESSED") + field(5, compress(body))

    assert read(born(), packed(DATA), DDATA) == ROWS
    assert refusal(born(), packed(bytes(5_000_000)), DDATA) == ("too_large", [])


def test_a_narrow_topic_still_hears_births():
    reader = born(topic="spBv1.0/G/DDATA/edge/T1")
    assert reader.filters == ["spBv1.0/G/+/edge/#"]
    assert read(reader, DATA, DDATA) == ROWS
    assert read(reader, DATA, DDATA.replace("T1", "T2")) == []
