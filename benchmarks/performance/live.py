"""The daemon against a real Mosquitto on loopback."""

import json
import os
import random
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
from scipy.signal import lfilter

from benchmarks.performance.measure import COMMAND, Bench, megabytes
from benchmarks.performance.replays import copies
from benchmarks.rig.servers import Client, Monitor, Process, free_port, get, mosquitto, wait_for
from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.records import DAY_MS, Samples, groups, iso
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned

START_S = 1_388_534_400 + 365 * 86_400 + 6 * 3_600  # a morning after La Haute Borne's first year
_BACKLOG_TURBINES, _BACKLOG_S = 50, 1_500
_TURBINES, _REFITTED = 200, 12
_OUTAGE_S = 6 * 3_600
_CATCHING_UP = 24  # times as fast as life
_WATCH = {f"part_{number}": f"Temp{number}" for number in range(8)}


def drain(bench: Bench) -> Iterator[str]:
    """Each subscriber is paused while the backlog is published, and then let go alone."""
    count, last = _BACKLOG_TURBINES * _BACKLOG_S, START_S + _BACKLOG_S - 1
    (folder := bench.folder / "drain").mkdir()
    with ExitStack() as running:
        broker = running.enter_context(mosquitto(folder))
        monitor = running.enter_context(Monitor(folder, broker.port, mqtt={"keepalive_s": 3_600})).ready()
        command = [sys.executable, "-P", str(Path(__file__).with_name("bare.py")), str(broker.port), str(count)]
        bare = running.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        running.callback(bare.kill)
        bare.stdout.readline()
        windowed = f'turbine="T{_BACKLOG_TURBINES - 1:03}"}} {last}.0'
        subscribers: dict[str, tuple[int, Callable[[], bool]]] = {
            "bare paho": (bare.pid, lambda: bare.poll() is not None),
            "ours": (monitor.process.pid, lambda: windowed in get(monitor.url + "/metrics")[1]),
        }
        if bench.peers:
            exporter = running.enter_context(_exporter(bench.peers, folder, broker.port))
            time.sleep(2)
            subscribers["mqtt-exporter (QoS 0)"] = exporter.process.pid, lambda: _exported(exporter.port) >= count
        for pid, _ in subscribers.values():
            os.kill(pid, signal.SIGSTOP)
        with Client(broker.port) as gateway:
            for second in range(START_S, last + 1, 100):
                gateway.send([one for at in range(second, second + 100) for one in _messages(_BACKLOG_TURBINES, at)])
        rates = {}
        for name, (pid, done) in subscribers.items():
            began, broker_used = time.perf_counter(), _cpu_seconds(broker.process.pid)
            os.kill(pid, signal.SIGCONT)
            while not done():
                time.sleep(0.25)
            busy = (_cpu_seconds(broker.process.pid) - broker_used) / (time.perf_counter() - began)
            rates[name] = count / (time.perf_counter() - began)
            yield (
                f"{name}: {rates[name]:,.0f} messages a second ({rates[name] / rates['bare paho']:.2f} of bare paho), "
                f"with the broker at {busy:.0%} of a core"
            )


def large_farm(bench: Bench) -> Iterator[str]:
    """Two minutes at 1 Hz in which every turbine closes a window, and then a round of fits."""
    (folder := bench.folder / "farm").mkdir()
    with mosquitto(folder) as broker, Client(broker.port) as gateway:
        monitor = Monitor(folder, broker.port)
        fitted_state(folder / "state")
        with monitor:
            monitor.ready()
            daemon, second = psutil.Process(monitor.process.pid), START_S + 660
            for at in range(START_S, second, 5):  # fill the open windows
                gateway.send(_messages(_TURBINES, at))
            wait_for(lambda: monitor.metric("turbine_monitor_analysis_lag_seconds") == 0, "the analysis")
            time.sleep(5)

            def stream(go_on: Callable[[int], bool]) -> Iterator[int]:
                nonlocal second
                began, sent = time.perf_counter(), 0
                while go_on(sent):
                    for part in range(10):
                        gateway.send(_messages(_TURBINES, second)[part::10], wait=False)
                        time.sleep(max(began + sent + (part + 1) / 10 - time.perf_counter(), 0))
                    second, sent = second + 1, sent + 1
                    yield sent

            used, memory, scrapes = _cpu_seconds(daemon.pid), [], []
            for sent in stream(lambda sent: sent < 120):
                memory.append(megabytes(daemon.pid))
                if sent % 15 == 0:
                    began = time.perf_counter()
                    text = get(monitor.url + "/metrics")[1]
                    scrapes.append(1e3 * (time.perf_counter() - began))
            share, series = (_cpu_seconds(daemon.pid) - used) / 120, text.count("\nturbine_")
            yield f"{_TURBINES} turbines at 1 Hz: {share:.1%} of a core, {max(memory):.0f} MB"
            yield f"a scrape of {series} series: median {statistics.median(scrapes):.0f} ms, most {max(scrapes):.0f} ms"

            names = [f"--turbine=T{number:03}" for number in range(_REFITTED)]
            command = [*COMMAND, "baseline", "exclude", "--from", "2014-03-01", "--to", "2014-03-03", *names]
            behind, lag = [], []
            with subprocess.Popen([*command, "--config", str(monitor.config)], stdout=subprocess.DEVNULL) as refit:
                for sent in stream(lambda _: refit.poll() is None):
                    memory.append(megabytes(daemon.pid))
                    if sent % 5 == 0:
                        daemon_lines = get(monitor.url + "/metrics")[1].rpartition("turbine_monitor_info")[2]
                        behind.append(gateway.sent - _value(daemon_lines, 'messages_total{outcome="stored"}'))
                        lag.append(_value(daemon_lines, "analysis_lag_seconds"))
            yield (
                f"during {monitor.metric('turbine_monitor_fit_seconds_total'):.0f} s of fits for {_REFITTED} turbines: "
                f"at most {max(behind):.0f} messages not yet stored, analysis up to {max(lag):.0f} s behind, "
                f"{max(memory):.0f} MB with the worker"
            )


def watched_farm(bench: Bench) -> Iterator[str]:
    """As `large_farm`, with eight synthetic temperatures on each turbine, and a fitted model of each."""
    (folder := bench.folder / "watch").mkdir()
    with mosquitto(folder) as broker, Client(broker.port) as gateway:
        monitor = Monitor(folder, broker.port, watch=_WATCH)
        fitted_state(folder / "state", _WATCH)
        with monitor:
            pid, first = monitor.ready().process.pid, START_S + 660
            for at in range(START_S, first, 5):  # fill the open windows
                gateway.send(_messages(_TURBINES, at, _WATCH))
            wait_for(lambda: monitor.metric("turbine_monitor_analysis_lag_seconds") == 0, "the analysis")
            time.sleep(5)
            began, used, memory = time.perf_counter(), _cpu_seconds(pid), []
            for sent in range(120):
                messages = _messages(_TURBINES, first + sent, _WATCH)
                for part in range(10):
                    gateway.send(messages[part::10], wait=False)
                    time.sleep(max(began + sent + (part + 1) / 10 - time.perf_counter(), 0))
                memory.append(megabytes(pid))
                if sent % 15 == 14:
                    text = get(monitor.url + "/metrics")[1]
            share, series = (_cpu_seconds(pid) - used) / 120, text.count("\nturbine_")
            yield (
                f"{_TURBINES} turbines at 1 Hz with {len(_WATCH)} temperatures each: {share:.1%} of a core, "
                f"{max(memory):.0f} MB, {series} series, {gateway.sent - monitor.messages():.0f} messages unstored"
            )


def backlog(bench: Bench) -> Iterator[str]:
    """The link has been down for six hours. Beside the live stream the gateway sends them, newest first."""
    (folder := bench.folder / "backlog").mkdir()
    with mosquitto(folder) as broker, Client(broker.port) as gateway:
        monitor = Monitor(folder, broker.port)
        fitted_state(folder / "state")
        with monitor:
            monitor.ready()
            pid, back = monitor.process.pid, START_S + _OUTAGE_S
            for at in range(back, back + 300, 5):
                gateway.send(_messages(_TURBINES, at))
            minutes = (
                _minute_newest_first(name, end) for end in range(back, START_S, -60) for name in range(_TURBINES)
            )
            began, used, memory, sent = time.perf_counter(), _cpu_seconds(pid), [], 0
            while sent % 15 or monitor.metric("turbine_monitor_late_samples_total") < _TURBINES * _OUTAGE_S:
                for part in range(10):
                    live = _messages(_TURBINES, back + 300 + sent)[part::10]
                    gateway.send(live + list(islice(minutes, _TURBINES * _CATCHING_UP // 600)), wait=False)
                    time.sleep(max(began + sent + (part + 1) / 10 - time.perf_counter(), 0))
                memory.append(megabytes(pid))
                sent += 1
            took = time.perf_counter() - began
            yield (
                f"{_TURBINES} turbines at 1 Hz, and {_OUTAGE_S // 3_600} h of backlog in {took / 60:.0f} min: "
                f"{(_cpu_seconds(pid) - used) / took:.1%} of a core, {max(memory):.0f} MB, "
                f"{monitor.metric('turbine_monitor_state_size_bytes') / 2**20:.0f} MB of state"
            )


def _minute_newest_first(number: int, end_s: int) -> tuple[str, str]:
    return _topic(number), json.dumps([_sample(second) for second in range(end_s - 1, end_s - 61, -1)])


def _messages(turbines: int, second: int, watch: Mapping[str, str] = {}) -> list[tuple[str, str]]:
    return [(_topic(number), json.dumps(_sample(second, watch))) for number in range(turbines)]


def _topic(number: int) -> str:
    return f"wind/test/T{number:03}/telemetry"


def _sample(second: int, watch: Mapping[str, str] = {}) -> dict[str, str | float]:
    wind = random.gauss(8, 0.8)
    signals = {"wind_speed_ms": wind, "power_kw": 1.6 * wind**3, "wind_direction_deg": random.gauss(200, 5)}
    signals |= {source: random.gauss(55, 0.5) for source in watch.values()}
    return {"time": iso(1000 * second), "temperature_c": 6.5} | {name: round(one, 2) for name, one in signals.items()}


def _with_temperatures(samples: Samples, columns: tuple[str, ...]) -> Samples:
    """Each part follows the load with a lag of its own, and the outdoor air in part."""
    rng = np.random.default_rng(0)
    load = np.nan_to_num(samples.signal("power_kw")).clip(0) / 2050
    air_c = np.nan_to_num(samples.signal("temperature_c"), nan=10).clip(-20, 40)
    warm = samples.with_signals(**dict.fromkeys(columns, 0.0))
    for lag_windows, column in enumerate(columns, 2):
        kept = np.exp(-1 / lag_windows)
        for _, rows in groups(samples.turbine):
            rise_k = 30 * lfilter([1 - kept], [1, -kept], load[rows])
            warm.signal(column)[rows] = 40 + rise_k + 0.4 * air_c[rows] + rng.normal(0, 0.7, len(rows))
    return warm


def fitted_state(
    state_dir: Path, watch: Mapping[str, str] = {}, turbines: int = _TURBINES, with_history: int = _REFITTED
) -> None:
    """Four turbines with a year's model each, copied to make a large farm."""
    settings = {"farm": {"name": "test", "rated_power_kw": 2050}, "baseline": {"until": "2014-12-20"}}
    config, samples = (
        Config.model_validate(settings | {"state_dir": state_dir, "watch": watch}),
        copies(turbines=4, spans=1),
    )
    samples = _with_temperatures(samples, config.watched)
    with owned(state_dir), closing(connect(state_dir)) as db:
        stored = StoredEngine(db, config)
        engine = stored.engine
        engine.process(samples.take(samples.time < 1000 * START_S - DAY_MS // 144))
        for number in range(4, turbines):
            source, copy = engine.turbines[number % 4], engine.turbine(f"T{number:03}")
            history = copy.state.baseline.history
            if number <= with_history:
                history.write(engine.store, source.history())
            copy.state = deepcopy(source.state)
            copy.state.baseline.history = History(history.key, set(source.state.baseline.history.days))
            copy.adopt(source.model, source.state.neighbourhood, deepcopy(source.detectors))
            if watch:
                if source.heat.state.learned.keys() != watch.keys():
                    raise RuntimeError(f"{source.name} lacks a model of some temperature")
                hours = History(copy.heat.state.history.key, set(source.heat.state.history.days))
                copy.heat.state = replace(deepcopy(source.heat.state), history=hours)
                copy.heat.save()
        stored.commit()


def _cpu_seconds(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


def _value(text: str, name: str) -> float:
    return float(text.partition(f"\nturbine_monitor_{name} ")[2].split()[0])


def _exporter(python: Path, folder: Path, broker_port: int) -> Process:
    port = free_port()
    settings = {"MQTT_PORT": broker_port, "MQTT_TOPIC": "wind/test/+/telemetry", "MQTT_KEEPALIVE": 3_600}
    settings |= {"MQTT_ADDRESS": "127.0.0.1", "PROMETHEUS_ADDRESS": "127.0.0.1", "PROMETHEUS_PORT": port}
    environment = os.environ | {key: str(value) for key, value in settings.items()}
    return Process([python, "-m", "mqtt_exporter"], folder / "exporter.log", port, env=environment)


def _exported(port: int) -> float:
    lines = get(f"http://127.0.0.1:{port}/metrics")[1].splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith("mqtt_message_total"))
