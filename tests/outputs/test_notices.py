"""What the farm's page is told about names, units and the first message."""

import math
from collections import Counter
from dataclasses import replace

import pytest

from monitor.engine.engine import Engine
from monitor.engine.status import status_of
from monitor.inputs.payloads import Decoder
from monitor.outputs.board import Board
from monitor.outputs.farm_notices import post_farm_notices
from monitor.outputs.waiting import waiting_for
from tests.engine.driving import BytesStore, configured
from tests.synthetic import START_MS, during, farm


def notices(engine, samples):
    counts = engine.process(samples).counts
    board = Board(engine.config, turbines=tuple(map(status_of, engine.turbines)), counts=Counter(counts))
    post_farm_notices(board, counts)
    return {notice.kind: notice.text for notice in board.notices.standing()}


def test_expected_names_beside_strangers_are_paired():
    engine = Engine(configured(turbines={"WTG 02": {}, "WTG 01": {}, "T3": {}}))
    text = notices(engine, farm(days=0.1))["names"]
    assert "`turbine-monitor turbine rename 'WTG 01' T1`, `turbine-monitor turbine rename 'WTG 02' T2`." in text
    assert "T3" not in text


def test_a_turbine_renamed_at_the_source_is_paired_and_one_that_is_only_silent_is_not():
    whole = farm(days=6, minutes=60)
    before = Engine(configured(window={"minutes": 60}), BytesStore())
    before.process(whole.take(during(whole, 0, 5)))
    before.save()
    samples = whole.take(during(whole, 5, 6))
    renamed = replace(samples, names=("T1", "North", "T3"))
    assert "rename T2 North`" in notices(Engine(before.config, BytesStore(before.store)), renamed)["names"]
    assert notices(Engine(before.config, BytesStore(before.store)), samples.take(samples.turbine != 1)) == {}


def test_wrong_units_and_dropped_samples_have_a_notice():
    samples = farm(days=0.5)
    samples.signal("power_kw")[:] *= 1000
    told = notices(Engine(configured(limits={"turbines": 2})), samples)
    assert "T1, T2" in told["units"]
    assert "`units.power_kw: W`" in told["units"]
    assert "72 in all" in told["dropped"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"columns": {"power_kw": "P", "time": "ts"}, "units": {"power_kw": "MW"}, "payload": {"samples": "a.b"}},
        {"mqtt": {"topic": "scada/#"}},
        {"payload": {"format": "value"}, "mqtt": {"topic": "plant/{turbine}/{tag}"}},
        {"payload": {"format": "kepware", "tag_pattern": "*.{turbine}.{tag}"}, "mqtt": {"topic": "iotgateway"}},
        {"payload": {"format": "kepware"}},
        {"payload": {"format": "opcua"}},
        {"payload": {"format": "opcua"}, "mqtt": {"topic": "opcua/json/data/#"}},
    ],
)
def test_the_example_message_is_one_that_the_daemon_reads(settings):
    config = configured(**settings)
    example = waiting_for(config, START_MS)
    [(name, time, (wind_ms, power_kw, *_))] = Decoder(config).decode(
        example.example_topic, example.example_payload.encode(), START_MS, False
    )
    assert (name, time, wind_ms) == ("T01", START_MS, 8.2)
    assert math.isnan(power_kw) if config.payload.format == "value" else power_kw == 900


def test_it_waits_only_until_the_first_sample():
    assert Board(configured(mqtt={"host": "broker.example.net"})).waiting_for().broker == "broker.example.net:1883"
    assert Board(configured(), last_seen={"T1": START_MS}).waiting_for() is None


def test_a_name_in_schedules_that_is_never_heard_has_a_notice():
    def told(*names):
        return notices(Engine(configured(schedules=[{"turbines": names, "cap_kw": 900}])), farm(days=0.1))

    assert "`schedules` names T02, of which" in told("T1", "T02")["names"]
    assert told("T1", "T2") == {}
