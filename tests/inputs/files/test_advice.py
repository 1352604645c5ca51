"""Each piece of advice that names a setting is followed, and the fault is then gone."""

import re

import numpy as np
import pandas as pd
import pytest

from monitor.errors import InputError
from tests.inputs.files.test_data_quality import examine, export

AUTUMN = export(start="2020-10-24").iloc[[*range(162), *range(156, 600)]]
CODED = export().assign(temperature=lambda table: table.temperature.mask(table.index % 50 == 0, 327.67))


def nested(setting, value):
    first, _, rest = setting.partition(".")
    return {first: nested(rest, value) if rest else value}


@pytest.mark.parametrize(
    ("table", "given", "setting", "value"),
    [
        (export(), {"farm": {"rated_power_kw": 3000}}, "farm.rated_power_kw", 2050),
        (export(), {"turbines": {"T1": {"rated_power_kw": 1500}}}, "turbines.T1.rated_power_kw", 2050),
        (export(), {"turbines": {"T01": {}}}, "turbines", {"T1": {}}),
        (export(), {"baseline": {"min_windows": 1000}}, "baseline.min_windows", 200),
        (
            export(),
            {"baseline": {"min_windows": 100, "until": "2021-01-01"}},
            "baseline",
            {"min_windows": 100, "until": "2020-01-03"},
        ),
        (export(step="1h"), {}, "window.minutes", 60),
        (AUTUMN, {}, "farm.timezone", "Europe/Paris"),
    ],
)
def test_a_warning_goes_when_its_setting_is_put_right(tmp_path, table, given, setting, value):
    assert any(one.setting and one.setting.startswith(setting) for one in examine(table, tmp_path, **given)[1])
    assert examine(table, tmp_path, **given | nested(setting, value))[1] == []


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("column", "own", "unit", "times", "plus"),
    [
        ("wind", "m/s", "km/h", 3.6, 0),
        ("wind", "m/s", "knots", 3600 / 1852, 0),
        ("temperature", "C", "K", 1, 273.15),
        ("temperature", "C", "F", 1.8, 32),
        ("pressure", "hPa", "Pa", 100, 0),
        ("direction", "deg", "rad", np.pi / 180, 0),
    ],
)
def test_advice_on_a_unit_works_though_the_name_states_another(tmp_path, column, own, unit, times, plus, named):
    table = export().assign(**{column: lambda table: table[column] * times + plus})
    table = table.rename(columns={column: f"{column} ({own})"} if named else {})
    (finding,) = [one for one in examine(table, tmp_path)[1] if one.kind == "units"]
    assert unit in finding.advice
    columns = dict(re.findall(r"columns\.(\w+) to '(.*?)'", finding.advice))
    assert examine(table, tmp_path, columns=columns, **nested(finding.setting, unit))[1] == []


def test_a_code_that_is_listed_is_missing_and_no_longer_out_of_range(tmp_path):
    assert [one.setting for one in examine(CODED, tmp_path)[1]] == ["files.missing"]
    assert [one.kind for one in examine(CODED, tmp_path, files={"missing": [327.67]})[1]] == ["missing"]


def test_power_in_another_unit_is_not_also_sent_to_files_missing(tmp_path):
    table = export().assign(power=lambda table: table.power * 1000).rename(columns={"power": "Power (kW)"})
    assert [one.setting for one in examine(table, tmp_path)[1] if one.kind != "baseline"] == ["units.power_kw"]


@pytest.mark.parametrize(
    ("content", "setting", "value"),
    [
        ("time;ws;power\n01/02/2020 12:00;7;900\n", "files.date_order", "dmy"),
        ("time;ws;power\n01/02 12:00;7;900\n", "files.date_order", {"date_order": "dmy", "year": 2020}),
        (
            "# Time zone: Romance Standard Time\ntime;ws;power\n2020-02-01 13:00;7;900\n",
            "farm.timezone",
            "Europe/Paris",
        ),
        ("time;ws;power\n2020-02-01 12:00;7;900\n2020-02-01 12:10;7;1,200\n", "files.decimal", "point"),
    ],
)
def test_a_refusal_s_setting_has_the_file_read(read, content, setting, value):
    with pytest.raises(InputError, match=re.escape(f"set {setting}")):
        read(content)
    settings = {"files": value} if isinstance(value, dict) else nested(setting, value)
    assert read(content, **settings).rows[0] == ("2020-02-01T12:00:00Z", "T1", 7, 900)


def test_the_autumn_hour_is_whole_once_the_zone_is_set(read):
    times = pd.to_datetime(read(AUTUMN.to_csv(index=False), farm={"timezone": "Europe/Paris"}).times)
    assert set(np.diff(times)) == {pd.Timedelta("10min")}
