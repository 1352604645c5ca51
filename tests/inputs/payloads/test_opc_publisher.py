"""The shapes that Microsoft's OPC Publisher sends."""

import gzip

import pytest

from monitor.inputs.payloads.holds import HOLD_ENDS
from tests.inputs.payloads.gateways import T0, decoder, encoded, iso, read, refusal

ROW = ("T1", 0, {"power_kw": 5})
STAMPED = {"Value": 5, "SourceTimestamp": iso(T0)}
SAMPLE = {"NodeId": "nsu=http://maker/;s=T1.P", "EndpointUrl": "opc.tcp://plc/", "Value": STAMPED}


def publisher(tag, **payload):
    return decoder("ua", format="opcua", settings={"columns": {"power_kw": tag}}, **payload)


def data_set(**payload):
    return {"MessageType": "ua-data", "Messages": [{"DataSetWriterId": "T1", "Payload": payload}]}


@pytest.mark.parametrize(
    ("tag", "pattern", "more"),
    [
        ("P", "{turbine}.{tag}", {}),
        ("P", "{turbine}.{tag}", {"NodeId": "http://maker/#s=T1.P", "DisplayName": None}),
        ("Power", "{turbine}/{tag}", {"DisplayName": "T1/Power", "Timestamp": iso(T0 + 900)}),
        (SAMPLE["NodeId"], None, {"DisplayName": "x", "ExtensionFields": {"DataSetWriterId": "T1"}}),
        ("T1.P", None, {"DataSetWriterId": "T1"} | STAMPED),
    ],
)
def test_samples_mode(tag, pattern, more):
    sample = SAMPLE | more
    for body in (sample, [sample], {"body": [sample], "enqueuedTime": "Friday"}, gzip.compress(encoded(sample))):
        assert read(publisher(tag, tag_pattern=pattern), body, "ua") == [ROW]


@pytest.mark.parametrize(
    "structure",
    [
        {"P": 5},
        {"P": 5, "Value": 1},
        {"UaType": 22, "Value": {"UaTypeId": "i=1", "P": 5}},
        {
            "Type": "ExtensionObject",
            "Body": {"TypeId": "i=1", "Encoding": "Json", "Body": {"P": {"Type": "Double", "Body": 5}}},
        },
    ],
)
def test_the_members_of_a_structure_share_its_time_and_status(structure):
    reader, grid = publisher("Grid.P"), STAMPED | {"Value": structure}
    assert read(reader, data_set(Grid=grid), "ua") == [ROW]
    for bad in (grid, {"SourceTimestamp": iso(T0)}):
        body = data_set(Grid=bad | {"StatusCode": {"Symbol": "BadNoCommunication"}})
        assert read(reader, body, "ua") == [("T1", 0, {"power_kw": HOLD_ENDS})]


@pytest.mark.parametrize("unset", ["0001-01-01T00:00:00Z", "1601-01-01T00:00:00Z"])
def test_an_unset_source_time_gives_way_to_the_servers(unset):
    body = data_set(P={"Value": 5, "SourceTimestamp": unset, "ServerTimestamp": iso(T0)})
    assert read(publisher("P"), body, "ua") == [ROW]


def test_gzip_is_bounded_and_whole():
    assert refusal(publisher("P"), gzip.compress(b" " * 5_000_000), "ua") == ("too_large", [])
    assert refusal(publisher("P"), gzip.compress(encoded(data_set(P=STAMPED)))[:-9], "ua") == ("malformed", [])
