import pytest

from monitor.errors import InputError

NOON = "2020-01-13 12:00"
GREENBYTE = (
    "# This file was exported by Greenbyte at 2022-01-27 22:53:20.\n#\n# Turbine: Hill 1\n"
    "# Turbine type: MM92\n# Time zone: UTC\n#\n"
    '# Date and time,Wind speed (m/s),"Wind speed, Standard deviation (m/s)","Wind speed, Maximum (m/s)",'
    'Wind speed Sensor 1 (m/s),Power (kW),Potential power default PC (kW),"Power, Maximum (kW)",'
    "Nacelle ambient temperature (°C),Ambient temperature (converter) (°C),Gear oil pump pressure (bar),"
    "Blade angle (pitch position) A (°),Blade angle (pitch position) B (°)\n"
    f"{NOON}:00,7.5,0.8,9,7.4,900,950,1100,4,30,2,0.5,NaN\n"
)


def test_a_greenbyte_export(read):
    result = read(GREENBYTE, farm={"timezone": "Europe/Paris"})
    assert result.rows == [("2020-01-13T12:00:00Z", "Hill 1", 7.5, 900)]
    others = ("wind_speed_std_ms", "temperature_c", "pitch_deg", "pressure_hpa")
    assert [result[signal][0] for signal in others] == [0.8, 4, 0.5, None]
    mapping = result.recording.mappings[0]
    assert (mapping.columns["power_kw"], mapping.units["power_kw"]) == ("Power (kW)", "kW")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,WMET_HorWdSpd,WTUR_W,WMET_EnvTmp", "10,900,4"),
        ("DATE_TIME,WS_AVG,P_AVG,OT_AVG", "10,900,4"),
        ("Timestamp,Wind speed [km/h],Active power (MW),Ambient temp (K)", "36,0.9,277.15"),
        ("ts,wind_speed_kmh,power_w,temp_f", "36,900000,39.2"),
        (",windSpeed,activePower,temperature", "10,900,4"),
        ("Zeit,Wind,Leistung,Außentemperatur\n,km/h,W,°C", "36,900000,4"),
    ],
)
def test_names_and_units(read, header, cells):
    result = read(f"{header}\n{NOON},{cells}\n")
    assert (result.rows[0][2:], result["temperature_c"]) == ((10, 900), [4])


@pytest.mark.parametrize("name", ["Rotor speed (RPM)", "rotor rpm", "rotor_rpm", "Rs_avg", "WROT_RotSpd"])
def test_rotor_speed_is_read(read, name):
    assert read(f"time,ws,power,{name}\n{NOON},7,900,14\n")["rotor_rpm"] == [14]


@pytest.mark.parametrize("name", ["Generator speed (RPM)", "Generator RPM (RPM)", "Ds_avg", "rpm"])
def test_generator_speed_is_not_rotor_speed(read, name):
    assert read(f"time,ws,power,{name}\n{NOON},7,900,900\n")["rotor_rpm"] == [None]


def test_two_candidates_need_a_setting(read):
    content = f"time,ws,Power,Active power\n{NOON},7,1,2\n"
    with pytest.raises(InputError, match=r"line 1: .*'Power', 'Active power'; set columns.power_kw"):
        read(content)
    assert read(content, columns={"power_kw": "Active power"})["power_kw"] == [2]


def test_a_configured_column_wins_and_a_misspelt_one_is_an_error(read):
    content = f"time,ws,power_kw,Gen\n{NOON},7,1,2000\n"
    assert read(content, columns={"power_kw": "Gen"}, units={"power_kw": "W"})["power_kw"] == [2]
    with pytest.raises(InputError, match="no column 'Gem'"):
        read(content.replace("power_kw", "power"), columns={"power_kw": "Gem"})


def test_a_live_feed_s_config_reads_the_monitor_s_own_windows(read):
    content = (
        "time,turbine,wind_speed_ms,wind_direction_deg,power_kw,expected_power_kw,samples,flag\n"
        "2020-01-13T12:00:00Z,007,7,,900,950,1,ok\n"
    )
    columns = {"time": "ts", "turbine": "id", "power_kw": "data.p", "pitch_deg": "data.b"}
    result = read(content, columns=columns, units={"power_kw": "W"}, files={"stamps": "end"})
    assert result.rows == [("2020-01-13T12:00:00Z", "007", 7, 900)]
    assert result["wind_direction_deg"] == [None]


@pytest.mark.parametrize("name", ["Power (kVA)", "Reactive power", "Energy (kWh)"])
def test_what_is_not_power_is_not_taken_for_it(read, name):
    with pytest.raises(InputError, match=r"set columns\.power_kw"):
        read(f"time,ws,{name}\n{NOON},7,90\n")


@pytest.mark.parametrize("power", [900_000, 0.9])
def test_an_unstated_unit_that_cannot_be_kw(read, power):
    content = "time,ws,power\n" + "".join(f"2020-01-13 12:{minute},8,{power}\n" for minute in range(10, 30))
    with pytest.raises(InputError, match=r"units\.power_kw"):
        read(content, farm={"rated_power_kw": 2050})


def test_spikes_and_duplicates_are_left_for_the_engine(read):
    assert read(f"time,ws,power\n{NOON},99,1e6\n{NOON},7,5\n")["power_kw"] == [1e6, 5]


def test_an_unrecognised_turbine_column_is_not_read_as_duplicates(read):
    lines = "".join(f"2020-01-13 12:{minute}0,{name},7,5\n" for minute in range(3) for name in "AB")
    assert read("time,Mill,ws,power\n" + lines).turbines == ["A", "B"] * 3
    long = read("time,Mill,tag,value\n" + lines.replace(",7,", ",ws,") + lines.replace(",7,", ",power,"))
    assert long.turbines == ["A", "B"] * 3
    assert "'Mill' holds the turbines' names" in long.notes


def test_status_codes(read):
    content = f"time,ws,power,WTUR_TurSt\n{NOON},7,5,Stopped\n{NOON},7,5,12\n{NOON},7,5,3\n"
    result = read(content, status_codes={"12": "curtailed"})
    assert result["status"] == [3, 1, None]
    assert "status_codes does not explain" in result.notes


BOTH = [("2020-01-13T12:00:00Z", "T1", 7, 900), ("2020-01-13T12:00:00Z", "T2", 8, 1000)]


@pytest.mark.parametrize(
    "header",
    [
        "time,T1_wind_speed_ms,T1_power_kw,T2_wind_speed_ms,T2_power_kw,temperature",
        "time,Wind speed T1 (m/s),Active power T1 (kW),Wind speed T2 (m/s),Active power T2 (kW),temperature",
        "time,Farm.T1.WindSpeed,Farm.T1.Power,Farm.T2.WindSpeed,Farm.T2.Power,temperature",
        ",T1,,T2,\ntime,Wind speed,Power,Wind speed,Power,T3 Power",
        ",ws,power,ws,power,\ntime,T1,T1,T2,T2,",
    ],
)
def test_wide_tables(read, header):
    result = read(f"{header}\n{NOON},7,900,8,1000,4\n")
    assert result.rows == BOTH
    assert result["temperature_c"] == ([4, 4] if "temperature" in header else [None, None])


def test_a_long_table_with_units_and_quality(read):
    result = read(
        "time,turbine,signal,value,unit,quality\n"
        f"{NOON},T1,ws,7,m/s,Good\n{NOON},T2,ws,8,m/s,Good\n{NOON},T2,power,1,MW,Good\n"
        f"{NOON},T1,power,0.9,MW,Good\n{NOON},T1,pitch,4,deg,Bad\n{NOON},T1,status,stop,,Good\n"
        f"{NOON},T1,oil,low,,Good\n"
    )
    assert result.rows == BOTH
    assert (result["pitch_deg"], result["status"]) == ([None, None], [3, None])
    assert "tags not used: 'oil'" in result.notes


def test_long_tables_with_a_file_a_signal(read, write):
    wind = write(f"time,tag,value\n{NOON},T1.V,7\n{NOON},T2.V,8\n", "wind.csv")
    power = write(f"time,tag,value\n{NOON},T1.Power,900\n{NOON},T2.Power,1000\n", "power.csv")
    assert read([wind, power], columns={"wind_speed_ms": "V"}).rows == BOTH
