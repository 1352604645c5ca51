"""Which turbine a column or a row belongs to, and the advice given where that cannot be told."""

import pytest

from monitor.errors import InputError

NOON = "2020-01-13 12:00"


def times(count):
    return [f"2020-01-{13 + step // 144} {step // 6 % 24:02}:{step % 6}0" for step in range(count)]


def wide(wind, power, *decoys, names=("WTG01", "WTG02")):
    """Two turbines' columns, signal by signal. `{t}` is the turbine and `{n}` the column's number."""
    forms = [(form, name) for form in (*decoys, wind, power) for name in names]
    header = [form.format(t=name, n=number) for number, (form, name) in enumerate(forms, 1)]
    return f"time;{';'.join(header)}\n{NOON};{'33.3;33.3;' * len(decoys)}7;8;900;1000\n"


def pairs(result):
    return [row[1:] for row in result.rows]


BOTH = [("WTG01", 7, 900), ("WTG02", 8, 1000)]


@pytest.mark.parametrize(
    "forms",
    [
        (
            "{t}_Ambient WindSpeed Avg. ({n})",
            "{t}_Grid Production Power Avg. ({n})",
            "{t}_Ambient WindSpeed Max. ({n})",
            "{t}_Grid Production PossiblePower Avg. ({n})",
            "{t}_Nacelle Temp. Avg. ({n})",
        ),
        ("Wind speed (m/s) [{t}]", "Power (kW) [{t}]", "Possible power (kW) [{t}]"),
        ("Wind speed {t} Avg", "Power {t} Avg", "Wind speed {t} Max", "Power {t} Max"),
        ("Avg {t} wind speed", "Avg {t} power", "Min {t} wind speed", "Min {t} power"),
        ("Hill Farm - {t} - Wind speed, Average", "Hill Farm - {t} - Active power, Average"),
        (r"\\PI01\Hill.{t}.WindSpeed.PV", r"\\PI01\Hill.{t}.ActivePower.PV", r"\\PI01\Hill.{t}.Gearbox.Temp.PV"),
        ("Hill/{t}/Meteo/WindSpeed", "Hill/{t}/Electrical/Power", "Hill/{t}/Yaw/Direction", "Hill/{t}/Yaw/Power max"),
        ("{t}.Analog.WindSpeed", "{t}.Analog.Power"),
        ("{t}WindSpeed", "{t}ActivePower", "{t}ReactivePower"),
        ("{t}.WMET.HorWdSpd", "{t}.WTUR.W"),
        ("wtc_AcWindSp_mean_{t}", "wtc_ActPower_mean_{t}", "wtc_ActPower_max_{t}"),
        ("{t}: Windgeschwindigkeit Ø [m/s]", "{t}: Leistung Ø [kW]", "{t}: Leistung max. [kW]"),
        ("Velocidad del viento {t}", "Potencia activa {t}", "Potencia reactiva {t}"),
        ("{t}平均风速（m/s）", "{t}有功功率（kW）", "{t}最大风速（m/s）", "{t}理论功率（kW）", "{t}机舱温度"),
    ],
    ids=lambda forms: forms[0],
)
def test_wide_tables_whatever_stands_around_the_name(read, forms):
    result = read(wide(*forms))
    assert pairs(result) == BOTH
    assert result["temperature_c"] == result["wind_direction_deg"] == [None, None]


@pytest.mark.parametrize(
    "names",
    [
        ("Bear Creek 1", "Bear Creek 2"),
        ("Wind turbine 1", "Wind turbine 2"),
        ("1", "2"),
        ("WEA 1", "WEA 2"),
        ("North", "South"),
        ("P01", "P02"),
        ("Park 1", "Park 2"),
        ("1#", "2#"),
    ],
)
@pytest.mark.parametrize("form", ["{t} %s", "%s ({t})"])
def test_any_name_can_be_a_turbine_s(read, names, form):
    assert pairs(read(wide(form % "Wind speed", form % "Power", names=names))) == [
        (names[0], 7, 900),
        (names[1], 8, 1000),
    ]


@pytest.mark.parametrize("columns", [("Vel", "Out"), ("WTG01_Vel (1)", "WTG01_Out (3)")])
def test_advice_for_unknown_names_in_a_wide_table_reads_every_turbine(read, columns):
    content = wide("{t}_Vel ({n})", "{t}_Out ({n})")
    with pytest.raises(InputError, match=r"set columns\.wind_speed_ms"):
        read(content)
    assert pairs(read(content, columns=dict(zip(("wind_speed_ms", "power_kw"), columns, strict=True)))) == BOTH


def test_a_turbine_with_half_its_signals_is_named(read):
    result = read(f"time,T1 ws,T1 power,T2 power\n{NOON},7,900,1000\n")
    assert pairs(result) == [("T1", 7, 900)]
    assert "lack of wind speed or power: T2" in result.notes


def test_a_mast_s_wind_and_weather_hold_for_turbines_that_have_only_power(read):
    result = read(f"time,T1 Power,T2 Power,Wind speed,Mast wind direction\n{NOON},900,1000,7,210\n")
    assert (pairs(result), result["wind_direction_deg"]) == ([("T1", 7, 900), ("T2", 7, 1000)], [210, 210])
    assert "share the table's" in result.notes


def test_a_long_table_s_mean_is_its_value(read):
    assert pairs(read(f"time,tag,min,avg,max\n{NOON},A1.ws,1,7,9\n{NOON},A1.power,1,900,999\n")) == [("A1", 7, 900)]


def test_a_prefix_is_not_a_turbine(read, write):
    assert read([write(f"time,raw_ws,raw_power\n{NOON},7,900\n", "Hill.csv")]).turbines == ["Hill"]
    rows = "".join(f"{time},{name},900,7\n" for time in times(3) for name in ("N1", "N2"))
    assert read("time,test_turbine,test_power,test_ws\n" + rows).turbines == ["N1", "N2"] * 3


@pytest.mark.parametrize("name", ["SystemNumber", "Objekt", "id"])
def test_turbines_stacked_beyond_the_first_rows(read, name):
    rows = [(site, time) for site in (810, 811) for time in times(400)]
    lines = "".join(f"{number},Hill,{number % 3},{site},{time},7,900\n" for number, (site, time) in enumerate(rows))
    result = read(f"row,Device,mode,{name},time,ws,power\n{lines}")
    assert result.turbines == ["810", "811"] * 400


def test_a_column_of_turbine_names_is_found_though_no_time_repeats(read):
    assert read(f"time,What,ws,power\n{NOON},WTG07,7,900\n").turbines == ["WTG07"]
    assert read(f"time,What,ws,power\n{NOON},Ada,7,900\n", turbines={"Ada": {}, "Bo": {}}).turbines == ["Ada"]


def test_a_row_counter_does_not_turn_repeated_rows_into_turbines(read):
    lines = "".join(f"{number},{time},7,900\n" for number, time in enumerate(times(20) * 2))
    assert set(read("n,time,ws,power\n" + lines).turbines) == {"T1"}


def test_a_count_that_differs_in_a_few_resent_rows_is_no_turbine(read):
    lines = [f"{time},0,0,0\n" for time in times(6)] + [f"{time},600,7,900\n" for time in times(40)]
    assert set(read("time,samples,ws,power\n" + "".join(lines)).turbines) == {"T1"}


def test_another_turbine_column_can_be_named(read):
    content = f"time,Turbine,Turbine ID,ws,power\n{NOON},Ada,4711,7,900\n"
    assert read(content).turbines == ["Ada"]
    assert read(content, columns={"turbine": "Turbine ID"}).turbines == ["4711"]


@pytest.mark.parametrize("title", ["", "Monthly export\n"])
@pytest.mark.parametrize("line", ["1,810,3/14/2021,0:{}0:00,900.5,7.5\n", "1;810;14.03.2021;0:{}0:00;900,5;7,5\n"])
def test_without_a_header_columns_are_given_by_position(read, title, line):
    content = title + line.format(0) + line.format(1)
    with pytest.raises(InputError, match=r"no header; .* columns\.wind_speed_ms and columns\.power_kw; .* 2: '810'"):
        read(content)
    with pytest.raises(InputError, match=r"no header; .* columns\.power_kw"):
        read(content, columns={"wind_speed_ms": 6, "power_kw": 7})
    assert read(content, columns={"turbine": 2, "wind_speed_ms": 6, "power_kw": 5}).rows == [
        (f"2021-03-14T00:{minute}0:00Z", "810", 7.5, 900.5) for minute in (0, 1)
    ]


@pytest.mark.parametrize(
    ("header", "cells", "advice", "config"),
    [
        ("time,V,power", f"{NOON},7,900", "columns.wind_speed_ms", {"columns": {"wind_speed_ms": "V"}}),
        ("time,ws,Y", f"{NOON},7,900", "columns.power_kw", {"columns": {"power_kw": "Y"}}),
        (
            "time,ws,power_29_avg,power_30_avg",
            f"{NOON},7,5,900",
            "'power_29_avg', 'power_30_avg'; set columns.power_kw",
            {"columns": {"power_kw": "power_30_avg"}},
        ),
        ("n,ws,power", "1578916800,7,900", "columns.time", {"columns": {"time": "n"}}),
        ("Sent,Taken,ws,power", f"2020-01-13 13:00,{NOON},7,900", "columns.time", {"columns": {"time": "Taken"}}),
        ("Date,n,ws,power", "2020-01-13,1578916800,7,900", "columns.time", {"columns": {"time": "n"}}),
        (
            "time,ws,power_kw (kVA)",
            f"{NOON},7,900",
            "to this one with units.power_kw",
            {"columns": {"power_kw": "power_kw (kVA)"}, "units": {"power_kw": "kW"}},
        ),
        (
            "time,tag,value",
            f"{NOON},V,7\n{NOON},power,900",
            "columns.wind_speed_ms",
            {"columns": {"wind_speed_ms": "V"}},
        ),
    ],
)
def test_following_a_refusal_s_advice_reads_the_file(read, header, cells, advice, config):
    with pytest.raises(InputError, match=advice):
        read(f"{header}\n{cells}\n")
    assert read(f"{header}\n{cells}\n", **config).rows == [("2020-01-13T12:00:00Z", "T1", 7, 900)]
