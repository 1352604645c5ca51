"""Real servers and the real daemon as child processes, on free loopback ports."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

import paho.mqtt.client as paho
import yaml
from prometheus_client.parser import text_string_to_metric_families

COMMAND = [sys.executable, "-m", "monitor"]


class NotInstalledError(Exception):
    """A program that is needed is not on the path."""


def program(*names: str) -> str:
    """The first of these that is installed."""
    for name in names:
        if path := shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin"):
            return path
    raise NotInstalledError(f"{names[0]} is not installed")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable[[], Any], what: str, seconds: float = 120) -> Any:
    """The limit only ends a hung run; it is no speed target."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def cli(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)


def get(url: str, **options: Any) -> tuple[int, str]:
    """Status and body, or (0, '') if nothing answers."""
    try:
        with urllib.request.urlopen(url, timeout=60, **options) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Process:
    """A server that can be stopped and started again. Its output goes to `log`."""

    def __init__(self, command: Iterable[object], log: Path, port: int, **options: Any) -> None:
        self.command, self.log, self.port, self.options = [str(part) for part in command], log, port, options
        self.process = None

    def start(self) -> Self:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, **self.options)
        wait_for(lambda: listening(self.port) or self.process.poll() is not None, self.command[0])
        assert self.process.poll() is None, self.log.read_text()
        return self

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(60)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_: object) -> None:
        self.kill()


def mosquitto(folder: Path, settings: str = "allow_anonymous true") -> Process:
    port = free_port()
    (folder / "mosquitto.conf").write_text(
        f"user root\npersistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
        f"listener {port} 127.0.0.1\n{settings}\n"
    )
    return Process([program("mosquitto"), "-c", folder / "mosquitto.conf"], folder / "mosquitto.log", port)


class Monitor(Process):
    def __init__(
        self, folder: Path, broker_port: int, process_options: dict[str, Any] | None = None, **settings: Any
    ) -> None:
        folder.mkdir(exist_ok=True)
        port = free_port()
        settings = {"farm": {"name": "test", "rated_power_kw": 2050}, **settings}
        settings["mqtt"] = {"port": broker_port, **settings.get("mqtt", {})}
        settings["http"] = {"port": port, **settings.get("http", {})}
        self.folder, self.config, self.url = folder, folder / "monitor.yaml", f"http://127.0.0.1:{port}"
        self.config.write_text(yaml.safe_dump(settings))
        command = [*COMMAND, "run", "--config", self.config]
        super().__init__(command, folder / "monitor.log", port, **(process_options or {}))

    def ready(self) -> Self:
        wait_for(lambda: get(self.url + "/readyz")[0] == 200, "the daemon to be ready")
        return self

    def metric(self, name: str, **labels: str) -> float | None:
        for family in text_string_to_metric_families(get(self.url + "/metrics")[1]):
            for sample in family.samples:
                if sample.name == name and labels.items() <= sample.labels.items():
                    return sample.value
        return None

    def messages(self, outcome: str = "stored") -> float:
        return self.metric("turbine_monitor_messages_total", outcome=outcome) or 0

    def export(self) -> Path:
        done = cli("export", "--config", self.config, "--out", self.folder / "export")
        assert done.returncode == 0, done.stderr
        return self.folder / "export"

    def events(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.log.read_text().splitlines()]


class Client:
    """Plain paho, as a farm's gateway or an outside subscriber would use it."""

    def __init__(
        self, port: int, topic: str | None = None, session: str = "", login: tuple[str, str] | None = None
    ) -> None:
        self.received, self.subscribed = [], topic is None
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id=session, clean_session=not session)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: topic and client.subscribe(topic, 1)
        self.client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        self.client.on_message = lambda _c, _u, message: self.received.append((message.topic, message.payload))
        self.sent, self.acknowledged = 0, []
        self.client.on_publish = lambda _c, _u, packet, *_: self.acknowledged.append(packet)
        if login:
            self.client.username_pw_set(*login)
        self.client.connect("127.0.0.1", port)

    def __enter__(self) -> Self:
        self.client.loop_start()
        wait_for(lambda: self.subscribed and self.client.is_connected(), "the client to connect")
        return self

    def __exit__(self, *_: object) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, messages: Iterable[tuple[str, object]], retain: bool = False, wait: bool = True) -> None:
        """Pairs of topic and payload."""
        for topic, body in messages:
            self.client.publish(topic, body if isinstance(body, bytes | str) else json.dumps(body), 1, retain)
            self.sent += 1
        if wait:
            self.settle()

    def settle(self) -> None:
        wait_for(lambda: len(self.acknowledged) == self.sent, "the broker to acknowledge")

    def alarms(self) -> list[dict[str, Any]]:
        """An empty message is no event: it clears the retained one of a turbine that has lost its name."""
        return [json.loads(payload) for topic, payload in list(self.received) if "/alarm/" in topic and payload]
