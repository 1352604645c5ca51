"""How soon injected stops and silences are published while a hundred turbines are fitted, and in how much memory."""

import json
import random
import statistics
import subprocess
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.performance.live import START_S, fitted_state
from benchmarks.performance.measure import COMMAND, Bench, megabytes
from benchmarks.rig.servers import Client, Monitor, mosquitto
from monitor.config import Config, load_config
from monitor.engine.engine import Engine
from monitor.records import SIGNALS, Kind, Samples, iso

_TURBINES = 100
# Each turbine sends a sample a second. A stop takes an hour to show, so their stamps are this far apart.
_STEP_S = 120
# A fault begins this often, in turn a stop and a silence, each on the next turbine; and it lasts this long.
_FAULT_EVERY_STEPS, _FAULT_STEPS = 5, 60
# Before the fits, so that alarms fall due from their first second; and after them, while the engine catches up.
_STEPS_BEFORE, _STEPS_AFTER = 40, 20
_PROMPT_S = 5.0

Readings = dict[str, dict[str, float]]  # by turbine, then by signal


def alarms(bench: Bench) -> Iterator[str]:
    """A delay runs from the sending of the samples that make an alarm due to its arrival at a subscriber."""
    (folder := bench.folder / "fits").mkdir()
    with mosquitto(folder) as broker, Client(broker.port, "wind/test/+/alarm/#") as gateway:
        monitor = Monitor(folder, broker.port)
        fitted_state(folder / "state", turbines=_TURBINES, with_history=_TURBINES)
        arrivals: list[tuple[float, bytes]] = []
        gateway.client.on_message = lambda _c, _u, message: arrivals.append((time.perf_counter(), message.payload))
        sent: list[tuple[float, Readings]] = []
        memory = []

        def step() -> None:
            began, readings = time.perf_counter(), _readings(len(sent))
            stamp = {"time": iso(_time_ms(len(sent)))}
            gateway.send([(f"wind/test/{name}/telemetry", stamp | one) for name, one in readings.items()])
            sent.append((began, readings))
            for part in (0.25, 0.5, 0.75, 1):
                memory.append(megabytes(monitor.process.pid))
                time.sleep(max(began + part - time.perf_counter(), 0))

        with monitor:
            monitor.ready()
            for _ in range(_STEPS_BEFORE):
                step()
            command = [*COMMAND, "baseline", "exclude", "--from", "2014-03-01", "--to", "2014-03-03"]
            with subprocess.Popen([*command, "--config", str(monitor.config)], stdout=subprocess.DEVNULL) as refit:
                while refit.poll() is None:
                    step()
            for _ in range(_STEPS_AFTER):
                step()
            time.sleep(10)
            fits = monitor.metric("turbine_monitor_fits_total", outcome="fitted")
            seconds = monitor.metric("turbine_monitor_fit_seconds_total")

    yield f"{fits:.0f} turbines fitted in {seconds:.0f} s: {max(memory):.0f} MB with the worker"
    raisings = [(at, event["id"]) for at, body in arrivals if (event := json.loads(body))["state"] == "raised"]
    first_arrival = {alarm_id: at for at, alarm_id in reversed(raisings)}
    for kind, due in _due(sent, load_config(monitor.config)).items():
        delays = [first_arrival[alarm_id] - at for alarm_id, at in due.items() if alarm_id in first_arrival]
        yield (
            f"{kind}: {len(delays)} of {len(due)} injected were published, {sum(one in due for _, one in raisings)} "
            f"times in all, after a median of {statistics.median(delays):.1f} s and at most {max(delays):.1f} s; "
            f"{sum(delay > _PROMPT_S for delay in delays)} took over {_PROMPT_S:g} s"
        )


def _due(sent: list[tuple[float, Readings]], config: Config) -> dict[Kind, dict[str, float]]:
    """When each alarm fell due, by its id: an engine with nothing to fit is given the same samples, step by step."""
    engine = Engine(config)
    due: dict[Kind, dict[str, float]] = {Kind.STOPPED: {}, Kind.NO_DATA: {}}
    for step, (at, readings) in enumerate(sent):
        values = [[one.get(signal, np.nan) for signal in SIGNALS] for one in readings.values()]
        samples = Samples.from_rows(list(readings), [_time_ms(step)] * len(readings), values)
        for alarm in engine.process(samples).alarms:
            if step >= _STEPS_BEFORE and alarm.state == "raised" and alarm.kind in due:
                due[alarm.kind][alarm.id] = at
    return due


def _readings(step: int) -> Readings:
    readings = {}
    for number in range(_TURBINES):
        steps_into_fault = (step - (number + 1) * _FAULT_EVERY_STEPS) % (2 * _TURBINES * _FAULT_EVERY_STEPS)
        is_faulty, is_silent = steps_into_fault < _FAULT_STEPS, number % 2
        if not (is_faulty and is_silent):
            wind_ms = random.gauss(8, 0.8)
            readings[f"T{number:03}"] = {
                "wind_speed_ms": wind_ms,
                "power_kw": random.gauss(-3, 0.5) if is_faulty else 1.6 * wind_ms**3,
                "wind_direction_deg": random.gauss(200, 5),
                "temperature_c": random.gauss(6.5, 0.1),
            }
    return readings


def _time_ms(step: int) -> int:
    return 1000 * (START_S + step * _STEP_S)
