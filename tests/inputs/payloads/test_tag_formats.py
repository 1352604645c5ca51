"""One value a topic, Kepware and OPC UA."""

import pytest

from monitor.inputs.payloads import RefusedError
from monitor.inputs.payloads.holds import HOLD_ENDS
from tests.inputs.payloads.gateways import T0, decoder, iso, read, refusal

ON_CHANGE = {"window": {"on_change": ["pitch_deg"]}}


@pytest.mark.parametrize(
    ("tag", "body", "values"),
    [
        ("power_kw", b"21.0\n", {"power_kw": 21}),
        ("power_kw", b'"21"', {"power_kw": 21}),
        ("power_kw", b"nan", {}),
        ("power_kw", {"v": 21, "q": False}, {}),
        ("status", b"ON", {"status": 0}),
    ],
)
def test_a_value_is_stamped_on_arrival_unless_retained(tag, body, values):
    reader = decoder("{turbine}/{tag}", format="value", settings={"status_codes": {"ON": "running"}})
    assert read(reader, body, f"T1/{tag}", now=T0) == [("T1", 0, values)]
    assert read(reader, body, f"T1/{tag}", retained=True) == []
    assert read(reader, b"\xff", "T1/camera") == []


def kepware(time, *values):
    items = [{"id": f"C.T1.{tag}", "v": v, "q": v is not None, "t": T0 + t} for tag, v, t in values]
    return {"timestamp": T0 + time, "values": items}


def test_kepware_quality_and_bad_entries():
    body = kepware(9, ("power_kw", 5, 0), ("pitch_deg", None, 0), ("wind_shear", None, -T0), ("humidity_pct", "x", 0))
    assert refusal(decoder(format="kepware"), body) == ("malformed", [("T1", 0, {"power_kw": 5})])


def test_a_repeated_change_is_restamped_and_a_new_one_is_not():
    reader = decoder(format="kepware", settings=ON_CHANGE)
    times = [read(reader, kepware(sent, ("pitch_deg", 1, t)))[0][1] for sent, t in ((10, 0), (20, 0), (30, 25))]
    assert times == [0, 20, 25]


def test_restamping_does_not_leap_past_a_backlog():
    body = kepware(7_000_000, ("pitch_deg", 1, -9_000_000), ("power_kw", 5, 0))
    assert read(decoder(format="kepware", settings=ON_CHANGE), body) == [("T1", 0, {"power_kw": 5, "pitch_deg": 1})]


@pytest.mark.parametrize(
    ("sent", "status", "good"),
    [
        (5, 0, True),
        (5, 0x4000_0000, False),
        ({"Value": {"Type": 11, "Body": 5}}, 0x4000_0000, True),
        ({"UaType": 8, "Value": "5", "Status": {"Code": 0x0096_0000}}, None, True),
        ({"Value": 5}, {"Code": 0x8000_0000}, False),
        ({"Value": 5, "StatusCode": {"Symbol": "BadSensorFailure"}}, None, False),
        ({"Type": 19, "Body": 0x8000_0000}, None, False),
        ({"Code": 0x8000_0000, "Symbol": "Bad"}, None, False),
    ],
)
def test_opcua_field_encodings(sent, status, good):
    message = {"MessageType": "ua-deltaframe", "Timestamp": iso(T0), "Status": status, "Payload": {"power_kw": sent}}
    for body in (message, [message], {"MessageType": "ua-data", "Messages": message}):
        assert read(decoder(format="opcua"), body) == [("T1", 0, {"power_kw": 5 if good else HOLD_ENDS})]


def test_opcua_without_samples_or_headers():
    reader = decoder(format="opcua", settings={"columns": {"power_kw": "Grid.P"}})
    assert read(reader, {"MessageType": "ua-metadata", "MetaData": {}}) == []
    assert read(reader, {"MessageType": "ua-data", "Messages": [{"MessageType": "ua-keepalive"}]}) == []
    assert read(reader, {"Grid": {"P": 5}}, now=T0) == [("T1", 0, {"power_kw": 5})]
    assert read(reader, {"Grid": {"P": 5}}, retained=True) == []


def test_values_under_a_devices_own_keys():
    columns = {"power_kw": "meter.kw", "wind_speed_ms": "meter.met.ws"}
    reader = decoder("{turbine}/{tag}", format="value", settings={"columns": columns})
    body = {"id": 0, "kw": 510, "met": {"ws": 7}}
    assert read(reader, body, "T1/meter", now=T0) == [("T1", 0, {"power_kw": 510, "wind_speed_ms": 7})]
    with pytest.raises(RefusedError, match=r"power_kw\.KEY; its keys are id, kw"):
        read(reader, body, "T1/power_kw")


@pytest.mark.parametrize("suffix", ["", "/state"])
def test_a_tag_of_several_levels(suffix):
    topic = "site/{turbine}/{tag}" + suffix
    reader = decoder(topic, format="value", settings={"columns": {"power_kw": "meter/0/power"}})
    assert reader.filters == ["site/+/#"]
    assert read(reader, b"5", "site/T1/meter/0/power" + suffix, now=T0) == [("T1", 0, {"power_kw": 5})]
    assert read(reader, b"5", "site/T1/meter/1/power") == []
    assert decoder(topic, format="value").filters == ["site/+/+" + suffix]
