"""Shared events, junk names and a removed turbine, through a real broker."""

import json

from monitor.outputs.telemetry import messages
from tests.engine.driving import configured
from tests.servers import Client, Monitor, cli, wait_for
from tests.synthetic import START_MS, during, farm

CONFIG = configured(farm={"name": "test", "rated_power_kw": 2050})


def send(gateway, samples):
    gateway.send([(topic, payload) for _, topic, payload, _ in messages(samples, CONFIG)])


def retained(port):
    with Client(port, "wind/test/#") as client:
        client.send([("wind/test/end", "end")])
        wait_for(lambda: ("wind/test/end", b"end") in client.received, "the retained messages")
        return dict(client.received)


def test_an_outage_is_one_event_across_a_restart(broker, tmp_path):
    samples = farm(days=0.6, turbines=4)
    samples.signal("wind_speed_ms")[:] += 3
    samples.signal("power_kw")[during(samples, 0.3, 0.45)] = -3
    with (
        Monitor(tmp_path / "daemon", broker.port) as monitor,
        Client(broker.port, "wind/test/monitor/event/#") as gateway,
    ):
        monitor.ready()
        send(gateway, samples.take(during(samples, 0, 0.44)))
        wait_for(lambda: gateway.received, "the event")
        assert monitor.metric("turbine_monitor_shared_event_turbines", event="grid_outage") == 4
        assert monitor.metric("turbine_in_shared_event", turbine="T2", kind="stopped") == 1
        monitor.stop()
        monitor.start()
        monitor.ready()
        send(gateway, samples.take(during(samples, 0.44, 0.6)))
        wait_for(lambda: len(gateway.received) > 1, "its clearing")
        raised, cleared = (json.loads(payload) for _, payload in gateway.received)
        assert (raised["state"], cleared["state"], cleared["id"]) == ("raised", "cleared", raised["id"])
        assert cleared["turbines"] == ["T1", "T2", "T3", "T4"]
        assert monitor.metric("turbine_monitor_shared_event_turbines", event="grid_outage") == 0
        topics = retained(broker.port)
        assert json.loads(topics["wind/test/monitor/event/grid_outage"]) == cleared
        assert "wind/test/T1/alarm/stopped" in topics

        assert cli("turbine", "remove", "T1", "--config", monitor.config).returncode == 0
        wait_for(lambda: not any("/T1/" in topic for topic in retained(broker.port)), "its topics to be cleared")
        assert monitor.metric("turbine_alarm_active", turbine="T1") is None
        assert "wind/test/T2/alarm/stopped" in retained(broker.port)


def test_junk_gives_way_and_leaves_no_topic_or_metric_behind(broker, tmp_path):
    stray = {"time": START_MS, "wind_speed_ms": 5, "power_kw": 100}
    with Monitor(tmp_path / "daemon", broker.port, limits={"turbines": 2}) as monitor, Client(broker.port) as gateway:
        monitor.ready()
        gateway.send([(f"wind/test/junk{number}/telemetry", stray) for number in range(50)])
        wait_for(lambda: monitor.messages("refused") == 48, "the refusals")
        wait_for(lambda: "wind/test/junk0/health" in retained(broker.port), "the junk's health")
        assert monitor.metric("turbine_monitor_notices", kind="refused") == 1
        monitor.stop()
        monitor.start()
        monitor.ready()
        send(gateway, farm(days=0.1, turbines=2))

        def names():
            return {topic.split("/")[2] for topic in retained(broker.port) if topic.endswith("/health")}

        wait_for(lambda: names() == {"T1", "T2"}, "the real turbines alone")
        assert monitor.metric("turbine_watched", turbine="junk0") is None
        assert monitor.metric("turbine_unwatched", turbine="T1", reason="learning") == 1
