"""A backlog on MQTT 5 through a broker that sends only a few unacknowledged messages at a time."""

import os
import signal
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.performance.measure import Bench
from benchmarks.rig.broker_proxy import Proxy
from benchmarks.rig.servers import Client, Monitor, mosquitto

# EMQX sends 32 by default, and HiveMQ 50.
_WINDOWS = (10, 32, 50)
_TURBINES = 50
_BACKLOG_S = 400
_START_S = 1_700_000_400


def drain(bench: Bench) -> Iterator[str]:
    for window in _WINDOWS:
        (folder := bench.folder / f"window-{window}").mkdir()
        yield f"MQTT 5 through a window of {window}: {_messages_a_second(folder, window):,.0f} messages a second"


def _messages_a_second(folder: Path, window: int) -> float:
    """The daemon is paused while the backlog is published. The proxy that keeps the window runs in this process."""
    backlog = [
        (f"wind/test/T{turbine:03}/telemetry", {"time": _START_S + second, "wind_speed_ms": 8.1, "power_kw": 850})
        for second in range(_BACKLOG_S)
        for turbine in range(_TURBINES)
    ]
    with (
        mosquitto(folder) as broker,
        Proxy(broker.port, window=window) as proxy,
        Monitor(folder, proxy.port, mqtt={"protocol": "5", "keepalive_s": 3_600}) as monitor,
    ):
        os.kill(monitor.ready().process.pid, signal.SIGSTOP)
        with Client(broker.port) as gateway:
            gateway.send(backlog)
        began = time.perf_counter()
        os.kill(monitor.process.pid, signal.SIGCONT)
        while monitor.messages() < len(backlog):
            time.sleep(0.25)
        return len(backlog) / (time.perf_counter() - began)
