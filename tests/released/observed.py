"""The items that show only in a run: what the commands write and print, and what a daemon publishes and serves."""

import json
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import yaml
from prometheus_client.openmetrics import parser as openmetrics
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from monitor.cli import app
from tests.released import scenario
from tests.released.declared import NONSENSE, accepted
from tests.released.listing import in_order, item, json_keys, listed_after
from tests.servers import Client, Monitor, cli, get, mosquitto, wait_for

FAULTS = ("step", "ramp", "range", "farm", "derating", "anemometer")
ROUTES = (
    "/",
    "/turbine?name={turbine}&days=90",
    "/alarm?id={id}",
    "/api/farm",
    "/api/turbine?name={turbine}&days=90",
    "/metrics",
    "/healthz",
    "/readyz",
)
TELEMETRY_TOPIC = "wind/{farm}/{turbine}/telemetry"
HOUR_MS = 3_600_000
# It reports only at the end, so it is still learning.
NEWCOMER = "T5"
FREE_LABELS = ("farm", "turbine", "version")
# The Prometheus client decides which process metrics there are, and has them on Linux only.
PROCESS_METRICS = ("process_cpu_seconds_total", "process_resident_memory_bytes")


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def _invoke(*arguments):
    """In this process, which spares each command the loading of SciPy and Matplotlib."""
    return CliRunner().invoke(app, list(map(str, arguments)))


def _printed(*arguments):
    done = _invoke(*arguments)
    assert done.exit_code == 0, f"{' '.join(map(str, arguments))} failed: {done.exception!r}\n{done.output}"
    return done.stdout


def _printed_by_process(*arguments):
    """For the commands that take over the logging of their process."""
    done = cli(*arguments)
    assert done.returncode == 0, f"{' '.join(map(str, arguments))} failed:\n{done.stderr}"
    return done.stdout


def _keys(path, text):
    return json_keys(path, json.loads(text), scenario.TURBINES)


def files_and_json(released):
    with _folder() as folder, ThreadPoolExecutor(1) as background:
        data, config, table = folder / "data.csv", folder / "monitor.yaml", scenario.telemetry()
        table.to_csv(data, index=False)
        config.write_text(yaml.safe_dump(scenario.SETTINGS))
        source, out = (data, "--config", config), folder / "replay"

        replay = background.submit(
            _printed_by_process, "replay", *source, "--out", out, "--openmetrics", "--workers", 1
        )
        yield from _keys("check --json", _printed("check", *source, "--no-broker", "--json"))
        yield from _evaluation(folder, table, config)

        scenario.icing_log().to_csv(log := folder / "log.csv", index=False)
        change = ("--turbine", "T2", "--at", scenario.LOSS_DATE)
        studies = {
            "compare": (*source, *change, "--rotor-diameter", 90),
            "upgrade": (*source, *change, "--control", "T1"),
            "curves": (*source, "--components", 1),
            "spread": (log, "--kind", "icing", "--hit", "T1"),
        }
        for name, arguments in studies.items():
            yield from _keys(f"{name} --json", _printed(name, *arguments, "--out", folder / name, "--json"))
            yield from _result_files(name, folder / name)
        yield from _spread_kinds(folder, released)

        replay.result()
        yield from _result_files("replay", out)
        yield from (f"flag {flag}" for flag in set(pd.read_csv(out / "windows.csv").get("flag", ())))


def _result_files(command, folder):
    for file in folder.iterdir():
        path = item(f"{command} --out", file.name.replace("T2", "{turbine}"))
        yield path
        if file.suffix == ".csv":
            columns = list(pd.read_csv(file, nrows=0))
            yield in_order(path, columns)
            yield from (item(path, column) for column in columns)
        elif file.suffix == ".jsonl":
            for line in file.read_text(encoding="utf-8").splitlines():
                yield from _keys(path, line)
        elif file.suffix == ".om":
            yield from _metrics(path, openmetrics.text_fd_to_metric_families(_first_samples(file)))


def _first_samples(file):
    """The file's lines with one sample of each series, since parsing all would take many seconds."""
    series = {}
    for line in file.read_text(encoding="utf-8").splitlines(keepends=True):
        series.setdefault(line if line.startswith("#") else line.rpartition("}")[0], line)
    return series.values()


def _evaluation(folder, table, config):
    table[table["turbine"] == "T2"].to_csv(data := folder / "alone.csv", index=False)
    (events := folder / "events.csv").write_text(f"turbine,start,end\nT2,{scenario.LOSS_DATE},2020-03-01\n")
    faults = [word for kind in FAULTS for word in ("--fault", f"{kind}:30")]
    options = ("--days", 5, "--periods", 1, "--events", events, "--workers", 1, "--json")
    text = _printed_by_process("evaluate", data, "--config", config, *faults, "--fault", "none", *options)
    yield from _keys("evaluate --json", text)
    for case in json.loads(text).get("cases", ()):
        if case.get("injected"):
            yield item("evaluate --fault", f"value {case.get('case', '').partition(':')[0]}")


def _spread_kinds(folder, released):
    """The log is too short for any fit, so a kind is known if it is refused in other words than nonsense is."""
    scenario.icing_log(episodes=2).to_csv(log := folder / "short.csv", index=False)

    def complaint(kind):
        done = _invoke("spread", log, "--kind", kind, "--out", folder)
        return f"{done.exception} {done.output}"

    def refusal(kind):
        return unknown if complaint(kind) == unknown.replace(NONSENSE, kind) else None

    unknown, prefix = complaint(NONSENSE), item("spread --kind", "value ")
    return (prefix + kind for kind in accepted(refusal, listed_after(prefix, released)))


def _metrics(path, families):
    for family in families:
        for sample in family.samples:
            if sample.name.startswith("process_") and sample.name not in PROCESS_METRICS:
                continue
            yield item(path, sample.name, f"type {family.type}")
            for label, value in sample.labels.items():
                yield item(path, sample.name, f"label {label}" if label in FREE_LABELS else f"label {label}={value}")


def daemon(released):
    with (
        _folder() as folder,
        mosquitto(folder) as broker,
        Monitor(folder / "daemon", broker.port, **scenario.SETTINGS) as monitor,
        Client(broker.port, "#") as client,
    ):
        monitor.ready()
        _feed(monitor, client)
        assert monitor.messages() or client.alarms(), f"gone: {item('mqtt in', TELEMETRY_TOPIC)}"
        yield item("mqtt in", TELEMETRY_TOPIC)
        yield from _served(monitor, client)
        yield from _state_commands(monitor)
        yield from _sparkplug_subscription(folder, broker)
        monitor.stop()
        _await(lambda: any(body == b"offline" for _, body in client.received))
    yield from _published(client.received)
    if sys.platform != "linux":
        yield from (one for one in released if one.startswith(item("metric", "process_")))


def _await(condition):
    """Giving up is no failure here: the comparison goes on to name what never came."""
    with suppress(AssertionError):
        wait_for(condition, "the daemon", seconds=60)


def _feed(monitor, client):
    """Send one malformed message and the scenario, and wait until all of it has been analysed and published."""
    table = scenario.telemetry()
    newcomer = table[table["turbine"] == "T1"].tail(3).assign(turbine=NEWCOMER)
    table = pd.concat([table, newcomer])
    topics = {name: TELEMETRY_TOPIC.format(farm="test", turbine=name) for name in table["turbine"].unique()}
    # Two windows to a message halve the work, and are too few to make another turbine seem silent.
    messages = {}
    for sample in json.loads(table.sort_values("time", kind="stable").to_json(orient="records")):
        messages.setdefault((sample["time"] // (2 * HOUR_MS), sample.pop("turbine")), []).append(sample)
    client.send([(topics["T1"], "{"), *((topics[name], samples) for (_, name), samples in messages.items())])
    last = pd.Timestamp(table["time"].max(), unit="ms").strftime("%Y-%m-%dT%H:%M:%SZ").encode()

    def caught_up():
        reporting = {topic for topic, body in list(client.received) if last in body and "/alarm/" not in topic}
        return len(reporting) >= len(topics) and not monitor.metric("turbine_monitor_outbox_alarms")

    _await(caught_up)
    assert monitor.process.poll() is None, monitor.log.read_text()


def _served(monitor, client):
    losses = [alarm.get("id") for alarm in client.alarms() if alarm.get("kind") == "underperformance"]
    for route in ROUTES:
        status, body = get(monitor.url + route.format(turbine="T2", id=losses[0] if losses else ""))
        if status != 200:
            continue
        yield item("http", route)
        if route.startswith("/api/"):
            yield from _keys(item("http", route), body)
        elif route == "/metrics":
            yield from _metrics("metric", text_string_to_metric_families(body))


def _state_commands(monitor):
    config = ("--config", monitor.config)
    yield from _keys("check --json", _printed("check", *config, "--json"))
    for line in _printed("refused", *config).splitlines():
        yield from _keys("refused", line)
    _printed("baseline", "exclude", *config, "--turbine", "T1", "--from", "2021-01-01", "--to", "2021-01-02")
    yield from _keys("baseline show --json", _printed("baseline", "show", *config, "--json"))
    _printed("export", *config, "--out", monitor.folder / "export")
    yield from _result_files("export", monitor.folder / "export")


def _sparkplug_subscription(folder, broker):
    settings = {"farm": {"name": "test"}, "mqtt": {"port": broker.port}, "payload": {"format": "sparkplug"}}
    (config := folder / "sparkplug.yaml").write_text(yaml.safe_dump(settings))
    for topic in re.findall(r"spBv1\.0/[\w/+#]+", _printed("check", "--config", config, "--json")):
        yield item("mqtt in", topic.replace("/test/", "/{farm}/"))


def _published(messages):
    placeholders = {"test": "{farm}"} | dict.fromkeys((*scenario.TURBINES, NEWCOMER), "{turbine}")
    for topic, body in messages:
        topic = "/".join(placeholders.get(level, level) for level in topic.split("/"))
        if topic == TELEMETRY_TOPIC:
            continue
        path = item("mqtt out", topic)
        yield path
        if not body.startswith(b"{"):
            yield item(path, f"payload {body.decode()}")
        elif "/alarm/" in topic:
            path, event = item("mqtt out", "alarm event"), json.loads(body)
            yield from json_keys(path, event)
            yield from (item(path, key, f"value {event[key]}") for key in ("kind", "state") if key in event)
        else:
            yield from _keys(path, body)
            yield item(path, "state", f"value {json.loads(body).get('state')}")
