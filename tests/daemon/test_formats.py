"""Every payload format through a real Mosquitto and daemon."""

import html
from concurrent.futures import ThreadPoolExecutor

from monitor.config import load_config
from monitor.replay import export
from tests.inputs.payloads.gateways import GATEWAYS, encoded, kepware, opcua, plain, sparkplug, stamped
from tests.servers import Client, Monitor, get, wait_for


def test_every_format_gives_the_windows_of_plain_json(broker, tmp_path):
    def windows(gateway):
        name, settings = gateway.__name__, GATEWAYS[gateway]
        mqtt = {"topic": settings["mqtt"]["topic"].replace("farm", name), "client_id": name}
        settings = settings | {"window": {"on_change": []}}  # held values would be weighted by time
        sent = [(topic.replace("farm", name), encoded(body)) for topic, body, _ in gateway()]
        with (
            Monitor(tmp_path / name, broker.port, **settings | {"mqtt": mqtt}) as monitor,
            Client(broker.port) as client,
        ):
            monitor.ready()
            client.send(sent)
            wait_for(lambda: monitor.messages() + monitor.messages("ignored") == len(sent), f"every {name} message")
            export(load_config(monitor.config), monitor.folder / "export")
        return (monitor.folder / "export" / "windows.csv").read_text()

    with ThreadPoolExecutor(5) as pool:
        expected, *others = pool.map(windows, (plain, stamped, kepware, opcua, sparkplug))
    assert len(expected.splitlines()) > 8
    assert others == [expected] * 4


def test_keys_that_are_no_signals_are_named_on_the_page(broker, tmp_path):
    with Monitor(tmp_path, broker.port, mqtt={"topic": "farm/{turbine}"}) as monitor, Client(broker.port) as client:
        monitor.ready()
        client.send([("farm/T1", encoded({"time": 1_700_000_000, "wind": 8, "<b>power": 900}))])
        wait_for(lambda: "&lt;b&gt;power" in get(monitor.url + "/")[1], "the keys on the page")
        assert "'wind', '<b>power'" in html.unescape(get(monitor.url + "/")[1])
        assert "'wind', '<b>power'" in monitor.log.read_text()
