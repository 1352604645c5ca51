"""Temperatures under `watch` in every shape of file, and what `check` and `init` make of them."""

import io

import pandas as pd
import pytest
import yaml

from monitor.config import Config
from monitor.inputs.files.data_quality import findings, survey
from monitor.inputs.files.draft import draft
from monitor.inputs.files.thermometers import thermometers

NOON = "2020-01-13 12:00"
BEARING, OIL = "component_bearing_c", "component_oil_c"
SETTINGS = {"watch": {"bearing": "Gb1t", "oil": "Gear oil temp"}, "units": {"bearing": "K"}}
NARROW = (
    f"time,turbine,ws,power,Gb2t,Gb1t,Gear oil temp (°F)\n{NOON},T1,7,700,1,333.15,122\n{NOON},T2,8,800,1,343.15,131\n"
)
TAGS = {
    "T1": {"ws": 7, "power": 700, "Gb1t": 333.15, "Gear oil temp (°F)": 122, "Gear oil temp max": 1},
    "T2": {"ws": 8, "power": 800, "Gb1t": 343.15, "Gear oil temp (°F)": 131, "Gear oil temp max": 1},
}
CELLS = [(turbine, tag, value) for turbine, tags in TAGS.items() for tag, value in tags.items()]


def wide(pattern, cells=CELLS):
    header = ",".join(pattern.format(turbine=turbine, tag=tag) for turbine, tag, _ in cells)
    return f"time,{header}\n{NOON}," + ",".join(str(value) for *_, value in cells) + "\n"


def converted(method):
    raw = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(NARROW)), method)(raw, index=False)
    return raw.getvalue()


POWER = f"time,turbine,ws,power\n{NOON},T1,7,700\n{NOON},T2,8,800\n"
SHAPES = {
    "narrow": lambda: {"a.csv": NARROW},
    "parquet": lambda: {"a.parquet": converted("to_parquet")},
    "xlsx": lambda: {"a.xlsx": converted("to_excel")},
    "wide": lambda: {"a.csv": wide("{turbine}_{tag}")},
    "wide, turbine last": lambda: {"a.csv": wide("{tag} {turbine}")},
    "wide paths": lambda: {"a.csv": wide("Farm.{turbine}.Analog.{tag}")},
    "long": lambda: {"a.csv": "time,turbine,tag,value\n" + "".join(f"{NOON},{n},{t},{v}\n" for n, t, v in CELLS)},
    "long paths": lambda: {"a.csv": "time,tag,value\n" + "".join(f"{NOON},{n}.{t},{v}\n" for n, t, v in CELLS)},
    "split": lambda: {
        "a.csv": POWER,
        "b.csv": f"time,turbine,Gb1t,Gear oil temp\n{NOON},T1,333.15,50\n{NOON},T2,343.15,55\n",
    },
    "split wide": lambda: {"a.csv": POWER, "b.csv": wide("{turbine}_{tag}", [c for c in CELLS if c[1][0] == "G"])},
    "own names": lambda: {
        "a.csv": f"time,turbine,ws,power,{OIL},{BEARING}\n{NOON},T1,7,700,50,60\n{NOON},T2,8,800,55,70\n"
    },
}


@pytest.mark.parametrize("files", SHAPES.values(), ids=SHAPES)
def test_every_shape_gives_each_turbine_its_own_temperatures(read, write, files):
    result = read([write(content, name) for name, content in files().items()], **SETTINGS)
    assert result.turbines == ["T1", "T2"]
    assert (result["power_kw"], result[BEARING], result[OIL]) == ([700, 800], [60, 70], [50, 55])
    assert result["temperature_c"] == [None, None]
    assert "not watched" not in result.notes


def test_one_turbines_column_stands_for_all_and_one_that_lacks_it_is_named(read):
    assert read(wide("{turbine}_{tag}"), watch={"oil": "T1_Gear oil temp"})[OIL] == [50, 55]
    result = read(wide("{turbine}_{tag}", CELLS[:7]), watch={"oil": "Gear oil temp"})
    assert result[OIL] == [50, None]
    assert "T2: no temperature 'Gear oil temp' (watch.oil)" in result.notes


def test_a_watched_column_is_not_also_the_outdoor_temperature(read):
    result = read(f"time,ws,power,Temperature\n{NOON},7,700,55\n", watch={"oil": "Temperature"})
    assert (result[OIL], result["temperature_c"]) == ([55], [None])


def test_a_name_that_no_column_has_is_said_by_the_reader_and_by_check(read):
    config = Config(watch={"bearing": "Gb1tt", "oil": "Gear oil temp"})
    result = read(NARROW, watch=config.watch)
    assert "no temperature 'Gb1tt' (watch.bearing), so it is not watched; the nearest names are 'Gb1t'" in result.notes
    surveys = survey(result.recording, config)
    assert [one.setting for one in findings(surveys, result.recording, config) if one.kind == "watch"] == [
        "watch.bearing"
    ] * 2
    assert surveys[0].summary()["watched"] == {"bearing": None, "oil": {"median_c": 50, "highest_c": 50}}


@pytest.mark.parametrize(
    ("name", "component"),
    [
        ("Gb1t_avg", "gearbox_bearing_1"),
        ("Generator bearing rear temperature (°C)", "generator_bearing_rear"),
        ("Gen_Bear2_Temp_Avg", "generator_bearing_2"),
        ("齿轮箱油温", "gearbox_oil"),
        ("Gb1t_max", None),
        ("Gear oil temperature, Max (°C)", None),
        ("Nacelle ambient temperature (°C)", None),
        ("Ot_avg", None),
        ("Gear oil pressure (bar)", None),
    ],
)
def test_thermometers_are_named_in_our_words(name, component):
    assert [one.component for one in thermometers([name])] == [component] * bool(component)


@pytest.mark.parametrize("prefixes", [[""], ["T1_", "T2_"]])
def test_init_sets_the_drivetrains_temperatures_and_offers_the_rest(write, prefixes):
    names = ("ws", "power", "Ambient temp", "Gear oil temp", "Stator temp", "Main bearing temp", "Hub temp")
    lines = [",".join(["time", *(prefix + name for prefix in prefixes for name in names)])]
    for row in range(30):
        cells = [5 + row / 9, 300 + 40 * row, 9, 50 + row / 9, 340 + row, -999, 20] * len(prefixes)
        lines.append(",".join(map(str, [1_600_000_200 + 600 * row, *cells])))
    text = draft([write("\n".join(lines))], Config()).text
    config = Config.model_validate({key: value for key, value in yaml.safe_load(text).items() if value})
    assert config.watch == {"gear_oil": "Gear oil temp", "stator": "Stator temp"}
    assert config.units == {"component_stator_c": "K"}
    assert '# hub: "Hub temp"' in text
    assert '# main_bearing: "Main bearing temp"  # it has no believable value' in text
