"""Power as a share of rated or as energy, turbines of any size, and advice on units that works when it is followed."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.draft import draft
from monitor.inputs.payloads import Decoder
from monitor.inputs.payloads.values import RefusedError
from monitor.outputs.telemetry import messages
from monitor.records import COLUMN
from tests.inputs.files.test_data_quality import examine, export
from tests.synthetic import RATED_KW, START_MS, series

RATED = {"farm": {"rated_power_kw": RATED_KW}}
FOR_ONE_KW = {
    "W": 1000,
    "MW": 1e-3,
    "pu": 1 / RATED_KW,
    "%": 100 / RATED_KW,
    "kWh": 1 / 6,
    "Wh": 1000 / 6,
    "MWh": 1 / 6000,
}


def sent_in(unit, name="power"):
    return export().assign(power=lambda table: table.power * FOR_ONE_KW[unit]).rename(columns={"power": name})


def followed(advice, unit):
    """The settings that the advice names, with the right one of the units that it offers."""
    signal, offered = re.search(r"set units\.(\w+) to ([^\s;]+(?: or [^\s;]+)*)", advice).groups()
    assert unit in offered.rstrip(";.").split(" or ")
    return {"units": {signal: unit}, "columns": dict(re.findall(r"columns\.(\w+) to '(.*?)'", advice))}


@pytest.mark.parametrize("unit", FOR_ONE_KW)
def test_a_unit_in_the_name_is_read(read, unit):
    result = read(sent_in(unit, f"Power ({unit})").to_csv(index=False), **RATED)
    assert result["power_kw"] == pytest.approx(list(export().power))


@pytest.mark.parametrize("name", ["power", "Power (kW)", "power_kw"])
@pytest.mark.parametrize("unit", FOR_ONE_KW)
def test_the_advice_on_power_s_unit_works(read, tmp_path, unit, name):
    table = sent_in(unit, name)
    try:
        (advice,) = [one.advice for one in examine(table, tmp_path, **RATED)[1] if one.kind == "units"]
    except InputError as error:
        advice = str(error)
    settings = followed(advice, unit) | RATED
    assert examine(table, tmp_path, **settings)[1] == []
    assert read([tmp_path / "data.csv"], **settings)["power_kw"] == pytest.approx(list(export().power))


def test_advice_works_on_a_wide_table_and_on_other_signals(read, tmp_path):
    one = export()
    signals = {
        "Wind speed (m/s)": one.wind,
        "Power (kW)": one.power * 1000 / 6,
        "Temperature (C)": one.temperature + 273.15,
    }
    table = pd.DataFrame({"time": one.time} | {f"{t} {name}": signals[name] for t in ("A1", "A2") for name in signals})
    advice = {one.setting: one.advice for one in examine(table, tmp_path, units={"power_kw": "W"})[1]}
    power, air = followed(advice["units.power_kw"], "Wh"), followed(advice["units.temperature_c"], "K")
    result = read([tmp_path / "data.csv"], **{key: power[key] | air[key] for key in power})
    assert result["power_kw"][1::2] == pytest.approx(list(one.power))
    assert result["temperature_c"][1::2] == pytest.approx(list(one.temperature))


@pytest.mark.parametrize("unit", ["pu", "%"])
def test_an_unstated_share_is_refused_or_doubted_aloud(read, unit):
    content = sent_in(unit).to_csv(index=False)
    with pytest.raises(InputError, match="too small to be in kW"):
        read(content, **RATED)
    assert f"{unit} is a share of rated power, and needs farm.rated_power_kw" in read(content).notes


def test_a_turbine_that_stands_is_in_no_other_unit(read):
    table = export().assign(power=np.random.default_rng(1).uniform(0.2, 1, 600))
    assert "units.power_kw" not in read(table.to_csv(index=False), **RATED).notes


def test_a_share_is_of_each_turbine_s_own_rating(read):
    content = (
        "time,turbine,ws,Power (p.u.),Power limit (%)\n2021-01-01 00:00,A,9,0.5,80\n2021-01-01 00:00,B,9,0.5,100\n"
    )
    own = {"turbines": {"A": {"rated_power_kw": 6}}}
    with pytest.raises(InputError, match=r"'B' has no rating; set farm\.rated_power_kw"):
        read(content, **own)
    result = read(content, farm={"rated_power_kw": 20_000}, **own)
    assert (result["power_kw"], result["power_limit_kw"]) == ([3, 10_000], [4.8, 20_000])
    with pytest.raises(ValueError, match=r"set farm\.rated_power_kw"):
        Config(units={"power_kw": "pu"})


@pytest.mark.parametrize(("step", "kw"), [("1min", 600), ("15min", 40), ("1h", 10)])
def test_energy_is_of_the_file_s_own_period_and_a_gap_changes_nothing(read, step, kw):
    table = export(9, step=step).drop(4).assign(power=10).rename(columns={"power": "Energy (kWh)"})
    assert read(table.to_csv(index=False), columns={"power_kw": "Energy (kWh)"})["power_kw"] == [kw] * 8


def test_a_meter_s_total_is_refused_and_power_itself_is_preferred(read):
    table = export().assign(**{"Power (kWh)": lambda table: table.power.cumsum() / 6, "Power (%)": 1})
    with pytest.raises(InputError, match="meter's total"):
        read(table.to_csv(index=False), columns={"power_kw": "Power (kWh)"})
    assert read(table.to_csv(index=False))["power_kw"] == list(table.power)


@pytest.mark.parametrize("size_kw", [5, 6.5, 20, 20_000])
def test_init_drafts_the_size_that_the_data_shows(write, tmp_path, size_kw):
    table = export().assign(power=lambda table: table.power * size_kw / RATED_KW)
    settings = yaml.safe_load(draft([write(table.to_csv(index=False))], Config()).text)
    assert settings["farm"]["rated_power_kw"] == pytest.approx(size_kw, rel=0.04)
    assert examine(table, tmp_path, farm=settings["farm"])[1] == []
    assert examine(table, tmp_path, units={"power_kw": "kW"})[1] == []


def test_init_takes_no_share_for_a_rating(write):
    text = draft([write(sent_in("pu").to_csv(index=False))], Config()).text
    assert "rated_power_kw" not in yaml.safe_load(text)["farm"]
    assert "set units.power_kw to pu or MW" in text


def test_a_larger_turbine_is_told_to_have_its_own_rating(tmp_path):
    table = pd.concat([export(), export().assign(turbine="T2", power=lambda table: table.power * 1.5)])
    assert [one.setting for one in examine(table, tmp_path, **RATED)[1]] == ["turbines.T2.rated_power_kw"]
    assert examine(table, tmp_path, turbines={"T2": {"rated_power_kw": 3075}}, **RATED)[1] == []


@pytest.mark.parametrize(("unit", "sent"), [("pu", 0.5), ("%", 50), ("kWh", 50)])
@pytest.mark.parametrize("payload", [{}, {"format": "kepware", "tag_pattern": "{turbine}.{tag}"}])
def test_messages_take_the_same_units(unit, sent, payload):
    config = Config(units={"power_kw": unit}, turbines={"T1": {"rated_power_kw": 600}}, payload=payload)

    def decoded(turbine):
        body = {"values": [{"id": f"{turbine}.power_kw", "v": sent, "t": START_MS}]}
        body = body if payload else {"time": START_MS, "power_kw": sent}
        topic = config.mqtt.topic.format(farm="farm", turbine=turbine)
        return Decoder(config).decode(topic, json.dumps(body).encode(), START_MS, False)[0][2][COLUMN["power_kw"]]

    assert decoded("T1") == 300
    if unit != "kWh":
        with pytest.raises(RefusedError, match=r"'T2' has no rating; set farm\.rated_power_kw"):
            decoded("T2")
    if not payload:
        ((_, _, published, _),) = messages(series([START_MS], power_kw=300, wind_speed_ms=8), config)
        assert json.loads(published)["power_kw"] == pytest.approx(sent)
