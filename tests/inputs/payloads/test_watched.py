"""Temperatures under `watch`, and the yaw angles, in every payload format."""

import numpy as np
import pytest

from monitor.config import Config
from monitor.config.by_exception import for_live_stream
from monitor.inputs.payloads import Decoder
from monitor.outputs.telemetry import messages
from monitor.records import MINUTE_MS, Samples
from tests.engine.driving import configured, run
from tests.inputs.payloads import gateways
from tests.inputs.payloads.gateways import GATEWAYS, NOW, T0, encoded
from tests.inputs.payloads.test_by_exception import DBIRTH, at, change, wind
from tests.synthetic import series

OIL, BEARING = "component_oil_c", "component_bearing_c"


def decoded(stream, config):
    reader = Decoder(config)
    rows = [row for topic, body, now in stream for row in reader.decode(topic, encoded(body), now, False)]
    return Samples.from_rows(*zip(*rows, strict=True), config.watched), reader


@pytest.mark.parametrize("gateway", [one for one in GATEWAYS if one is not gateways.plain], ids=lambda g: g.__name__)
def test_every_format_brings_them_to_the_windows(gateway, monkeypatch):
    extra = {"T1": {"Gost": 50.5, "Gb": 333.15, "Ya": 350.0}, "T2": {"Gost": 850.0, "Gb": 343.15, "Ya": 10.0}}
    scans = [(time, {name: tags | extra[name] for name, tags in own.items()}) for time, own in gateways.scans(60)]
    monkeypatch.setattr(gateways, "scans", lambda: scans)
    settings, prefix = GATEWAYS[gateway], "d." * (gateway is gateways.nested)
    config = configured(
        **settings
        | {
            "watch": {"oil": f"{prefix}Gost", "bearing": f"{prefix}Gb"},
            "columns": settings["columns"] | {"nacelle_deg": f"{prefix}Ya"},
            "units": settings["units"] | {"bearing": "K"},
        }
    )
    samples, _ = decoded(gateway(), config)
    outcome = run(samples.take(np.argsort(samples.time, kind="stable")), for_live_stream(config))
    for name, expected in {"T1": (50.5, 60, 350), "T2": (np.nan, 70, 10)}.items():
        windows = outcome.windows.take(outcome.windows["turbine"] == outcome.names.index(name))
        np.testing.assert_allclose([windows[one] for one in (OIL, BEARING, "nacelle_deg")], np.tile(expected, (3, 1)).T)


@pytest.mark.parametrize(("form", "topic"), [("sparkplug", "spBv1.0/G/#"), ("opcua", "ua")])
def test_by_exception_a_temperature_holds_until_it_turns_bad(form, topic):
    config = configured(mqtt={"topic": topic}, payload={"format": form}, watch={"oil": "Gost"})
    sent = [change(form, 0, DBIRTH, power_kw=900.0, Gost=50.0), *wind(form, range(25)), change(form, 25, Gost=60.0)]
    sent += [*wind(form, range(26, 30)), change(form, 30, Gost=None), *wind(form, range(31, 40))]
    samples, _ = decoded([(*message, at(10_000)) for message in sent], config)
    windows = run(samples, for_live_stream(config)).windows
    np.testing.assert_allclose(windows[OIL], [50, 50, 55, np.nan])


def json_minutes(count, **keys):
    sample = {"wind_speed_ms": 8, "power_kw": 900} | keys
    return [("wind/farm/T1/telemetry", sample | {"time": T0 + minute * MINUTE_MS}, NOW) for minute in range(count)]


def test_text_from_a_broken_thermometer_does_not_cost_the_sample():
    samples, _ = decoded(json_minutes(1, Gost="ERR"), Config(watch={"oil": "Gost"}))
    np.testing.assert_array_equal([samples.signal("power_kw"), samples.signal(OIL)], [[900], [np.nan]])


def test_a_temperature_that_never_comes_is_named_with_what_came():
    config = Config(watch={"oil": "Gost", "bearing": "Gb1t", "stator": "Dst"})
    keys = {"Gost_avg": 50, "Gb1t": 333, "Dst": 70}
    assert decoded(json_minutes(10, **keys), config)[1].take_hints() == []
    hints = dict(decoded(json_minutes(16, **keys), config)[1].take_hints())
    assert list(hints) == ["watch.oil", "watch.bearing"]
    assert "seen and not read: 'Gost_avg'" in hints["watch.oil"]
    assert "set units.bearing to K" in hints["watch.bearing"]


def test_what_publish_sends_is_read_back_under_the_same_config():
    config = Config(watch={"oil": "Gost"}, units={"oil": "F"})
    sent = messages(series([T0], wind_speed_ms=8, power_kw=900, **{OIL: 50}), config)
    samples, _ = decoded([(topic, payload, NOW) for _, topic, payload, _ in sent], config)
    assert samples.signal(OIL) == pytest.approx([50])
