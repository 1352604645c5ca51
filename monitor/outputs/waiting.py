"""What a new installation is waiting for, with a message that would do."""

import json
import re
from dataclasses import dataclass

from monitor.config import Config
from monitor.inputs.payloads import Decoder
from monitor.inputs.payloads.kepware import DEFAULT_TAG_PATTERN
from monitor.inputs.topics import TopicPattern, level
from monitor.inputs.units import live_unit
from monitor.records import iso

_EXAMPLE_WIND_MS = 8.2
# About what that wind gives: a share of rated power, or kW where none is set.
_EXAMPLE_SHARE, _EXAMPLE_KW = 0.45, 910.0


@dataclass(frozen=True)
class WaitingFor:
    broker: str  # host:port
    topic: str  # the filter that is subscribed to
    format: str
    example_topic: str
    example_payload: str  # for Sparkplug, which is binary, a description
    note: str = ""


def waiting_for(config: Config, now_ms: int) -> WaitingFor:
    """The example has the config's own names and units."""
    turbine = next(iter(config.turbines), "T01")
    readings = _readings(config, turbine)
    form, note = config.payload.format, ""
    pattern = TopicPattern(config)
    topic = pattern.topic(turbine)
    tags = {_tag(config, turbine, name): value for name, value in readings.items()}
    subscribed = Decoder(config).filters[0]
    if form == "value":
        (wind_tag, wind), (power_tag, power) = tags.items()
        topic, payload = topic.replace("{tag}", wind_tag), str(wind)
        note = f"Power comes likewise: {power} on {pattern.topic(turbine).replace('{tag}', power_tag)}."
    elif form == "kepware":
        values = [{"id": tag, "v": value, "q": True, "t": now_ms} for tag, value in tags.items()]
        payload = json.dumps({"timestamp": now_ms, "values": values})
    elif form == "opcua":
        message = {"DataSetWriterName": turbine, "Timestamp": iso(now_ms), "Payload": tags}
        payload = json.dumps({"MessageType": "ua-data", "Messages": [message]})
    elif form == "sparkplug":
        topic = f"spBv1.0/{level(config.farm.name)}/DBIRTH/gateway/{level(turbine)}"
        payload = "a Sparkplug B birth with the metrics " + " and ".join(f"{tag} = {tags[tag]}" for tag in tags)
        note = "Data cannot be read before its birth: restart the edge node, or set payload.rebirth."
    else:
        payload = json.dumps(_json_sample(config, turbine, readings, now_ms))
    return WaitingFor(f"{config.mqtt.host}:{config.mqtt.port}", subscribed, form, topic, payload, note)


def _readings(config: Config, turbine: str) -> dict[str, float]:
    rated_kw = config.rated_power_kw(turbine)
    readings = {}
    for signal, value in (
        ("wind_speed_ms", _EXAMPLE_WIND_MS),
        ("power_kw", _EXAMPLE_SHARE * rated_kw if rated_kw else _EXAMPLE_KW),
    ):
        unit = live_unit(signal, turbine, config)
        readings[config.columns.get(signal, signal)] = round((value - unit.plus) * unit.over / unit.times, 3)
    return readings


def _tag(config: Config, turbine: str, name: str) -> str:
    pattern = config.payload.tag_pattern or (DEFAULT_TAG_PATTERN if config.payload.format == "kepware" else "{tag}")
    pieces = {"{turbine}": turbine, "{tag}": name, "*": "Plant"}
    return re.sub(r"\{turbine\}|\{tag\}|\*", lambda found: pieces[found[0]], pattern)


def _json_sample(config: Config, turbine: str, readings: dict[str, float], now_ms: int) -> object:
    sample: dict[str, object] = {config.columns.get("time", "time"): iso(now_ms), **readings}
    if "{turbine}" not in config.mqtt.topic:
        sample[config.columns.get("turbine", "turbine")] = turbine
    document: object = sample
    for key in reversed(config.payload.samples.split(".")) if config.payload.samples else ():
        document = {key: [document] if document is sample else document}
    return document
