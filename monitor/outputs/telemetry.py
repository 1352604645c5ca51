"""Recorded samples sent to a broker, as a farm's gateway would send them."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import msgspec
import numpy as np

from monitor.config import Config
from monitor.inputs.mqtt import Link, LinkError
from monitor.inputs.mqtt_connection import HungUpError
from monitor.inputs.topics import TopicPattern
from monitor.inputs.units import as_sent
from monitor.records import SIGNALS, Samples, Status, groups

_MOST_PENDING = 20  # messages handed to the link and not yet delivered
Message = tuple[int, str, bytes, int]  # event time, topic, payload, samples


def messages(samples: Samples, config: Config, *, span_ms: int | None = None) -> Iterator[Message]:
    """One JSON message a sample, or with `span_ms` one array for each turbine and span of time."""
    pattern, objects = TopicPattern(config), _objects(samples, config)
    topics = [pattern.topic(name) for name in samples.names]
    if span_ms is None:
        for turbine, sample in zip(samples.turbine.tolist(), objects, strict=True):
            yield sample["time"], topics[turbine], msgspec.json.encode(sample), 1
        return
    for _, rows in groups(samples.time // span_ms * len(topics) + samples.turbine):
        payload = msgspec.json.encode([objects[row] for row in rows])
        yield int(samples.time[rows[-1]]), topics[samples.turbine[rows[0]]], payload, len(rows)


def _objects(samples: Samples, config: Config) -> list[dict[str, Any]]:
    """Under the signals' own names, in the units that the same config tells the daemon to expect."""
    columns: dict[str, list[Any]] = {}
    for name in samples.signals:
        if name in SIGNALS[:2] or not np.isnan(samples.signal(name)).all():
            columns[name] = as_sent(samples, name, config).tolist()
    if "status" in columns:
        columns["status"] = [None if code != code else Status(int(code)).name.lower() for code in columns["status"]]
    columns["time"], columns["turbine"] = (samples.time.tolist(), [samples.names[code] for code in samples.turbine])
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def send(
    stream: Iterable[Message],
    config: Config,
    *,
    speed: float | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> int:
    """Returns the number of messages, once the broker has acknowledged them all. Raises `LinkError`.

    `speed` is event time over wall time; without it, they go as fast as the broker takes them.
    """
    pending: dict[int, int] = {}  # ticket: samples

    def settle(ticket: int) -> None:
        progress(pending.pop(ticket))

    link = Link(config.mqtt, on_delivered=settle)
    count = 0
    origin = None
    try:
        for event_time, topic, payload, samples in stream:
            origin = origin or (event_time, time.monotonic())
            due = origin[1] + (event_time - origin[0]) / 1000 / speed if speed else 0.0
            while (wait := due - time.monotonic()) > 0 or len(pending) >= _MOST_PENDING:
                link.pump(min(wait, 1.0) if wait > 0 else 1.0)
            pending[link.publish(topic, payload)] = samples
            count += 1
        while pending:
            link.pump(1.0)
    except HungUpError as error:
        raise LinkError("lost", f"{error}; check that it lets this login publish to mqtt.topic at QoS 1") from None
    finally:
        link.close()
    return count
