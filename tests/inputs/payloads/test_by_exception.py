"""From messages that report only changes, through the engine, to windows and alarms."""

import numpy as np
import pytest

from monitor.config.by_exception import for_live_stream
from monitor.daemon.trailing import Trailing
from monitor.inputs.payloads import Decoder
from monitor.records import DAY_MS, MINUTE_MS, Flag, Samples
from tests.engine.driving import configured, run
from tests.engine.late.link import delivered
from tests.inputs.payloads.gateways import encoded, iso, metric, spb
from tests.synthetic import START_MS, series

NDEATH = "spBv1.0/G/NDEATH/edge"
DBIRTH, DDATA, DDEATH = (f"spBv1.0/G/{kind}/edge/T1" for kind in ("DBIRTH", "DDATA", "DDEATH"))
RESTART = None
both_formats = pytest.mark.parametrize("form", ["sparkplug", "opcua"])


def at(minute):
    return START_MS + round(minute * MINUTE_MS)


def settings(form="sparkplug", tag_pattern=None, **window):
    topic = "spBv1.0/G/#" if form == "sparkplug" else "ua"
    return configured(mqtt={"topic": topic}, payload={"format": form, "tag_pattern": tag_pattern}, window=window)


def change(form, minute, topic=DDATA, **tags):
    if form == "sparkplug":
        return topic, spb(*(metric(tag, value, datatype=10) for tag, value in tags.items()), time=at(minute))
    payload = {tag: {"StatusCode": 2**31} if value is None else {"Value": value} for tag, value in tags.items()}
    header = {"DataSetWriterName": "T1", "Timestamp": iso(at(minute)), "Payload": payload}
    return "ua", {"PublisherId": "P", "Messages": [header]}


def wind(form, minutes, tag="wind_speed_ms", topic=DDATA):
    return [change(form, minute, topic, **{tag: 8 + minute % 7 / 10}) for minute in minutes]


def decoded(messages, config):
    reader, memory, rows = Decoder(config), "", []
    for message in messages:
        if message is RESTART:
            memory = reader.take_memory() or memory
            reader = Decoder(config, memory)
        else:
            rows += reader.decode(message[0], encoded(message[1]), at(10_000), False)
    return Samples.from_rows(*zip(*rows, strict=True))


def outcome(messages, config, **options):
    samples = decoded(messages, config)
    return run(samples.take(np.argsort(samples.time, kind="stable")), for_live_stream(config), **options)


@both_formats
def test_a_stop_of_two_days_is_a_stop(form):
    found = outcome([change(form, 0, DBIRTH, power_kw=0.0), *wind(form, range(0, 2_880, 3))], settings(form))
    assert found.events == [("T1", "stopped", "raised")]
    assert found.flags() == ["stopped"] * 288


@pytest.mark.parametrize(
    ("power", "window", "held"),
    [
        (900.0, {}, 144),
        (0.0, {"hold_minutes": 60}, 6),
        (0.0, {"on_change": ["power_kw"]}, 144),
        (0.0, {"on_change": []}, 1),
    ],
)
def test_ceilings_and_explicit_settings(power, window, held):
    messages = [change("opcua", 0, power_kw=power), *wind("opcua", range(0, 1_500, 5))]
    assert np.isfinite(outcome(messages, settings("opcua", **window)).windows["power_kw"]).sum() == held


@pytest.mark.parametrize("window", [{}, {"on_change": ["power_kw"]}])
@pytest.mark.parametrize(
    ("form", "ending"),
    [
        ("sparkplug", [(DDATA, spb(metric("power_kw", 900.0, quality=500), time=at(20)))]),
        ("sparkplug", [change("sparkplug", 20, power_kw=None)]),
        ("sparkplug", [change("sparkplug", 20, power_kw=-9999.0)]),
        ("sparkplug", [(DDEATH, spb(time=None))]),
        ("sparkplug", [(NDEATH, spb(time=at(-500)))]),
        ("sparkplug", [RESTART, (NDEATH, spb())]),
        ("sparkplug", [change("sparkplug", 19.5, DBIRTH, wind_speed_ms=8.0)]),
        ("opcua", [change("opcua", 20, power_kw=None)]),
        ("opcua", [("ua", {"MessageType": "ua-status", "PublisherId": "P", "Status": 3})]),
    ],
)
def test_a_hold_that_has_ended_gives_no_good_windows(form, ending, window):
    messages = [change(form, 0, DBIRTH, power_kw=900.0), *wind(form, range(20)), *ending, *wind(form, range(20, 50))]
    messages += [change(form, 50, power_kw=800.0), *wind(form, range(50, 60))]
    flags = outcome(messages, settings(form, **window)).flags()
    assert [flag == "ok" for flag in flags] == [True, True, False, False, False, True]


def test_a_meter_that_dies_ends_only_its_own_holds():
    meter = DBIRTH.replace("T1", "meter")
    messages = [
        change("sparkplug", 0, meter, **{"T1/power_kw": 900.0}),
        change("sparkplug", 0, **{"T1/pitch_deg": 1.0}),
    ]
    messages += [*wind("sparkplug", range(10), "T1/wind_speed_ms"), (meter.replace("BIRTH", "DEATH"), spb())]
    found = outcome(
        messages + wind("sparkplug", range(10, 20), "T1/wind_speed_ms"), settings(tag_pattern="{turbine}/{tag}")
    )
    assert found.flags() == ["ok", "missing"]
    assert list(found.windows["pitch_deg"]) == [1, 1]


@pytest.mark.parametrize(("power", "after"), [(900.0, "missing"), (0.0, "stopped")])
def test_only_a_value_at_rest_outlasts_a_lost_link_however_the_stream_is_cut(power, after):
    messages = [change("opcua", 0, power_kw=power), *wind("opcua", [*range(20), *range(200, 220)])]
    whole = outcome(messages, settings("opcua"))
    assert whole.flags()[2:] == [after] * 2
    whole.assert_same(outcome(messages, settings("opcua"), cuts=range(1, 41, 3), restart=True))


@both_formats
@pytest.mark.parametrize("offset", [0, 0.05, 9.99])
def test_ten_minute_means_stay_as_they_were_sent(form, offset):
    powers = [500.0, 900.0, 0.0, 0.0, 700.0]
    messages = [
        change(form, 10 * step + offset, wind_speed_ms=7.0 + step, power_kw=kw) for step, kw in enumerate(powers)
    ]
    messages[3] = change(form, 30 + offset, wind_speed_ms=10.0)
    found = outcome(messages + [(NDEATH, spb())] * (form == "sparkplug"), settings(form))
    np.testing.assert_allclose(found.windows["power_kw"], powers)
    np.testing.assert_allclose(found.windows["wind_speed_ms"], [7, 8, 9, 10, 11])
    assert np.isnan(found.windows["wind_speed_std_ms"]).all()
    assert found.flags() == ["ok", "ok", "stopped", "stopped", "ok"]


@both_formats
def test_a_calm_in_which_only_other_tags_change_is_no_lost_link(form):
    messages = [change(form, 0, DBIRTH, power_kw=0.0, wind_speed_ms=0.0), *wind(form, range(1, 240), "Oil")]
    found = outcome(messages, settings(form))
    assert found.flags() == ["low_wind"] * 23
    assert found.events == []


def test_recorded_files_are_not_held():
    samples = series(at(0) + 10 * MINUTE_MS * np.arange(3), wind_speed_ms=[7, 8, 9], power_kw=[900, np.nan, 900])
    assert run(samples, settings()).flags() == ["ok", "missing", "ok"]


@pytest.mark.parametrize("birth_time", [at(240), None])
def test_history_after_a_death_and_a_birth_is_whole(birth_time):
    stamps = {"wind_speed_ms": at(240), "power_kw": at(240) + 1}
    birth = spb(
        metric("wind_speed_ms", 8.0, time=stamps["wind_speed_ms"]),
        metric("power_kw", 700.0, time=stamps["power_kw"]),
        time=birth_time,
    )
    history = [
        metric("wind_speed_ms", 8 + minute % 7 / 10, time=at(minute), historical=True) for minute in range(10, 240)
    ]
    history.insert(100, metric("power_kw", 700.0, time=at(110), historical=True))
    messages = [change("sparkplug", 0, DBIRTH, power_kw=0.0), *wind("sparkplug", range(10)), (NDEATH, spb(time=None))]
    messages += [
        (DBIRTH, birth),
        *((DDATA, spb(one, time=at(241))) for one in history),
        *wind("sparkplug", range(241, 250)),
    ]
    samples = decoded(messages, settings())
    assert set(map(at, range(250))) <= set(samples.time[np.isfinite(samples.signal("wind_speed_ms"))].tolist())
    assert outcome(messages, settings()).flags() == ["stopped"] * 11 + ["ok"] * 14
    as_they_came = delivered([samples], for_live_stream(settings()))
    assert as_they_came.windows["flag"].tolist() == [Flag.STOPPED] * 11 + [Flag.OK] * 14
    assert as_they_came.counts["late"] == 0


def test_a_first_value_that_changed_weeks_ago_counts_from_now():
    old = {"Value": 0, "SourceTimestamp": iso(at(0) - 20 * DAY_MS)}
    first = {"DataSetWriterName": "T1", "Timestamp": iso(at(0)), "Payload": {"power_kw": old}}
    assert list(decoded([("ua", first)], settings("opcua")).time) == [at(0)]


def test_the_trailing_power_is_held_too():
    samples = decoded([change("opcua", 0, power_kw=5.0), *wind("opcua", range(30))], settings("opcua"))
    assert Trailing(["power_kw"]).add(samples, {"T1": at(29)})["T1"][1] == 5
    assert np.isnan(Trailing().add(samples, {"T1": at(29)})["T1"][1])
