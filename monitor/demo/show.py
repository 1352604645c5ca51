"""La Haute Borne's 2015, streamed through MQTT to the real daemon, with its alarms read back from the broker."""

import json
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from paho.mqtt.client import MQTTMessage
from rich.console import Console

from monitor import logs
from monitor.config import Config
from monitor.config.settings import Log
from monitor.daemon import Daemon
from monitor.demo.broker import HOST, embedded_broker, free_port
from monitor.inputs.bundled import la_haute_borne
from monitor.inputs.files import read_samples
from monitor.inputs.mqtt import Link, LinkError
from monitor.outputs import telemetry
from monitor.records import DAY_MS, HOUR_MS, Kind, Samples, iso, to_ms
from monitor.store import inbox
from monitor.store.database import connect
from monitor.studies.evaluate.faults import Fault

_LIVE_FROM = datetime(2015, 1, 1, tzinfo=UTC)
_FAULT_START = to_ms(datetime(2015, 2, 15, tzinfo=UTC))
_FAULT = Fault("step", 0.10, "R80790", _FAULT_START, _FAULT_START + 90 * DAY_MS)
# The gateway stays within this much of the analysis, so that alarms show as their data arrives.
_LEAD_MS = 15 * DAY_MS


def run_demo(console: Console, stop: threading.Event, *, linger: bool) -> None:
    logs.configure(Log(level="warning", format="text"))
    console.print("La Haute Borne: four 2,050 kW turbines (data: ENGIE, Etalab Open Licence 2.0).")
    console.print(
        f"A {_FAULT.size:.0%} loss is INJECTED into {_FAULT.turbine} from {iso(_FAULT.start)[:10]} "
        f"to {iso(_FAULT.end)[:10]}. All else is as recorded.",
        style="bold",
    )
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="turbine-monitor-") as folder, embedded_broker(port):
        config = Config.model_validate(
            {
                "farm": {"name": "lhb", "rated_power_kw": 2050, "elevation_m": 491},
                "baseline": {"until": _LIVE_FROM},
                "alarms": {"no_data_minutes": 180},  # the gateway sends an hour at a time
                "mqtt": {"host": HOST, "port": port, "protocol": "3.1.1"},
                "http": {"host": HOST, "port": free_port(9310)},
                "state_dir": Path(folder),
            }
        )
        samples, daemon = _FAULT.apply(read_samples([la_haute_borne()], config), 2050.0), Daemon(config)
        live = samples.time >= to_ms(_LIVE_FROM)
        with daemon.running() as address:
            console.print(f"Status page: {address}/   Metrics: {address}/metrics   Broker: {HOST}:{port}")
            console.print("Loading 2014 as the baseline, then streaming 2015 over MQTT. Ctrl-C ends the demo.")
            with closing(connect(config.state_dir)) as db:
                for chunk in samples.take(~live).chunks(inbox.ENTRY_SAMPLES):
                    inbox.put(db, chunk)
            _watch(daemon, samples.take(live), console, stop)
            if linger and not stop.is_set():
                console.print(f"The year is over. The daemon stays up at {address}/ until Ctrl-C.")
                stop.wait()


def _watch(daemon: Daemon, samples: Samples, console: Console, stop: threading.Event) -> None:
    """Print alarms until the gateway has sent everything and the daemon has answered it all."""

    def show(message: MQTTMessage) -> None:
        link.client.ack(message.mid, message.qos)
        _print_alarm(json.loads(message.payload), console)

    link = Link(daemon.config.mqtt, on_message=show)
    link.subscribe(["wind/lhb/+/alarm/+"])
    gateway = threading.Thread(target=_gateway, args=(daemon, samples, stop), daemon=True)
    gateway.start()
    board, quiet_since = daemon.board, time.monotonic()
    while not stop.is_set() and time.monotonic() - quiet_since < 1.5:
        if not daemon.alive or board.analysis_problem:
            raise ConnectionError(f"the daemon failed: {board.analysis_problem}")
        if link.pump(0.1) or gateway.is_alive() or board.outbox or board.waiting_since:
            quiet_since = time.monotonic()
    link.close()
    gateway.join()
    if not stop.is_set():
        if _reached(daemon) < samples.time.max() - HOUR_MS:
            raise ConnectionError("the stream through the embedded broker broke off")
        console.print(f"{board.messages['stored']:,} MQTT messages stored, each an hour of one turbine.")


def _gateway(daemon: Daemon, samples: Samples, stop: threading.Event) -> None:
    def paced() -> Iterator[telemetry.Message]:
        for chunk in samples.chunks(24 * 144):
            for message in telemetry.messages(chunk, daemon.config, span_ms=HOUR_MS):
                while message[0] > _reached(daemon) + _LEAD_MS and not stop.is_set():
                    time.sleep(0.05)
                if stop.is_set():
                    return
                yield message

    while not (daemon.board.connected and _reached(daemon) > samples.time[0] - _LEAD_MS):
        if stop.wait(0.1):
            return
    try:
        sent = telemetry.send(paced(), daemon.config)
    except LinkError:
        return
    while daemon.board.messages["stored"] < sent and daemon.board.connected and not stop.wait(0.1):
        pass


def _reached(daemon: Daemon) -> int:
    return max(daemon.board.last_seen.values(), default=0)


def _print_alarm(event: dict[str, str], console: Console) -> None:
    if event["time"] < iso(to_ms(_LIVE_FROM)):
        return
    head = f"{event['time'][:16].replace('T', ' ')}  {event['turbine']}  {event['kind']} {event['state']}"
    if event["kind"] in (Kind.STOPPED, Kind.NO_DATA):
        if event["state"] == "raised":
            console.print(head, style="dim")
        return
    during = iso(_FAULT.start) <= event["time"] and event["onset"] < iso(_FAULT.end)
    injected = during and event["turbine"] == _FAULT.turbine and event["kind"] == Kind.UNDERPERFORMANCE
    console.print(
        head + "  (the injected loss)" * injected, style="bold red" if event["state"] == "raised" else "green"
    )
    console.print(f"    {event['message']}")
